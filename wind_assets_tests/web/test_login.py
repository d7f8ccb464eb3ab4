import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from argon2 import PasswordHasher

from wind_assets.farm.folder import FarmFolder
from wind_assets.services.accounts import remove_account
from wind_assets.web import access
from wind_assets.web.routing import Receipt, action, page
from wind_assets_tests.farms import write_settings
from wind_assets_tests.report.browsing import settle, unfold
from wind_assets_tests.web.serving import PASSWORD, add_account, app_of, client_on, logged_in, served


@pytest.fixture
def north(tmp_path):
    write_settings(root := tmp_path / "north")
    add_account(root, "Anna", "editor")
    return root


@pytest.fixture
def south(tmp_path):
    write_settings(root := tmp_path / "south")
    return root


def workbench(*roots, **options):
    """An application with a page that names the visitor's roles, and an action that names no farm."""

    def roles(visit):
        return visit.render(
            "problem.html", problem=f"Roles: {' '.join(map('='.join, visit.visitor.roles.items()))}."
        )

    app = app_of(*roots, **options)
    app.router.routes[:0] = [page("/roles", roles), action("/note", lambda _: Receipt("Noted.", "/roles"))]
    return app


def roles_of(client):
    answer = client.get("/roles")
    return None if answer.url.path == "/login" else answer.text.split("Roles: ")[1].split(".")[0]


def attempt(client, name="Anna", password=PASSWORD, **fields):
    return client.post("/login", data={"name": name, "password": password, **fields}, follow_redirects=False)


def test_a_login_opens_the_farms_in_which_the_name_has_that_password(north, south):
    app = workbench(north, south)
    assert roles_of(logged_in(app, "anna")) == "north=editor"
    add_account(south, "ANNA", "viewer")
    assert roles_of(logged_in(app, "anna")) == "north=editor south=viewer"
    add_account(south, "ANNA", "editor", "the namesake's password")
    assert roles_of(logged_in(app, "anna", "the namesake's password")) == "south=editor"
    assert roles_of(logged_in(app, "anna")) == "north=editor"


def test_a_new_role_holds_from_the_next_request(north):
    anna = logged_in(workbench(north), "Anna")
    assert anna.post("/note", data={"token": "1"}).status_code == 200
    add_account(north, "Anna", "viewer", None)
    assert roles_of(anna) == "north=viewer"
    assert anna.post("/note", data={"token": "2"}).status_code == 403


ENDINGS = {
    "logout": lambda root, client, _: client.post("/logout"),
    "another login": lambda root, client, _: attempt(client),
    "a new password": lambda root, *_: add_account(root, "Anna", None, "a different password"),
    "the last account removed": lambda root, *_: remove_account(FarmFolder.at(root), "Anna"),
    "removed and added again": lambda root, *_: (
        remove_account(FarmFolder.at(root), "Anna"),
        add_account(root, "Anna", "editor"),
    ),
    "a damaged file": lambda root, *_: (root / "accounts.json").write_text("[{"),
    "an emptied file": lambda root, *_: (root / "accounts.json").write_text(""),
    "the folder gone": lambda root, *_: shutil.rmtree(root),
    "time": lambda root, _, patch: patch.setattr(
        time, "time", (time.time() + access.LOGIN_SECONDS + 1).__float__
    ),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_login_ends_on_the_server_and_the_workbench_stays_closed(north, ending, monkeypatch):
    app = workbench(north)
    anna, copy = logged_in(app, "Anna"), client_on(app)
    copy.headers["Cookie"] = "; ".join(map("=".join, anna.cookies.items()))
    assert roles_of(copy) == "north=editor"
    ENDINGS[ending](north, anna, monkeypatch)
    assert roles_of(copy) is None


def test_a_new_password_on_one_farm_ends_the_whole_login_and_a_removal_only_that_farm_s(north, south):
    add_account(south, "Anna", "editor")
    app = workbench(north, south)
    anna = logged_in(app, "Anna")
    add_account(south, "Anna", None, "a different password")
    for answer in (anna.get("/roles"), anna.post("/note", data={"token": "1"})):
        assert "Your password has been changed" in answer.text
    add_account(north, "Anna", None, "a different password")
    anna = logged_in(app, "Anna", "a different password")
    remove_account(FarmFolder.at(south), "Anna")
    assert roles_of(anna) == "north=editor"


def test_the_first_account_closes_a_running_workbench(south):
    client = client_on(workbench(south))
    assert roles_of(client) == "south=editor"
    add_account(south, "Anna", "viewer")
    assert roles_of(client) is None


@pytest.mark.parametrize("damage", [lambda path: path.mkdir(), lambda path: path.symlink_to("nowhere")])
def test_unreadable_accounts_close_only_their_farm_and_are_named_at_the_start(north, south, damage):
    folders = [FarmFolder.at(north), FarmFolder.at(south)]
    assert access.closed_farms(folders[1:]) == []
    assert "south has no accounts, so it is open to nobody" in "".join(access.closed_farms(folders))
    damage(south / "accounts.json")
    assert "accounts.json cannot be read" in "".join(access.closed_farms(folders))
    assert roles_of(client_on(workbench(south))) is None
    assert roles_of(logged_in(workbench(north, south), "Anna")) == "north=editor"


def test_a_login_leads_back_only_to_a_local_address(north):
    client = client_on(workbench(north))
    wanted = "/roles?turbine=a%26b&from=2021-03-01"
    assert attempt(client, next=client.get(wanted).url.params["next"]).headers["location"] == wanted
    for elsewhere in [
        "//other.test",
        "/\\other.test",
        "https://other.test",
        "/\t/other.test",
        "javascript:1",
    ]:
        assert attempt(client, next=elsewhere).headers["location"] == "/"


def test_the_cookie_is_hidden_from_scripts_secure_behind_tls_and_one_workbenchs_own(north, south):
    plain = attempt(client_on(workbench(north))).headers["set-cookie"]
    assert "HttpOnly" in plain and "SameSite=lax" in plain and "Secure" not in plain
    other = attempt(client_on(workbench(north, south))).headers["set-cookie"]
    assert plain.split("=")[0] != other.split("=")[0]
    client = client_on(workbench(north, public_urls=["https://wind.test"]))
    client.headers.update({"Host": "wind.test", "Origin": "https://wind.test"})
    secure = attempt(client).headers["set-cookie"]
    assert secure.startswith("__Host-") and "Secure" in secure


def test_an_unknown_name_gets_the_answer_and_the_hashing_of_a_wrong_password(north, south, monkeypatch):
    client, verify, hashed = client_on(workbench(north, south)), PasswordHasher.verify, []
    monkeypatch.setattr(PasswordHasher, "verify", lambda *given: hashed.append(1) or verify(*given))
    known, unknown = attempt(client, "Anna", "wrong"), attempt(client, "Nobody", "wrong")
    assert (known.status_code, known.text) == (unknown.status_code, unknown.text)
    assert known.status_code == 401 and len(hashed) == 4


def test_parallel_guesses_are_cut_short_and_lock_out_neither_a_login_nor_another_address(north):
    app = workbench(north)
    anna, stranger = logged_in(app, "Anna"), client_on(app, client=("192.0.2.1", 1))
    with ThreadPoolExecutor(12) as threads:
        answers = threads.map(lambda guess: attempt(stranger, "Anna", str(guess)).status_code, range(12))
    assert sorted(answers) == [401] * 5 + [429] * 7
    assert attempt(stranger).status_code == 429
    assert roles_of(anna) == roles_of(logged_in(app, "Anna")) == "north=editor"


def test_guesses_are_counted_by_name_over_addresses_and_by_network_over_names(north, monkeypatch):
    app = workbench(north)
    by_name = [attempt(client_on(app, client=(f"192.0.2.{n}", 1)), "anna", "x") for n in range(11)]
    assert [answer.status_code for answer in by_name] == [401] * 10 + [429]
    by_network = [attempt(client_on(app, client=(f"2001:db8::{n}", 1)), str(n), "x") for n in range(21)]
    assert [answer.status_code for answer in by_network] == [401] * 20 + [429]
    monkeypatch.setattr(time, "time", (time.time() + 60 * access.GUESSING_MINUTES + 1).__float__)
    assert attempt(client_on(app)).status_code == 303


def test_a_namesakes_logins_do_not_renew_their_guesses(north, south):
    add_account(south, "Anna", "editor", "the namesake's password")
    client = client_on(workbench(north, south))
    answers = [attempt(client, "Anna", "the namesake's password").status_code for _ in range(6)]
    assert answers == [303] * 5 + [429]


def test_a_form_sent_after_the_login_has_ended_gives_its_note_back(north):
    client = client_on(workbench(north))
    answer = client.post(
        "/note", data={"note": "<b>Long</b>"}, headers={"Referer": "http://127.0.0.1/roles?a=1"}
    )
    assert answer.status_code == 401
    assert "&lt;b&gt;Long" in answer.text and 'name="next" value="/roles?a=1"' in answer.text
    assert "&lt;b&gt;Long" in attempt(client, password="a slip", note="<b>Long</b>").text


def test_a_receipt_is_shown_only_to_its_owner(north, south):
    add_account(north, "Ben", "editor")
    add_account(south, "Anna", "editor", "the namesake's password")
    app = workbench(north, south)
    answer = logged_in(app, "Anna").post("/note", data={"token": "1"})
    assert "Noted." in answer.text
    for other in [logged_in(app, "Ben"), logged_in(app, "Anna", "the namesake's password")]:
        assert "Noted." not in other.get(answer.url).text


def test_a_loopback_proxy_tells_the_scheme_and_the_clients_address(north):
    with served(workbench(north)) as address, httpx.Client(base_url=address, trust_env=False) as proxy:
        proxy.headers["X-Forwarded-Proto"] = "https"
        for invented in range(6):
            proxy.headers["X-Forwarded-For"] = f"198.51.100.{invented}, 192.0.2.1"
            last = attempt(proxy, password="x")
        assert last.status_code == 429
        proxy.headers["X-Forwarded-For"] = "192.0.2.2"
        assert "Secure" in attempt(proxy).headers["set-cookie"]


@pytest.mark.system
def test_logging_in_reading_the_report_and_logging_out(farm, screen):
    add_account(farm, "Anna <i>", "viewer")
    with served(app_of(farm)) as address:
        screen.goto(f"{address}/farms/farm/report/")
        screen.get_by_label("Name").fill("anna <i>")
        screen.get_by_label("Password").fill(PASSWORD)
        screen.keyboard.press("Enter")
        settle(screen)
        screen.locator("a[href^='turbines/R80721']:visible").first.click()
        screen.wait_for_url("**/turbines/*")
        settle(screen)
        unfold(screen)
        assert screen.locator("canvas").count() > 5 and screen.locator("#failure").is_hidden()
        screen.get_by_role("link", name="Back to the workbench").click()
        assert "Anna <i>" in screen.get_by_role("navigation", name="Screens").inner_text()
        screen.get_by_role("button", name="Log out").click()
        screen.wait_for_url("**/login")
        screen.go_back()
        assert screen.get_by_role("heading").inner_text() == "Log in"
