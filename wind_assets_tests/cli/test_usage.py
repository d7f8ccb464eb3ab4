"""A wrong use of a command exits with status 2, as it did in the first release."""

import pytest

from wind_assets_tests.farms import cli, write_settings

MISUSES = {
    "incident farm --dismiss": "needs the id",
    "incident farm --note Seen": "needs the id",
    "allocate farm --from 2014-05-01 --category grid": "with from and to",
    "allocate farm --stop s1 --category grid --stop s2": "--stop takes one value",
    "allocate farm --undo a1 --undo=a2": "--undo takes one value",
    "pull farm --to 2014-05-01": "--from",
    "pull farm --from 2014-05-02 --to 2014-05-01": "--from",
    "init new --query SELECT": "--source",
    "init new --source sqlite:///scada.db --query SELECT": ":since",
    "study farm --only field --events farm/farm.yaml": "--events",
    "compare farm T1 --on 2014-05-01 --days 9": "10 to 730",
    "report farm --output page.txt": ".html",
}


@pytest.mark.parametrize(("command", "remedy"), MISUSES.items())
def test_a_misuse_exits_with_2_and_gives_the_remedy(tmp_path, monkeypatch, command, remedy):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "farm").mkdir()
    write_settings(tmp_path / "farm")
    assert remedy in cli(*command.split(), code=2)


def test_any_other_error_exits_with_1(tmp_path):
    assert "farm.yaml" in cli("status", tmp_path, code=1)
