"""Quarters, years and contract years, the portfolio's figures and a stop's pack, on a year of hourly rows."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date, datetime

import pandas as pd
import pytest
from openpyxl import load_workbook

from wind_assets.errors import ArgumentError
from wind_assets.farm.folder import FarmFolder
from wind_assets.records.periods import parse_period
from wind_assets.report.build import build_report
from wind_assets.report.evidence import stop_pack_html
from wind_assets.results.evidence import gather_stop_pack
from wind_assets.results.month import read_month
from wind_assets.services.results import farm_report
from wind_assets.storage import warehouse
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli, make_farm, write_settings
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, settings, simulated

END = date(2022, 2, 20)
# In UTC. The second stop crosses a quarter's end, the third the autumn's change of clocks and a month's end.
LOG = pd.DataFrame(
    [
        ("A", "2021-02-15 11:00", "2021-02-16 11:00", "Stop", "Service", "Scheduled maintenance"),
        ("A", "2021-03-27 12:00", "2021-04-02 00:00", "Stop", "=Gearbox <b>", "Forced outage"),
        ("B", "2021-10-30 12:00", "2021-11-01 12:00", "Stop", "Grid loss", "Grid"),
        ("A", "2021-12-01 00:00", "2021-12-01 18:00", "Stop", "Service", "Scheduled maintenance"),
        ("B", "2022-02-19 00:00", None, "Stop", "Converter", "Forced outage"),
        ("A", "2021-03-25 00:00", "2021-03-25 01:00", "Warning", "Oil is hot", None),
    ],
    columns=["Turbine", "Timestamp start", "Timestamp end", "Status", "Message", "IEC category"],
)
BUDGET = [1000 + 10 * month for month in range(12)]
SETTINGS = {
    "start": REFERENCE["start"],
    "end": END,
    "reference": REFERENCE,
    "turbine": {"rated_power_kw": RATED_KW},
    "timezone": "Europe/Berlin",
    "price": {"per_mwh": 50, "currency": "EUR"},
    "contract": {"guarantee_pct": 97, "year_starts": "02-16", "maintenance_allowance_hours": 20},
    "budget": {"mwh_by_month": BUDGET},
}


@pytest.fixture(scope="session")
def year_farm(built_once):
    """B has no rows during its stop in October."""

    def build(root):
        rows = simulated("AB", end=END)
        for turbine, start, end in LOG.iloc[:5, :3].fillna("2023").itertuples(index=False):
            rows.loc[during(rows, turbine, start, end), "power_kw"] = 0
        make_farm(root, rows[~during(rows, *LOG.iloc[2, :3])], **SETTINGS)
        LOG.to_csv(root / "scada" / "status.csv", index=False)
        publish_farm(root)

    return built_once("year", build)


@pytest.fixture
def farm(year_farm, tmp_path):
    return shutil.copytree(year_farm, tmp_path / "farm")


def report(root, name):
    folder = FarmFolder.at(root)
    with warehouse.reading(folder) as tables:
        return read_month(tables, folder.settings(), parse_period(name, folder.settings()), [])


def text_of(path):
    return " ".join(re.sub("<[^>]+>", " ", path.read_text().partition("<body")[2]).split())


def stop_id(root, month, message):
    return next(stop.outage_id for stop in report(root, month).stops if stop.message == message)


def sheet(path, name):
    return pd.read_excel(path, name, engine="openpyxl")


@pytest.mark.parametrize(
    ("text", "name", "first", "last"),
    [
        ("2021-3", "2021-03", "2021-03-01", "2021-03-31"),
        ("2024-02", "2024-02", "2024-02-01", "2024-02-29"),
        ("2021-q4", "2021-Q4", "2021-10-01", "2021-12-31"),
        ("2021", "2021", "2021-01-01", "2021-12-31"),
        ("Contract-2023", "contract-2023", "2023-03-01", "2024-02-29"),
    ],
)
def test_a_period_is_read_from_its_name(text, name, first, last):
    period = parse_period(text, settings(contract={"guarantee_pct": 97, "year_starts": "03-01"}))
    assert (period.name, str(period.first_day), str(period.last_day)) == (name, first, last)


@pytest.mark.parametrize("text", ["", "2021-13", "2021-Q5", "21", "2021-03-01", "../2021", "contract-2021"])
def test_other_names_are_refused_with_a_remedy(text):
    with pytest.raises(ArgumentError, match="has no contract" if "contract" in text else "Give a month"):
        parse_period(text, settings())


def test_quarters_and_years_are_the_sums_of_their_months(year_farm):
    months = [report(year_farm, f"2021-{number:02}") for number in range(1, 13)]
    for name, parts in {"2021-Q1": months[:3], "2021-Q4": months[9:], "2021": months}.items():
        whole = report(year_farm, name)
        for part in ("totals", "budget", "contract"):
            for key, value in vars(getattr(whole, part)).items():
                if key.endswith(("_mwh", "_hours")) and "shortfall" not in key and value is not None:
                    assert value == pytest.approx(sum(vars(getattr(month, part))[key] for month in parts)), (
                        key
                    )
        assert [(line.totals, line.budget_mwh, line.contract) for line in whole.months] == [
            (month.totals, month.budget.budget_mwh, month.contract) for month in parts
        ]
        stops = pd.DataFrame(vars(stop) for month in parts for stop in month.stops).groupby("outage_id")
        for key in ("hours", "lost_energy_mwh", "counted_hours"):
            found = sorted((stop.outage_id, vars(stop)[key]) for stop in whole.stops)
            assert [value for _, value in found] == pytest.approx(list(stops[key].sum()))
    assert whole.totals.shortfall_mwh == pytest.approx(sum(month.totals.shortfall_mwh for month in months))
    assert [stop.hours for stop in whole.stops if stop.message] == [24, 132, 48, 18]
    # The first local hour of the year lies before the farm's start.
    assert whole.totals.data_hours + whole.totals.no_data_hours == 2 * (8760 - 1)
    assert whole.budget.budget_mwh == sum(BUDGET)


def test_a_contract_year_from_mid_month_is_the_one_that_its_last_month_closes(year_farm):
    year, before = report(year_farm, "contract-2021"), report(year_farm, "contract-2020")
    assert year.contract == report(year_farm, "2022-02").closed_contract_year
    assert before.contract == report(year_farm, "2021-Q1").closed_contract_year
    assert year.complete and year.totals.data_hours == 2 * 8760
    # Half of the first service lies in each year, so 12 + 18 hours meet the allowance of 20.
    assert [(row.used_hours, row.exceeded_hours) for row in year.contract.allowances] == [(20, 10), (0, 0)]
    assert year.contract.availability == pytest.approx(1 - (132 + 10) / (2 * 8760 - 48 - 20), abs=1e-4)
    first, last = year.months[0], year.months[-1]
    assert (len(year.months), first.first_day, last.last_day) == (13, date(2021, 2, 16), date(2022, 2, 15))
    assert first.budget_mwh == pytest.approx(BUDGET[1] * 13 / 28)
    assert year.budget.budget_mwh == pytest.approx(sum(BUDGET))
    assert before.budget.budget_mwh == pytest.approx(BUDGET[0] + BUDGET[1] * 15 / 28)


@pytest.mark.parametrize(
    ("name", "kind", "phrases"),
    [
        ("2021-Q4", "quarter", ["Quarterly report", "November 2021", "Open at the quarter's end"]),
        ("2022", "year", ["the year is not complete", "cover only 1 Jan 2022 to 21 Feb 2022"]),
        ("contract-2020", "contract year", ["cover only 1 Jan 2021 to 15 Feb 2021", "Maintenance allowance"]),
        ("contract-2022", "contract year so far", ["not complete", "Maintenance allowance"]),
    ],
)
def test_the_page_speaks_of_its_own_period(farm, name, kind, phrases):
    record = json.loads(cli("monthly", farm, name, "--json"))
    page = text_of(farm / "monthly" / f"{name}.html").replace("&#39;", "'")
    assert record["month"] == name and page.count(f"availability for the {kind}") >= 1
    assert [phrase for phrase in phrases if phrase not in page] == []
    assert not re.search(r"(the|this) month\b(?!'s other hours)", page)
    assert len(sheet(record["workbook"], "Months")) == len(record["months"])


def test_a_years_files_follow_notes_and_serve_as_an_allocation_table(farm, tmp_path, monkeypatch):
    leave_out_dagster(monkeypatch)
    farm_report(FarmFolder.at(farm))
    path = json.loads(cli("monthly", farm, "contract-2021", "--json"))["workbook"]
    name = stop_id(farm, "2021-10", "Grid loss")
    cli("incident", farm, name, "--note", "Line down")
    assert sheet(path, "Stops").set_index("outage_id").loc[name, "notes"] == "Line down"
    book = load_workbook(path)
    next(row for row in book["Stops"] if row[0].value == name)[8].value = "forced_outage"
    book.save(tmp_path / "edited.xlsx")
    cli("allocate", farm, "--table", tmp_path / "edited.xlsx")
    farm_report(FarmFolder.at(farm))
    assert sheet(path, "Stops").set_index("outage_id").loc[name, "hours not excused"] == 48


def test_the_portfolio_has_each_farms_own_figures_without_numpy(farm, tmp_path):
    plain = shutil.copytree(farm, tmp_path / "plain")
    write_settings(plain, **{key: SETTINGS[key] for key in SETTINGS.keys() - {"contract", "budget"}})
    code = (
        "import sys; from wind_assets.cli.main import main; "
        "main(['status', *sys.argv[1:], '--json'], standalone_mode=False); assert 'numpy' not in sys.modules"
    )
    output = subprocess.run([sys.executable, "-c", code, farm, plain], capture_output=True, check=True).stdout
    latest = {row["folder"]: row["latest_month"] for row in json.loads(output)["farms"]}
    own, found = json.loads(cli("monthly", farm, "2022-01", "--json")), latest[str(farm)]
    assert latest[str(plain)] is None
    assert (found["month"]["totals"], found["month"]["contract"]) == (own["totals"], own["contract"])
    assert found["year"]["budget_mwh"] == own["budget_year"]["budget_mwh"]
    assert found["contract_year"] == own["contract_year"]
    cli("report", farm, plain, "--output", tmp_path / "all.html")
    line = f"Contract year, 16 Feb 2021 to 31 Jan 2022 {own['contract_year']['availability']:.2%}, met"
    assert line in text_of(tmp_path / "all.html") and line in " ".join(cli("status", farm, plain).split())


def test_a_new_day_rereads_only_the_drafts_that_it_can_change(farm, monkeypatch):
    leave_out_dagster(monkeypatch)
    folder, names, read = FarmFolder.at(farm), ("2021-Q1", "2021-10", "2022-01", "2022-02"), []
    log, entries = farm / "scada" / "status.csv", LOG.copy()
    for name in names:
        cli("monthly", farm, name)

    def reread_after(day):
        write_settings(farm, **SETTINGS | {"end": None})
        rows = simulated("AB", end=date(2022, 2, day))
        rows[rows["timestamp"] >= f"2022-02-{day}"].to_csv(farm / "scada" / f"{day}.csv", index=False)
        entries.to_csv(log, index=False)
        read.clear()
        build_report(FarmFolder.at(publish_farm(farm)), folder.settings())
        return sorted(read)

    def counted_read(tables, settings, period, incidents):
        read.append(period.name)
        return read_month(tables, settings, period, incidents)

    monkeypatch.setattr("wind_assets.report.month.read_month", counted_read)
    assert reread_after(21) == sorted(names)
    assert reread_after(22) == ["2022-02"]
    entries.loc[2, "Message"] = "Line fault"
    assert reread_after(23) == ["2021-10", "2022-01", "2022-02"]
    for name in names:
        kept = (page := farm / "monthly" / f"{name}.html").read_text("utf-8")
        cli("monthly", farm, name)
        assert page.read_text("utf-8") == kept


def test_a_stops_pack_has_the_months_figures_and_what_an_allocation_would_make_of_them(farm, monkeypatch):
    leave_out_dagster(monkeypatch)
    name = stop_id(farm, "2021-03", "=Gearbox <b>")
    cli("evidence", farm, name.upper())
    page, workbook = (farm / "evidence" / f"{name}.{kind}" for kind in ("html", "xlsx"))
    periods = sheet(workbook, "Periods").set_index("period")
    assert list(periods.index) == ["2021-03", "2021-04", "contract-2021"]
    for period, row in periods.iterrows():
        own = report(farm, period)
        stop = next(stop for stop in own.stops if stop.outage_id == name)
        assert [row["hours"], row["lost_energy_mwh"], row["contract: availability"]] == pytest.approx(
            [stop.hours, stop.lost_energy_mwh, own.contract.availability]
        )
        assert row["lost_revenue"] == pytest.approx(50 * stop.lost_energy_mwh)
    energy = sheet(workbook, "Energy")
    assert (energy["potential_mwh"] - energy["produced_mwh"]).sum() == pytest.approx(stop.lost_energy_mwh)
    assert sheet(workbook, "Log")["message"].tolist() == ["=Gearbox <b>"]
    for phrase in (
        "2021-03-27 13:00 CET",
        "2021-04-02 02:00 CEST",
        "The status log",
        "Oil is hot",
        "&lt;b&gt;",
    ):
        assert phrase in text_of(page)

    cli("allocate", farm, "--stop", name, "--category", "force_majeure", "--note", "Lightning")
    for period, row in periods.iterrows():
        assert row["if_excused: availability"] == pytest.approx(report(farm, period).contract.availability)
    allocation = report(farm, "2021-03").allocations[0].incident_id
    cli("evidence", farm, name)
    assert f"The allocation {allocation}" in text_of(page) and "which the contract excuses" in text_of(page)
    cli("allocate", farm, "--undo", allocation)
    cli("evidence", farm, name)
    assert sheet(workbook, "Journal")["action"].tolist() == ["allocated", "withdrawn"]


@pytest.mark.parametrize(
    ("month", "message", "phrase", "end"),
    [
        ("2021-10", "Grid loss", "48.0 hours have no power reading", datetime(2021, 11, 1, 12)),
        ("2022-02", "Converter", "Still open where the data ends", None),
    ],
)
def test_a_stop_without_rows_or_without_an_end_has_a_pack(farm, month, message, phrase, end):
    name = stop_id(farm, month, message)
    cli("evidence", farm, name)
    text = text_of(farm / "evidence" / f"{name}.html")
    assert phrase in text and ". Each hour" in text
    assert dict(load_workbook(farm / "evidence" / f"{name}.xlsx")["Summary"].values)["end_time"] == end


def test_a_pack_needs_no_row_of_any_turbine(year_farm):
    folder = FarmFolder.at(year_farm)
    with warehouse.reading(folder) as tables:
        pack = gather_stop_pack(tables, folder.settings(), stop_id(year_farm, "2021-10", "Grid loss"))
    assert "Its potential" in stop_pack_html(replace(pack, rows=pack.rows.iloc[:0]))
