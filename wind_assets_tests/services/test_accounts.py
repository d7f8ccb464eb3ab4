import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from wind_assets.cli.main import main
from wind_assets.farm.folder import FarmFolder
from wind_assets.services.accounts import account_names, accounts_path, save_account, verified_account
from wind_assets_tests.farms import write_settings

PASSWORD = " pâssword with blanks "


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    write_settings(tmp_path)
    return FarmFolder.at(tmp_path)


def user(folder, *arguments, typed=None, code=0):
    result = CliRunner().invoke(main, ["user", str(folder.root), *arguments], typed, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def test_an_account_is_stored_privately_and_without_its_password(folder):
    user(folder, "Anna", "--password-stdin", typed=f"{PASSWORD}\r\n")
    stored = accounts_path(folder)
    assert stored.stat().st_mode & 0o777 == 0o600
    assert "$argon2id$" in stored.read_text() and "blanks" not in stored.read_text()
    assert verified_account(folder, "Anna", PASSWORD).role == "viewer"
    assert not verified_account(folder, "Anna", PASSWORD.strip())


def test_a_new_role_keeps_the_password_and_a_new_password_keeps_the_role(folder):
    user(folder, "Anna", typed=f"{PASSWORD}\n{PASSWORD}\n")
    user(folder, "Anna", "--role", "editor")
    assert verified_account(folder, "Anna", PASSWORD).role == "editor"
    user(folder, "Anna", typed="another password\nanother password\n")
    assert verified_account(folder, "Anna", "another password").role == "editor"
    assert not verified_account(folder, "Anna", PASSWORD)


def test_names_that_differ_in_case_or_unicode_form_are_one(folder):
    for name in ["Zoë Strauß", "zoe\u0308  STRAUSS", "Ｚoë strauss "]:
        user(folder, name, "--password-stdin", typed=PASSWORD)
    assert user(folder) == "viewer  Zoë Strauß\n"
    user(folder, "ZOË STRAUSS", "--remove")
    assert "no accounts" in user(folder)


@pytest.mark.parametrize(
    ("arguments", "typed", "code", "complaint"),
    [
        (["Anna", "--password-stdin"], "short\n", 1, "needs 10 to"),
        (["Anna", "--password-stdin"], "", 1, "needs 10 to"),
        (["Anna"], f"{PASSWORD}\nsomething different\n", 1, "do not match"),
        (["An\u202ena", "--password-stdin"], PASSWORD, 1, "printable"),
        ([" ", "--password-stdin"], PASSWORD, 1, "printable"),
        (["Anna", "--remove"], None, 1, "has no account"),
        (["Anna", "--remove", "--role", "editor"], None, 2, "no other option"),
        (["--remove"], None, 2, "NAME"),
    ],
)
def test_a_slip_stores_nothing(folder, arguments, typed, code, complaint):
    assert complaint in user(folder, *arguments, typed=typed, code=code)
    assert not accounts_path(folder).exists()


def test_a_damaged_file_is_named_and_not_overwritten(folder):
    accounts_path(folder).write_text('[{"name": "An')
    assert "accounts.json is damaged" in user(folder, "Ben", "--password-stdin", typed=PASSWORD, code=1)
    assert accounts_path(folder).read_text() == '[{"name": "An'


def test_accounts_added_at_once_are_all_kept(folder):
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda name: save_account(folder, name, None, PASSWORD), "abcdef"))
    assert sorted(account_names(folder)) == list("abcdef")
