"""Issuing, what moves an issued period and what does not, and restating it, on one farm with hourly rows."""

import hashlib
import html
import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
import yaml
from openpyxl import load_workbook

from wind_assets.farm.folder import FarmFolder
from wind_assets.report import month as month_files
from wind_assets.results import issued as issued_results
from wind_assets.results import month as month_results
from wind_assets.services import issuing
from wind_assets.services.results import farm_report
from wind_assets.storage import warehouse
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli, make_farm
from wind_assets_tests.services.farms import ODD, publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, simulated

END = date(2021, 5, 31)
STOP = "A", "2021-03-03 00:00", "2021-03-07 00:00"
LATE = "B", "2021-03-20", "2021-03-22"
ALLOCATION = [
    "--turbine",
    "A",
    "--from",
    f"{STOP[1]} UTC",
    "--to",
    f"{STOP[2]} UTC",
    "--category",
    "force_majeure",
]
SETTINGS = {
    "start": REFERENCE["start"],
    "end": END,
    "reference": REFERENCE,
    "turbine": {"rated_power_kw": RATED_KW},
    "timezone": "Europe/Berlin",
    "price": {"per_mwh": 60},
    "contract": {"guarantee_pct": 97},
    "budget": {"mwh_by_month": [2000] * 12},
}


def all_rows():
    rows = simulated("ABC", end=END)
    rows.loc[during(rows, *STOP), "power_kw"] = 0
    rows.loc[during(rows, "C", "2021-04-29", "2021-06-01"), "power_kw"] *= 0.88
    return rows


@pytest.fixture(scope="session")
def issued_farm(built_once):
    """March is issued, without two days of B. The data ends with April, as C begins to lose."""

    def build(root):
        rows = all_rows()
        make_farm(root, rows[~during(rows, *LATE) & (rows["timestamp"] < "2021-05-01")], **SETTINGS)
        publish_farm(root)
        issuing.issue_report(FarmFolder.at(root), "2021-03", f"As agreed {ODD}", "Owner's engineer")

    return built_once("issued", build)


@pytest.fixture
def farm(issued_farm, tmp_path, monkeypatch):
    leave_out_dagster(monkeypatch)
    return publish_farm(shutil.copytree(issued_farm, tmp_path / "farm"))


def record(root, period="2021-03", *flags):
    return json.loads(cli("monthly", root, period, "--json", *flags))


def changes(root, period="2021-03"):
    return {change["figure"]: change for change in record(root, period)["changes_since_issue"]}


def reasons(root, period="2021-03"):
    return {reason for change in changes(root, period).values() for reason in change["reasons"]}


def text_of(page):
    return html.unescape(
        " ".join(re.sub("<[^>]+>", " ", page.read_text("utf-8").partition("<body")[2]).split())
    )


def issued_files(root):
    return {path.relative_to(root): path.read_bytes() for path in root.glob("issued/*/*")}


def add(root, name, table):
    table.to_csv(root / "scada" / name, index=False)
    publish_farm(root)


def add_may(root):
    rows = all_rows()
    add(root, "may.csv", rows[rows["timestamp"] >= "2021-05-01"])


def change_settings(root, **values):
    settings = yaml.safe_load((root / "farm.yaml").read_bytes())
    (root / "farm.yaml").write_text(yaml.safe_dump(settings | values))


def overwrite(file, content):
    file.chmod(0o644)
    file.write_bytes(content)


def test_an_issue_holds_the_record_the_page_and_the_workbook_with_who_and_why(farm):
    draft, folder = record(farm), farm / "issued" / "2021-03-issue-1"
    assert draft["changes_since_issue"] == [] and draft["issued"]["issue"]["author"] == "Owner's engineer"
    assert all(draft["issued"][key] == draft[key] for key in ("totals", "contract", "turbines", "stops"))
    assert "Draft. Its figures equal those of issue 1" in text_of(farm / "monthly" / "2021-03.html")
    page = folder / "2021-03-issue-1.html"
    assert "Issued as issue 1" in text_of(page) and "Draft" not in text_of(page)
    assert "As agreed" in text_of(page) and "<img" not in page.read_text("utf-8")
    assert dict(load_workbook(folder / "2021-03-issue-1.xlsx")["Summary"].values)["comment"].endswith(ODD)
    index = (farm / "report" / "index.html").read_text("utf-8")
    assert text_of(farm / "report" / re.search('href="([^"]+)">issue 1', index)[1]) == text_of(page)
    assert record(farm, "2021-04")["issued"] is None
    assert "Draft. This report has not been issued." in cli("monthly", farm, "2021-04")


def test_only_news_or_a_new_comment_makes_another_issue(farm):
    before = issued_files(farm)
    for flags in [], ["--comment", f"As agreed {ODD}"], ["--comment", " "]:
        assert "Nothing new was issued" in cli("monthly", farm, "2021-03", "--issue", *flags)
    assert "Add --issue" in cli("monthly", farm, "2021-03", "--comment", "Lost?", code=2)
    assert issued_files(farm) == before
    again = record(farm, "2021-03", "--issue", "--comment", "Signed off")
    assert again["newly_issued"] and again["issued"]["issue"]["number"] == 2
    assert before.items() < issued_files(farm).items()


def test_what_is_not_over_or_not_computed_is_not_issued(farm):
    before = issued_files(farm)
    assert "does not reach its end" in cli("monthly", farm, "2021-Q2", "--issue", code=1)
    all_rows().tail(5).to_csv(farm / "scada" / "new.csv", index=False)
    assert "behind the files" in cli("monthly", farm, "2021-04", "--issue", code=1)
    change_settings(farm, contract={"guarantee_pct": 90})
    assert "behind farm.yaml" in cli("monthly", farm, "2021-04", "--issue", code=1)
    assert issued_files(farm) == before


def test_later_data_and_a_rebuild_neither_move_nor_reread_an_issued_month(farm, monkeypatch):
    record(farm, "2021-02")
    record(farm, "2021-02", "--issue")
    before, read = issued_files(farm), []
    add_may(farm)
    with monkeypatch.context() as patch:
        for module in month_files, month_results:
            patch.setattr(module, "read_month", lambda *given: read.append(given[2].name))
        farm_report(FarmFolder.at(farm))
        assert "has moved" not in cli("status", farm) and read == []
    shutil.rmtree(farm / ".wind-assets")
    publish_farm(farm)
    assert changes(farm) == {} and issued_files(farm) == before


def test_the_inputs_of_a_month_in_the_west_reach_to_the_end_of_its_last_utc_day(farm):
    folder = FarmFolder.at(farm)
    march = issued_results.PeriodBounds(date(2021, 3, 1), date(2021, 3, 31), ZoneInfo("America/Chicago"))
    with warehouse.reading(folder) as tables:
        inputs = issued_results.measured_inputs(tables, folder.settings(), march)
    assert sorted(inputs["days"]["rows in"]) == [f"2021-03-{day:02}" for day in range(1, 32)]
    assert [inputs[part]["A"][0] for part in ("rows in", "rows after")] == [31 * 24 - 1, 24 - 5]


def test_late_rows_are_named_by_status_and_the_next_report_until_the_month_is_restated(farm):
    rows, first = all_rows(), issued_files(farm)
    add(farm, "late.csv", late := rows[during(rows, *LATE)])
    why = "The period's SCADA data changed for B (20 Mar 2021 to 22 Mar 2021): it has 48 rows more."
    produced = changes(farm)["totals.produced_mwh"]
    assert produced["now"] - produced["issued"] == pytest.approx(late["power_kw"].sum() / 1000, abs=0.01)
    assert reasons(farm) == {why}
    line = f"Produced: from {produced['issued']:,.1f} MWh to {produced['now']:,.1f} MWh."
    for text in cli("status", farm), cli("monthly", farm, "2021-04"):
        assert "March 2021 has moved since issue 1" in text and line in text and why in text
    assert why in text_of(farm / "monthly" / "2021-04.html")
    assert "has moved" not in cli("monthly", farm, "2021-02")
    (march,) = json.loads(cli("status", farm, "--json"))["issued_reports"]
    assert produced in march["changes_since_issue"]

    assert "Restated as issue 2" in cli("monthly", farm, "2021-03", "--issue")
    folder = farm / "issued" / "2021-03-issue-2"
    page = text_of(folder / "2021-03-issue-2.html")
    assert "Changes since issue 1" in page and why in page and produced["issued_text"] in page
    assert "Produced" in [row[2] for row in load_workbook(folder / "2021-03-issue-2.xlsx")["Changes"].values]
    reply = cli("allocate", farm, "--table", folder / "2021-03-issue-2.xlsx", "--dry-run")
    assert "changes nothing" in reply and "not read" not in reply
    assert changes(farm) == {} and first.items() < issued_files(farm).items()
    assert "has moved" not in cli("status", farm) + text_of(farm / "monthly" / "2021-04.html")


def test_an_allocation_and_its_undoing_are_named_with_their_notes(farm):
    cli("monthly", farm, "2021-04", "--issue")
    cli("allocate", farm, *ALLOCATION, "--note", "Flooded road")
    verdict = changes(farm)["contract.verdict"]
    (reason,) = reasons(farm)
    assert (verdict["issued"], verdict["now"]) == ("missed", "met")
    assert re.search("as force majeure.* was made by .*Flooded road", reason)
    # April's own figures stand, and only its sums of the year follow.
    assert {change["is_running_sum"] for change in changes(farm, "2021-04").values()} == {True}
    assert reasons(farm, "2021-04") == {reason} and "April 2021 has moved" not in cli("status", farm)
    cli("monthly", farm, "2021-03", "--issue")
    cli("allocate", farm, "--undo", reason.split()[1], "--note", "The road was open")
    (reason,) = reasons(farm)
    assert re.search("was undone by .*The road was open", reason)
    (farm / "journal.yaml").unlink()
    assert "was edited or removed in journal.yaml" in cli("status", publish_farm(farm))


def test_each_figure_names_only_the_inputs_on_which_it_rests(farm):
    change_settings(
        farm, budget={"mwh_by_month": [2000, 2000, 2100] + [2000] * 9}, price={"per_mwh": 70}, name="Renamed"
    )
    log = {"Turbine": "A", "Timestamp start": STOP[1], "Timestamp end": STOP[2], "Status": "Stop"}
    add(farm, "log.csv", pd.DataFrame([log | {"Message": "Gearbox", "IEC category": "Forced outage"}]))
    found = {figure: change["reasons"] for figure, change in changes(farm).items()}
    assert "In farm.yaml, price.per_mwh changed from 60 to 70." in found["money.produced"]
    assert found["budget.budget_mwh"] == [
        "In farm.yaml, budget.mwh_by_month changed for March from 2000 to 2100."
    ]
    assert found["totals.hours_by_category.forced_outage"] == [
        "The period's log changed for A (3 Mar 2021): it has 1 closed stop more."
    ]


def test_a_corrected_meter_and_corrected_prices_are_told_apart_and_later_ones_move_nothing(farm):
    hours = pd.date_range("2021-02-01", "2021-05-01", freq="h", tz="UTC")
    meter = pd.DataFrame({"time": hours, "energy_mwh": 2.0})
    prices = pd.DataFrame({"time": hours, "price EUR/MWh": 50.0})
    change_settings(farm, site={"meter": {"files": "meter.csv"}, "price": {"files": "prices.csv"}})
    meter[:-200].to_csv(farm / "scada" / "meter.csv", index=False)
    add(farm, "prices.csv", prices[:-200])
    cli("monthly", farm, "2021-03", "--issue")
    add(farm, "prices.csv", prices)
    assert "has moved" not in cli("status", farm)
    meter.iloc[1000, 1], prices.iloc[1001, 1] = 1.0, 150.0
    meter.to_csv(farm / "scada" / "meter.csv", index=False)
    add(farm, "prices.csv", prices)
    assert "Metered: from 1,486.0 MWh to 1,485.0 MWh." in cli("status", farm)
    metered, revenue = (changes(farm)[name] for name in ("meter_mwh", "revenue"))
    assert revenue["now"] - revenue["issued"] == pytest.approx(2 * 100 - 50)
    assert metered["reasons"] == [
        "The period's meter series changed (14 Mar 2021): it has as many readings, with other values."
    ]
    assert ["price series" in reason for reason in revenue["reasons"]] == [False, True]


def test_an_incident_that_later_data_confirms_is_given_as_the_reason(farm):
    cli("monthly", farm, "2021-04", "--issue")
    add_may(farm)
    assert list(changes(farm, "2021-04")) == ["incident_mwh"]
    (reason,) = reasons(farm, "2021-04")
    assert re.match("The incident on C from .* Apr 2021 was confirmed by the data of .* May", reason)


def test_a_record_of_another_release_is_compared_by_the_keys_that_both_have(farm, monkeypatch):
    folder = farm / "issued" / "2021-03-issue-1"
    old = (folder / "figures.json").read_bytes()
    figures = json.loads(old) | {"since_removed": [1]}
    del figures["budget"], figures["totals"]["no_data_hours"], figures["stops"]
    figures["totals"]["potential_mwh"] += 3
    figures["totals"]["produced_mwh"] += 1e-4
    overwrite(folder / "figures.json", new := json.dumps(figures).encode())
    checksums = (hashlib.sha256(content).hexdigest().encode() for content in (old, new))
    overwrite(folder / "SHA256SUMS", (folder / "SHA256SUMS").read_bytes().replace(*checksums))
    (farm / ".wind-assets" / "issued_changes.json").write_text("[1]")
    assert ["cause was not found" in reason for reason in reasons(farm)] == [True]
    monkeypatch.setattr(issued_results, "release", lambda: "9.0")
    assert list(changes(farm)) == ["totals.potential_mwh"]
    assert [reason.endswith("to 9.0.") for reason in reasons(farm)] == [True]


@pytest.mark.parametrize("name", ["figures.json", "issue.json"])
def test_a_damaged_issue_is_reported_and_left_as_it_is(farm, name):
    overwrite(farm / "issued" / "2021-03-issue-1" / name, b"\xff{")
    damaged = issued_files(farm)
    for command in ["status", farm], ["run", farm], ["monthly", farm, "2021-03"]:
        assert "issued/2021-03-issue-1 is not as it was issued" in cli(*command)
    assert "Restated as issue 2" in cli("monthly", farm, "2021-03", "--issue")
    assert damaged.items() < issued_files(farm).items()
    assert "issue 1 (damaged)" in text_of(farm / "report" / "index.html")


@pytest.mark.parametrize("loss", ["all", "latest", "renamed"])
def test_a_lost_issue_is_reported_and_its_number_is_not_used_again(farm, loss):
    cli("monthly", farm, "2021-03", "--issue", "--comment", "Second")
    latest = farm / "issued" / "2021-03-issue-2"
    if loss == "renamed":
        latest.rename(f"{latest}-sent")
        (farm / ".wind-assets" / "issues.json").write_text("[2]")
    else:
        shutil.rmtree(latest.parent if loss == "all" else latest)
    status = cli("status", farm)
    assert "issued/2021-03-issue-2 was issued, and is missing" in status
    assert ("issue-1 was issued, and is missing" in status) == (loss == "all")
    assert "Restated as issue 3" in cli("monthly", farm, "2021-03", "--issue")


def test_lost_checksums_are_named_alone_and_hide_no_change(farm):
    (farm / "issued" / "2021-03-issue-1" / "SHA256SUMS").unlink()
    cli("allocate", farm, *ALLOCATION)
    status = cli("status", farm)
    assert "Missing or altered: SHA256SUMS." in status and "from missed to met" in status


def test_a_setting_that_moves_a_periods_bounds_is_its_only_reason(farm):
    hours = pd.date_range("2021-02-01", "2021-05-01", freq="h", tz="UTC")
    change_settings(farm, site={"meter": {"files": "meter.csv"}})
    add(farm, "meter.csv", pd.DataFrame({"time": hours, "energy_mwh": 2.0}))
    cli("monthly", farm, "2021-03", "--issue")
    change_settings(farm, timezone="UTC")
    assert "meter_mwh" in changes(publish_farm(farm))
    assert reasons(farm) == {"In farm.yaml, timezone changed from Europe/Berlin to UTC."}


def test_a_contract_year_follows_its_contract_and_cannot_be_compared_without_one(farm):
    def status_with(contract):
        change_settings(farm, contract=contract)
        return cli("status", publish_farm(farm))

    status_with({"guarantee_pct": 97, "year_starts": "04-01"})
    cli("monthly", farm, "contract-2020", "--issue")
    status = status_with({"guarantee_pct": 96.5, "year_starts": "03-01"})
    assert "Contract year 2020/21 has moved" in status and "from 97% to 96.5%" in status
    moved = changes(farm, "contract-2020")
    assert moved["totals.produced_mwh"]["reasons"] == [
        "In farm.yaml, contract.year_starts changed from 04-01 to 03-01."
    ]
    assert {figure.split(".")[0] for figure in moved if "contract" in figure.split(".")[0]} == {"contract"}
    status = status_with({"guarantee_pct": 97, "year_starts": "06-01"})
    assert "cannot be restated until the data reaches its end, 31 May 2021" in status
    status = status_with(None)
    assert "contract-2020 cannot be compared with issue 1" in status and "contract-2020 --issue" not in status
    assert reasons(farm) == {"In farm.yaml, contract was removed."}


def test_a_setting_that_becomes_its_default_is_named_by_its_value(farm):
    change_settings(farm, price={"per_mwh": 60, "currency": "GBP"})
    cli("monthly", publish_farm(farm), "2021-03", "--issue")
    change_settings(farm, price={"per_mwh": 60, "currency": "EUR"})
    assert reasons(publish_farm(farm)) == {"In farm.yaml, price.currency changed from GBP to EUR."}


def test_a_month_that_lost_its_data_says_just_that(farm):
    cli("monthly", farm, "2021-04", "--issue")
    for file in (farm / "scada").glob("*.*"):
        if file.is_file():
            file.unlink()
    rows = all_rows()
    add(farm, "rest.csv", rows[~during(rows, *LATE) & (rows["timestamp"] < "2021-04-01")])
    status = cli("status", farm)
    assert (
        "April 2021 cannot be compared with issue 1:\n  The period lost its SCADA data.\n  Restore" in status
    )
    assert "--issue" not in status and "cause was not found" not in status


def test_slight_estimates_call_for_no_restatement_and_one_leads_with_its_verdict(farm):
    rows = all_rows()
    corrected = rows[during(rows, "B", "2021-02-10", "2021-02-11")]
    add(farm, "z.csv", corrected.assign(power_kw=corrected["power_kw"] * 0.99))
    own = [change for change in changes(farm).values() if not change["is_running_sum"]]
    assert own and all(change["is_slight"] for change in own)
    status = cli("status", farm)
    assert "Only estimates moved slightly since the issue of March 2021" in status and "--issue" not in status
    assert "only estimates moved slightly, after SCADA data from before" in cli("monthly", farm, "2021-03")

    cli("allocate", farm, *ALLOCATION, "--note", "Flooded road")
    cli("monthly", farm, "2021-03", "--issue")
    page = text_of(farm / "issued" / "2021-03-issue-2" / "2021-03-issue-2.html")
    assert re.search("verdict went from missed to met, after allocation [^;]*Flooded road”. Made with", page)
    assert page.index("Allocation ") < page.index("SCADA data from before the period")


def test_an_interrupted_issue_leaves_nothing_and_two_at_once_make_one(farm, monkeypatch):
    folder, before = FarmFolder.at(farm), issued_files(farm)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        # Without its cleaning up, as under a kill.
        patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        patch.setattr(month_files, "month_html", lambda *_, **__: 1 / 0)
        issuing.issue_report(folder, "2021-04")
    assert issued_files(farm) != before
    assert [period.period for period in issuing.issued_reports(folder)] == ["2021-03"]
    with ThreadPoolExecutor(2) as threads:
        written = list(threads.map(lambda _: issuing.issue_report(folder, "2021-04"), range(2)))
    assert sorted(bool(report.new_issue) for report in written) == [False, True]
    assert sorted(path.name for path in folder.issued.iterdir()) == ["2021-03-issue-1", "2021-04-issue-1"]
