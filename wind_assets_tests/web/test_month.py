"""The month screen, on the farm whose March is issued and whose data ends with April."""

import html
import io
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from wind_assets.farm.folder import FarmFolder
from wind_assets.records.periods import parse_period
from wind_assets.services.issuing import issued_reports
from wind_assets.services.journal import append_actions
from wind_assets.services.month import Comment, save_comment
from wind_assets_tests.farms import query, write_settings
from wind_assets_tests.services.farms import ODD, publish_farm
from wind_assets_tests.services.test_issuing import STOP, add_may, issued_farm  # noqa: F401
from wind_assets_tests.web.serving import app_of, client_of, served

MONTH = "/farms/farm/month"


@pytest.fixture
def farm(issued_farm, tmp_path):  # noqa: F811
    return publish_farm(shutil.copytree(issued_farm, tmp_path / "farm"))


@pytest.fixture
def client(farm):
    return client_of(farm)


def words(answer):
    return html.unescape(" ".join(re.sub("<[^>]+>", " ", answer.text).split()))


def form_of(client, period):
    page = client.get(MONTH, params={"period": period}).text
    return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page))


def issue(client, form, comment=""):
    return client.post(f"{MONTH}/issue", data=form | {"comment": comment})


def issues(farm):
    return [issue for period in issued_reports(FarmFolder.at(farm)) for issue in period.issues]


def allocate_the_stop(farm):
    """As a colleague would, so that the tables are behind it."""
    turbine, start, end = STOP
    entry = (
        f"- {{action: allocated, turbines: [{turbine}], from: {start}:00Z, to: {end}:00Z, category: grid}}\n"
    )
    (farm / "journal.yaml").write_text(entry)


def test_every_period_on_offer_opens_and_the_latest_that_is_over_comes_first(client):
    page = client.get(MONTH).text
    assert "<h1>April 2021</h1>" in page
    offered = re.findall('<option value="([^"]+)"', page)
    assert {"2021-03", "2021-Q1", "2021", "contract-2021"} < set(offered)
    for name in [*offered[:2], "2021-Q2", "2021", "contract-2021", offered[-1]]:
        assert "Still to do" in client.get(MONTH, params={"period": name}).text


@pytest.mark.parametrize(("period", "sentence"), [("<b>", "is no period"), ("1999-01", "no results for")])
def test_a_wrong_period_gets_a_sentence(client, period, sentence):
    for address in (MONTH, f"{MONTH}/draft.html", f"{MONTH}/draft.xlsx"):
        answer = client.get(address, params={"period": period})
        assert answer.status_code == 400 and sentence in answer.text


def test_a_farm_without_results_says_so(tmp_path):
    (root := tmp_path / "farm").mkdir()
    write_settings(root)
    assert "has no results yet" in client_of(root).get(MONTH).text


def test_an_allocation_leads_through_old_figures_and_a_refusal_to_a_restatement(farm, client):
    before = words(client.get(MONTH, params={"period": "2021-03"}))
    promised = re.search(r"The contract's figure would be ([\d.]+%, \w+), if all were excused", before)[1]
    assert "1 stop without a category" in before and f"By the contract {promised}" not in before
    stale = form_of(client, "2021-03")

    allocate_the_stop(farm)
    behind = words(issue(client, stale, "Flooded road"))
    assert "Nothing was issued" in behind and "These figures are old" in behind
    assert "stop without a category" not in behind
    assert "are behind" in client.get(f"{MONTH}/draft.html?period=2021-03").text

    publish_farm(farm)
    changed = words(issue(client, stale | {"token": "later"}, "Flooded road"))
    assert "has changed since you opened it" in changed and "Flooded road" in changed
    assert f"By the contract {promised}" in changed and "Figures have moved since issue 1" in changed
    assert len(issues(farm)) == 1

    assert "Restated as issue 2" in words(issue(client, form_of(client, "2021-03"), "Flooded road"))
    assert issues(farm)[-1].comment == "Flooded road"
    assert "Nothing new was issued" in words(issue(client, form_of(client, "2021-03")))


def test_exports_that_were_not_run_and_a_running_period_hold_an_issue_back(farm, client):
    assert "once the data reaches its end" in words(issue(client, form_of(client, "2021-Q2")))
    form = form_of(client, "2021-04")
    (farm / "scada" / "late.csv").write_text("turbine\n")
    refused = words(issue(client, form))
    assert "Nothing was issued. Exports have changed" in refused
    assert "run wind-assets run" in refused and "The tables are behind" not in refused
    assert len(issues(farm)) == 1


def test_a_colleagues_note_does_not_hold_an_issue_back(farm, client):
    form = form_of(client, "2021-04")
    append_actions(FarmFolder.at(farm), query(farm, "SELECT outage_id FROM outages")[0], "note", note="Seen")
    assert "Issued as issue 1" in words(issue(client, form))


def test_an_open_incident_is_to_do_until_it_is_dismissed(farm, client):
    add_may(farm)
    ((incident,),) = query(farm, "SELECT incident_id FROM incidents WHERE turbine = 'C'")
    assert f"/farms/farm/matters/{incident}" in client.get(MONTH).text
    assert incident not in client.get(MONTH, params={"period": "2021-03"}).text
    form = form_of(client, "2021-05")
    append_actions(FarmFolder.at(farm), [incident], "dismissed")
    refused = issue(client, form).text
    assert incident not in refused and "Nothing was issued. The latest entries" in refused


def test_a_double_click_and_two_people_make_one_issue(farm, client):
    first, second = form_of(client, "2021-04"), form_of(client, "2021-04")
    with ThreadPoolExecutor(3) as threads:
        answers = list(threads.map(issue, [client] * 3, [first, first, second], ["Calm", "Calm", "Windy"]))
    assert [issue.name for issue in issues(farm)] == ["2021-03-issue-1", "2021-04-issue-1"]
    refused = ["Nothing was issued" in answer.text for answer in answers]
    assert refused in ([False, False, True], [True, True, False])


def test_other_actions_do_not_wait_for_an_issue(farm, client):
    folder, form = FarmFolder.at(farm), form_of(client, "2021-04")
    with ThreadPoolExecutor(2) as threads, folder.lock("issue"):
        issuing = threads.submit(issue, client, form, "First")
        while not (folder.state / "comments" / "2021-04.json").exists():
            threading.Event().wait(0.01)
        saving = threads.submit(client.post, f"{MONTH}/comment", data=form | {"comment": "Second"})
        assert "is saved" in saving.result(60).text and not issuing.done()
    assert len(issues(farm)) == 2


def test_each_author_keeps_a_comment_until_it_is_issued(farm, client):
    folder = FarmFolder.at(farm)
    save_comment(folder, parse_period("2021-04", folder.settings()), Comment("colleague", "<i>Theirs</i>"))
    saved = client.post(f"{MONTH}/comment", data=form_of(client, "2021-04") | {"comment": "Mine"}).text
    assert "&lt;i&gt;Theirs" in saved and ">Mine</textarea>" in saved
    issued = issue(client, form_of(client, "2021-04"), "Mine").text
    assert "&lt;i&gt;Theirs" in issued and ">Mine</textarea>" not in issued


def test_a_tab_replaces_only_the_comments_that_it_has_shown(client):
    def save(form, text):
        page = client.post(f"{MONTH}/comment", data=form | {"comment": text}).text
        return re.findall(">([^>]*)</(?:blockquote|textarea)>", page)

    first = form_of(client, "2021-04")
    assert (save(first, "Calm"), save(first, "Very calm")) == (["Calm"], ["Very calm"])
    second = form_of(client, "2021-04")
    assert save(first, "Calm and dry") == ["Calm and dry"]
    assert save(second, "Very calm and cold") == ["Calm and dry", "Very calm and cold"]
    assert save(form_of(client, "2021-04"), "Calm, dry and cold") == ["Calm, dry and cold"]


def test_a_period_that_has_not_moved_is_no_draft_and_has_nothing_to_restate(client):
    page = words(client.get(MONTH, params={"period": "2021-03"}))
    assert "Issued as issue 1" in page and "No figure has moved since" in page
    assert "Draft." not in page and "Restate as" not in page


def test_issued_files_are_served_as_they_were_issued_or_not_at_all(farm, client):
    assert f"As agreed {ODD}" in html.unescape(client.get(MONTH).text)
    for kind in ("xlsx", "html"):
        file = farm / "issued" / "2021-03-issue-1" / f"2021-03-issue-1.{kind}"
        answer = client.get(f"{MONTH}/issued/{file.name}")
        assert answer.content == file.read_bytes()
    assert answer.headers["Content-Security-Policy"].endswith("sandbox")
    file.chmod(0o600)
    file.write_text("Other figures")
    assert "is not as it was issued" in client.get(f"{MONTH}/issued/{file.name}").text
    assert client.get(f"{MONTH}/issued/figures.json").status_code == 400


def test_a_draft_is_read_without_leaving_files(farm, client):
    assert "Draft. This report has not been issued." in client.get(f"{MONTH}/draft.html").text
    book = load_workbook(io.BytesIO(client.get(f"{MONTH}/draft.xlsx?period=2021-03").content))
    assert book["Stops"]["B2"].value == STOP[0]
    assert not (farm / "monthly").exists()


@pytest.mark.system
def test_issuing_in_a_browser_with_a_detour(farm, screen):
    with served(app_of(farm)) as address:
        screen.goto(f"{address}{MONTH}?period=2021-03")
        screen.get_by_label("Period").select_option("2021-04")
        screen.get_by_role("button", name="Show").click()
        expect(screen.locator("h1")).to_have_text("April 2021")
        screen.get_by_label("Your comment").fill("A calm")
        screen.reload()
        expect(screen.get_by_label("Your comment")).to_have_value("A calm")
        screen.get_by_label("Your comment").fill("A calm month.")
        with screen.expect_request("**/month/comment"):
            screen.get_by_role("link", name="Read the draft").click()
        expect(screen.get_by_text("This report has not been issued")).to_be_visible()
        screen.goto(f"{address}{MONTH}")
        expect(screen.get_by_label("Your comment")).to_have_value("A calm month.")
        screen.get_by_role("button", name="Issue April 2021").dblclick()
        expect(screen.get_by_role("status")).to_contain_text("Issued as issue 1", timeout=60_000)
        expect(screen.get_by_role("button", name="as issue 2")).to_be_hidden()
        expect(screen.locator("#issuing blockquote")).to_have_count(0)
        assert screen.evaluate("document.documentElement.scrollWidth <= innerWidth")
        screen.get_by_role("link", name="Page of 2021-04-issue-1").click()
        expect(screen.get_by_text("A calm month.")).to_be_visible()
    assert len(issues(farm)) == 2
