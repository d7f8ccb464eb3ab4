"""The month's verdict, contract years, allowance and largest losses, on one farm with hourly rows."""

import io
import json
import random
import re
import shutil
from dataclasses import replace
from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from openpyxl import load_workbook

from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.notices import settings_notices
from wind_assets.records.periods import month_period
from wind_assets.report.month import month_html, month_workbook, refresh_month
from wind_assets.results.contract import read_against_contract
from wind_assets.results.month import read_month
from wind_assets.services import allocations
from wind_assets.services.results import farm_report
from wind_assets.storage import warehouse
from wind_assets.wording.energy import availability, month_summary
from wind_assets.wording.status import RESULTS_ARE_BEHIND
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli, make_farm, write_settings
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, settings, simulated

END = date(2021, 7, 31)
LOG = pd.DataFrame(
    [
        ("A", "2021-03-03 00:00", "2021-03-04 06:00", "Service", "Scheduled maintenance"),
        ("B", "2021-03-09 00:00", "2021-03-09 08:00", "Service", "Scheduled maintenance"),
        ("A", "2021-04-03 00:00", "2021-04-15 00:00", "Gearbox", "Forced outage"),
        ("B", "2021-04-03 01:00", "2021-04-03 13:00", "Grid loss", "Grid"),
        ("A", "2021-05-02 00:00", "2021-05-08 00:00", "Converter", "Forced outage"),
    ],
    columns=["Turbine", "Timestamp start", "Timestamp end", "Message", "IEC category"],
).assign(Status="Stop")
CONTRACT = {"guarantee_pct": 97, "year_starts": "04-16", "maintenance_allowance_hours": 20}
NIGHT = {"name": "Night", "hours": "22:00-06:00", "start": date(2021, 3, 1), "end": date(2021, 3, 31)}
SETTINGS = {
    "start": REFERENCE["start"],
    "end": END,
    "reference": REFERENCE,
    "turbine": {"rated_power_kw": RATED_KW},
    "turbines": {"C": {"modes": [NIGHT]}, "D": {"in_service": {"end": date(2021, 3, 10)}}},
    "timezone": "Europe/Berlin",
    "contract": CONTRACT,
    "budget": {"mwh_by_month": [2000] * 12},
}


@pytest.fixture(scope="session")
def gappy_farm(built_once):
    """D leaves service on 10 March, and runs for two more days. May lacks C, June all, and July B."""

    def build(root):
        rows = simulated("ABCD", end=END)
        for stop in LOG.iloc[:, :3].itertuples(index=False):
            rows.loc[during(rows, *stop), "power_kw"] = 0
        at_night = during(rows, "C", "2021-03-01", "2021-03-28") & ~rows["timestamp"].dt.hour.between(5, 20)
        rows.loc[at_night, "power_kw"] *= 0.5
        capped = during(rows, "ABC", "2021-04-20", "2021-04-25")
        rows.loc[capped, "power_kw"] = rows.loc[capped, "power_kw"].clip(upper=0.3 * RATED_KW)
        for gap in (
            ("D", "2021-03-13", "2022-01-01"),
            ("C", "2021-04-30 22:00", "2021-06-01"),
            ("ABC", "2021-05-31 22:00", "2021-07-01"),
            ("B", "2021-06-30", "2022-01-01"),
        ):
            rows = rows[~during(rows, *gap)]
        make_farm(root, rows, **SETTINGS)
        LOG.to_csv(root / "scada" / "status.csv", index=False)
        publish_farm(root)

    return built_once("gappy", build)


@pytest.fixture
def farm(gappy_farm, tmp_path):
    return shutil.copytree(gappy_farm, tmp_path / "farm")


def month_of(root, number, **changes):
    folder = FarmFolder.at(root)
    with warehouse.reading(folder) as tables:
        return read_month(
            tables, folder.settings().model_copy(update=changes), month_period(date(2021, number, 1)), []
        )


def with_terms(root, **terms):
    return FarmFolder.at(root).settings().contract.model_copy(update=terms)


def issued(root, month):
    """The record, the page's text and the workbook."""
    record = json.loads(cli("monthly", root, month, "--json"))
    page = (root / "monthly" / f"{month}.html").read_text().partition("<body>")[2]
    return record, " ".join(re.sub("<[^>]+>", " ", page).split()), load_workbook(record["workbook"])


def test_a_third_of_the_hours_missing_leaves_the_verdict_open(farm):
    record, page, book = issued(farm, "2021-07")
    contract = record["contract"]
    assert (contract["verdict"], contract["no_data_hours"]) == ("undetermined", 744 + 2 * 2)
    assert (contract["lowest"], contract["highest"]) == pytest.approx((2 / 3, 1), abs=3e-3)
    for text in (page, cli("monthly", farm, "2021-07"), dict(book["Summary"].values)["summary"]):
        assert "the month: undetermined. With 748.0 turbine-hours without data" in text
        assert "There is no data for B." in text and "meets" not in text
        assert "have no data and add nothing to that, though the budget includes them" in text
    assert "B no data" in page


def worked_out(formula, terms):
    return eval(formula.replace("−", "-").replace("÷", "/"), {}, terms)


def printed_contract(page):
    """The contract's table as a dictionary for each period, and the text below it."""
    table, _, note = page.partition('id="contract"')[2].partition("</section>")[0].partition("</table>")
    rows = re.findall("<tr><th>([^<]+)</th>(<td>.*?)</tr>", table)
    cells = ([cell.replace(",", "") for cell in re.findall("<td>(.*?)</td>", row)] for _, row in rows)
    return [dict(zip(dict(rows), column, strict=True)) for column in zip(*cells, strict=True)], note


@pytest.mark.parametrize("seed", range(2))
def test_the_figure_and_its_range_follow_from_what_is_printed(farm, seed):
    draw, folder = random.Random(seed), FarmFolder.at(farm)
    for category in ["requested", "grid", *draw.choices(CATEGORIES, k=4), "grid", "requested"]:
        start = datetime(2021, 4, 27) + timedelta(minutes=draw.randrange(36 * 24 * 60))
        span = {"start": f"{start}Z", "end": f"{start + timedelta(hours=draw.randrange(5, 150))}Z"}
        turbines = ["C", *draw.sample("AB", draw.randrange(3))]
        allocations.record(
            folder, allocations.request_allocation(folder, category, turbines=turbines, **span)
        )
    times = {"Timestamp start": "2021-04-30 23:00", "Timestamp end": f"2021-05-0{draw.randrange(2, 6)} 07:13"}
    logged = LOG.iloc[[2 + seed % 2]].assign(Turbine="C", **times)
    logged.to_csv(farm / "scada" / "may.csv", index=False)
    assert any(stop.turbine == "C" and stop.message for stop in month_of(publish_farm(farm), 5).stops)
    for basis in ("time", "energy"):
        may = month_of(farm, 5, contract=with_terms(farm, basis=basis))
        assert 0 < may.contract.at_risk_hours < may.contract.no_data_hours - 1
        assert "of them excused)" in " ".join(month_summary(may))
        columns, note = printed_contract(month_html(may, folder.settings()))
        formulas = re.search(r"Availability = (.+?)\..*range runs from (.+?) to (.+?)\.", note, re.S).groups()
        assert len(columns) == 2
        for column in columns:
            terms = {name[-2]: float(cell) for name, cell in column.items() if name.endswith(")")}
            shown = " ".join(cell for name, cell in column.items() if name.startswith(("Avail", "Range")))
            assert [100 * worked_out(formula, terms) for formula in formulas] == pytest.approx(
                [float(figure) for figure in re.findall(r"([\d.]+)%", shown)], abs=0.02
            )
        summary = dict(load_workbook(io.BytesIO(month_workbook(may, folder.settings())))["Summary"].values)
        for part in ("contract: ", "contract_year: "):
            terms = {name.removeprefix(part): value for name, value in summary.items()}
            for figure in ("availability", "lowest", "highest"):
                assert worked_out(summary[f"formula: {figure}"], terms) == pytest.approx(terms[figure])


def test_a_shortfall_is_certain_as_far_as_no_missing_hour_can_undo_it(gappy_farm):
    may = month_of(gappy_farm, 5)
    assert (may.contract.verdict, may.contract.highest) == ("missed", pytest.approx(1 - 144 / (3 * 744)))
    certain = may.contract.produced_mwh * (0.97 / may.contract.highest - 1)
    assert may.contract.certain_shortfall_mwh == pytest.approx(certain)
    assert f"of which {certain:.1f} MWh is certain" in month_summary(may)[2]
    lenient = month_of(gappy_farm, 5, contract=with_terms(gappy_farm, guarantee_pct=92))
    assert lenient.contract.verdict == "undetermined"
    assert "none of which is certain" in month_summary(lenient)[2]


@pytest.mark.parametrize(
    ("fraction", "text"), [(0.96996, "96.996%"), (0.97, "97.00%"), (0.9699, "96.99%"), (0.97004, "97.00%")]
)
def test_no_figure_rounds_across_the_guarantee(gappy_farm, fraction, text):
    assert availability(fraction, month_of(gappy_farm, 3).contract) == text


def test_a_month_without_data_says_so_also_in_the_budgets_year(farm):
    _, page, book = issued(farm, "2021-06")
    assert "There is no data for this month." in page and "below its budget" not in page
    assert "Produced no data" in page and "There is no data for June 2021" in page
    summary = dict(book["Summary"].values)
    assert (summary["produced_mwh"], summary["budget: gap_mwh"]) == (None, "no data")
    assert summary["contract: verdict"] == "undetermined"
    may, june = (month_of(farm, number).budget_year for number in (5, 6))
    assert (june.wind_mwh, june.no_data_mwh) == pytest.approx((may.wind_mwh, may.no_data_mwh - 1500))


def test_april_gives_the_year_that_closed_and_the_new_one(farm):
    record, page, book = issued(farm, "2021-04")
    closed, new = record["closed_contract_year"], record["contract_year"]
    assert (closed["counted_hours"], closed["verdict"]) == (288 + 10, "missed")
    assert (new["counted_hours"], new["data_hours"], new["verdict"]) == (0, 3 * 15 * 24, "met")
    assert "contract year that has closed (16 Apr 2020 to 15 Apr 2021): missed" in page
    assert "only a part of this period, from 1 Jan 2021" in page
    assert "new contract year so far (16 Apr 2021 to 30 Apr 2021): met" in page
    assert dict(book["Summary"].values)["closed_contract_year: verdict"] == "missed"
    assert "no measured loss: it values each hour" in page
    assert f"not excused cost {record['contract']['counted_mwh']:.1f} MWh" in page


def test_a_year_that_ends_with_the_month_is_given_once(gappy_farm):
    march = month_of(gappy_farm, 3, contract=with_terms(gappy_farm, year_starts="04-01"))
    assert march.closed_contract_year == march.contract_year
    assert " ".join(month_summary(march)).count("Contractual availability") == 2
    year = replace(march.contract_year, period_start=date(2021, 1, 1))
    december = replace(march, contract_year=year, closed_contract_year=year)
    assert "the calendar year that has closed" in month_summary(december)[3]


def test_a_year_has_not_closed_before_its_last_day(gappy_farm):
    april = month_of(gappy_farm, 4, end=date(2021, 4, 10))
    assert (april.closed_contract_year, april.contract_year.period_start) == (None, date(2020, 4, 16))


def test_a_running_period_is_named_up_to_its_last_day_so_far(gappy_farm):
    folder = FarmFolder.at(gappy_farm)
    with warehouse.reading(folder) as tables:
        year = read_against_contract(tables, folder.settings(), date(2021, 4, 16), date(2022, 4, 15))
    # The last UTC day ends two hours into the next local one.
    assert year.last_day == date(2021, 8, 1)


def test_the_wind_is_not_blamed_for_a_turbine_out_of_service(farm):
    assert month_of(farm, 2).budget.out_of_service == []
    for month, share in (("2021-03", (21 * 24 - 1) / 743), ("2021-04", 1)):
        record, page, _ = issued(farm, month)
        budget, part = record["budget"], 2000 / 4 * share
        assert (budget["out_of_service"], budget["out_of_service_mwh"]) == (["D"], pytest.approx(-part))
        assert budget["wind_mwh"] == pytest.approx(record["totals"]["potential_mwh"] - (2000 - part))
        assert f"budget includes {part:.0f} MWh for the time out of service of D" in page
        assert re.search(f"Turbines out of service .{part:.1f}", page)


def test_the_hours_that_a_zone_puts_into_the_next_month_get_no_verdict(gappy_farm):
    august = month_of(gappy_farm, 8)
    assert (august.contract.verdict, august.contract.shortfall_mwh) == ("undetermined", None)
    assert "undetermined. Less than a day is too short to judge." in month_summary(august)[2]


def test_a_span_outside_the_time_in_service_is_refused_for_that_reason(farm):
    span = "--from", "2021-03-11", "--to", "2021-03-12", "--category", "grid", "--dry-run"
    assert "outside the time in service of D" in cli("allocate", farm, *span, "--turbine", "D", code=1)
    assert "New: " in cli("allocate", farm, *span)


def test_a_log_that_the_rows_contradict_is_named_in_its_month(farm):
    times = {"Timestamp start": "2021-02-10", "Timestamp end": "2021-02-12"}
    LOG[:1].assign(**times).to_csv(farm / "scada" / "february.csv", index=False)
    (notice,) = month_of(publish_farm(farm), 2).notices
    assert notice.startswith("The log disagrees with the rows: A produced for")
    assert month_of(farm, 4).notices == []


def test_the_workbook_comes_back_with_the_categories_that_were_changed(farm, tmp_path):
    folder, (_, _, book), table = FarmFolder.at(farm), issued(farm, "2021-04"), tmp_path / "april.xlsx"
    book.save(table)
    assert allocations.request_table(folder, table).entries == []
    book["Stops"]["I2"], book["Stops"]["O2"] = "Force majeure", "Lightning"
    book.save(table)
    request = allocations.request_table(folder, table)
    by_id = allocations.request_allocation(folder, "force_majeure", stop_id=book["Stops"]["A2"].value)
    assert request.added == by_id.added and request.added[0].of_stop
    assert [entry.note for entry in request.entries] == ["Lightning"]
    allocations.record(folder, request)
    assert month_of(publish_farm(farm), 4).totals.hours_by_category["force_majeure"] >= 288
    assert allocations.request_table(folder, table).entries == []
    book["Stops"]["A2"] = "s00000000"
    book.save(table)
    assert "sheet 'Stops', line 2: There is no stop" in cli("allocate", farm, "--table", table, code=1)


def test_of_stops_that_began_together_only_those_that_last_are_open(farm):
    log = (
        LOG[2:4]
        .assign(Turbine=["A", "C"])
        .assign(**{"Timestamp start": "2021-05-31 23:00", "Timestamp end": ["2021-07-01", "2021-06-02"]})
    )
    log.to_csv(farm / "scada" / "june.csv", index=False)
    assert issued(farm, "2021-06")[0]["notices"] == [RESULTS_ARE_BEHIND]
    june, _, _ = issued(publish_farm(farm), "2021-06")
    assert june["notices"] == []
    assert [(loss["turbines"], loss["what"]) for loss in june["open_events"]] == [
        (["A"], "Stop, forced outage: Gearbox")
    ]


def test_an_overruled_allocation_is_marked(farm):
    folder, span = FarmFolder.at(farm), {"start": "2021-05-02", "end": "2021-05-09", "turbines": ["A"]}
    for category in ("force_majeure", "suspended"):
        allocations.record(folder, allocations.request_allocation(folder, category, **span))
    _, page, book = issued(publish_farm(farm), "2021-05")
    assert "Force majeure (not applied)" in page and "Suspended (not applied)" not in page
    assert [bool(row[-1]) for row in book["Allocations"].values][1:] == [True, False]


def test_the_allowance_runs_out(farm):
    record, page, book = issued(farm, "2021-03")
    assert [row[1:] for row in book["Allowance"].values][1:3] == [("A", 20, 0, 10), ("B", 8, 12, 0)]
    assert "Scheduled maintenance (28.0 h excused) 38.0" in page and "A 20.0 0.0 10.0" in page
    # One more hour is excused, in which C stood still in its mode.
    assert "1 − 10.0 h ÷ (2,469.0 h − 29.0 h)" in page and "allowance has run out for A;" in page
    heading, *stops = book["Stops"].values
    stops = [dict(zip(heading, row, strict=True)) for row in stops]
    assert [(stop["excused"], stop["hours not excused"]) for stop in stops] == [(False, 10), (True, 0)]
    assert (stops[0]["start, local"].hour, stops[0]["start, UTC"].hour) == (1, 0)
    assert record["stops"][0]["start_time"] == "2021-03-03T00:00:00"


def test_a_turbine_out_of_service_is_neither_missing_nor_listed(farm):
    _, page, _ = issued(farm, "2021-03")
    assert "D was in service for only a part of the month, from 1 Mar 2021 to 10 Mar 2021" in page
    for text in (page, " ".join(cli("status", farm).split())):
        assert re.search(r"D produced in \d+ rows outside its time in service, from 11 Mar 2021", text)
    april = month_of(farm, 4)
    assert [row.turbine for row in april.turbines] == ["A", "B", "C"]
    assert (april.totals.no_data_hours, april.notices) == (0, [])


def test_rows_that_begin_late_need_a_start_of_service():
    last = datetime(2021, 3, 1)
    spans = {"A": (datetime(2021, 1, 1), last), "B": (datetime(2021, 2, 1), last)}
    (notice,) = settings_notices(settings(), spans, last.date())
    assert notice.startswith("The rows of B (2021-02-01) begin after the farm's")
    told = settings(turbines={"B": {"in_service": {"start": date(2021, 2, 1)}}})
    assert settings_notices(told, spans, last.date()) == []


def test_the_largest_losses_are_events_and_modes_with_usable_ids(farm):
    march, april = month_of(farm, 3), month_of(farm, 4)
    (mode,) = (loss for loss in march.largest_losses if loss.what == "Operating mode: Night")
    assert (mode.turbines, mode.reference) == (["C"], None)
    assert mode.mwh == pytest.approx(march.totals.curtailed_mwh)
    stops = april.largest_losses[0]
    assert (stops.turbines, stops.what) == (["A", "B"], "2 stops, forced outage and grid: Gearbox")
    assert stops.mwh == pytest.approx(april.totals.stopped_mwh)
    assert sum(loss.mwh for loss in april.largest_losses) <= sum(april.totals.mwh_by_category.values()) + 1e-6
    assert "Gearbox" in cli("incident", farm, stops.reference)


def test_a_farms_cap_is_one_line_before_and_after_it_is_allocated(farm, monkeypatch):
    def caps():
        losses = json.loads(cli("monthly", farm, "2021-04", "--json"))["largest_losses"]
        return [loss for loss in losses if loss["began"] >= "2021-04-19"]

    leave_out_dagster(monkeypatch)
    (before,) = caps()
    span = "--from", "2021-04-20 02:00", "--to", "2021-04-25 02:00", "--category", "grid"
    output = cli("allocate", farm, *span)
    (after,) = caps()
    assert (before["what"], after["what"]) == ("Power cap", "Curtailment, grid")
    assert before["turbines"] == after["turbines"] == ["A", "B", "C"]
    assert after["mwh"] == pytest.approx(before["mwh"], rel=0.1) and after["reference"] in output


def test_the_files_in_monthly_follow_the_report(farm):
    cli("monthly", farm, "2021-05")
    write_settings(farm, **SETTINGS | {"budget": {"mwh_by_month": [1234] * 12}})
    farm_report(FarmFolder.at(farm))
    page, in_report = farm / "monthly" / "2021-05.html", farm / "report" / "months" / "2021-05.html"
    assert "1,234.0" in page.read_text() and page.read_text().split("<title>")[1] in in_report.read_text()
    assert dict(load_workbook(page.with_suffix(".xlsx"))["Summary"].values)["budget: budget_mwh"] == 1234
    write_settings(farm, **SETTINGS)
    cli("monthly", farm, "2021-05")
    assert "1,234.0" not in in_report.read_text()
    page.with_suffix(".xlsx").unlink()
    farm_report(FarmFolder.at(farm))
    assert page.with_suffix(".xlsx").exists()


def test_the_page_says_when_its_workbook_could_not_be_replaced(farm):
    folder = FarmFolder.at(farm)
    (farm / "monthly" / "2021-05.xlsx").mkdir(parents=True)
    refresh_month(folder, folder.settings(), month_of(farm, 5))
    assert "The workbook beside this page is older" in (farm / "monthly" / "2021-05.html").read_text()


def test_a_stop_that_the_log_leaves_open_keeps_its_category(farm):
    LOG.assign(**{"Timestamp end": [*LOG["Timestamp end"][:-1], ""]}).to_csv(
        farm / "scada" / "status.csv", index=False
    )
    assert [(stop.category, stop.hours) for stop in month_of(publish_farm(farm), 5).stops] == [
        ("forced_outage", 144)
    ]


@pytest.mark.parametrize(
    ("kept", "month", "notice"),
    [
        ([0, 1, 3], 4, "The status log of A ends on 3 Mar 2021. After that, 288.0 hours of stops"),
        ([1, 2, 3, 4], 3, "The status log of A begins on 3 Apr 2021. Before that, 30.0 hours of stops"),
        ([1, 3], 3, "The status log has no entry for A, whose 30.0 hours of stops"),
        ([], 3, None),
    ],
)
def test_a_log_that_misses_a_months_stops_is_named(farm, kept, month, notice):
    (log := farm / "scada" / "status.csv").unlink()
    if kept:
        LOG.iloc[kept].to_csv(log, index=False)
    found = [text for text in month_of(publish_farm(farm), month).notices if "status log" in text]
    assert [text.split(" have no known cause")[0] for text in found] == ([notice] if notice else [])
