"""The owner's month through its commands: `allocate`, `incident` on a stop, and `monthly`."""

import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook

from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli, make_farm, query, write_rows, write_settings
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, simulated

END = date(2021, 3, 31)
ROWS = simulated("ABC", minutes=10, end=END)
LOG = pd.DataFrame(
    [
        ("A", "2021-03-03 10:04:00", "2021-03-04 02:33:00", "Pitch fault", "Forced outage"),
        ("A", "2021-03-04 02:00:00", "2021-03-04 05:12:00", "Manual stop", "Scheduled Maintenance"),
        (
            "B",
            "2021-03-10 00:00:00",
            "2021-03-12 12:00:00",
            "=Icing <b>",
            "Out of Environmental Specification",
        ),
        ("C", "2021-03-20 08:00:00", "2021-03-21 08:00:00", "Converter", "Forced outage"),
    ],
    columns=["Turbine", "Timestamp start", "Timestamp end", "Message", "IEC category"],
).assign(Status="Stop")
SETTINGS = {
    "start": REFERENCE["start"],
    "end": END,
    "reference": REFERENCE,
    "turbine": {"rated_power_kw": RATED_KW},
    "timezone": "Europe/Berlin",
    "price": {"per_mwh": 100},
    "contract": {"guarantee_pct": 99},
    "budget": {"mwh_by_month": [2000] * 12},
}
MARCH_HOURS = 3 * 743
SPAN = ["--from", "2021-03-20 09:00", "--to", "2021-03-20 20:00Z", "--category", "grid"]


@pytest.fixture(scope="session")
def logged_farm(built_once):
    """The log's stops are in the rows, but C's took the SCADA down with it."""

    def build(root):
        stops = [during(ROWS, *event) for event in LOG.iloc[:, :3].itertuples(index=False)]
        rows = ROWS.assign(power_kw=ROWS["power_kw"].mask(np.any(stops, axis=0), 0))[~stops[-1]]
        make_farm(root, rows, **SETTINGS)
        LOG.to_csv(root / "scada" / "status.csv", index=False)
        publish_farm(root)

    return built_once("logged", build)


@pytest.fixture
def farm(logged_farm, tmp_path, monkeypatch):
    leave_out_dagster(monkeypatch)
    return shutil.copytree(logged_farm, tmp_path / "farm")


def march(root):
    return json.loads(cli("monthly", root, "2021-03", "--json"))


def test_the_month_agrees_with_a_plain_calculation_from_the_log(farm):
    month, counted = march(farm), 19 + 8 / 60 + 24
    availability, contract, budget = 1 - counted / (MARCH_HOURS - 60), month["contract"], month["budget"]
    assert contract["availability"] == pytest.approx(availability, abs=1e-4)
    assert contract["shortfall_money"] == pytest.approx(
        100 * budget["produced_mwh"] * (0.99 / contract["availability"] - 1)
    )
    assert budget["wind_mwh"] + budget["own_losses_mwh"] + budget["no_data_mwh"] == pytest.approx(
        budget["produced_mwh"] - 2000
    )
    assert (month["budget_year"]["budget_mwh"], month["totals"]["stated_hours"]) == (6000, pytest.approx(24))
    assert [(pytest.approx(budget["produced_mwh"]),)] == query(
        farm, "SELECT sum(produced_mwh) FROM monthly_energy WHERE month = '2021-03-01'"
    )

    heading, *stops = load_workbook(month["workbook"])["Stops"].iter_rows()
    cells = [dict(zip((cell.value for cell in heading), row, strict=True)) for row in stops]
    assert [row["category"].value for row in cells] == [
        "forced_outage",
        "scheduled_maintenance",
        "environment",
        "forced_outage",
    ]
    assert sum(row["hours in the month"].value for row in cells if not row["excused"].value) == pytest.approx(
        contract["counted_hours"]
    )
    assert (cells[2]["message"].value, cells[2]["message"].data_type) == ("=Icing <b>", "s")
    page = (farm / "monthly" / "2021-03.html").read_text()
    assert "=Icing &lt;b&gt;" in page and f"÷ (2,229.0 h − 60.0 h) = {100 * availability:.2f}%" in page


def test_without_a_budget_or_a_contract_those_parts_are_left_out(farm):
    write_settings(farm, **SETTINGS | {"contract": None, "budget": None})
    assert "wind-assets run" in cli("monthly", farm, "2021-03", code=1)
    cli("run", farm)
    assert (march(farm)["contract"], march(farm)["budget_year"]) == (None, None)
    page = (farm / "monthly" / "2021-03.html").read_text().lower()
    assert "budget" not in page and "guarantee" not in page
    assert "from 2021-01 to 2021-04" in cli("monthly", farm, "2022-01", code=1)


def test_a_contract_year_may_begin_within_a_month(farm):
    write_settings(
        farm, **SETTINGS | {"contract": {"guarantee_pct": 99, "basis": "energy", "year_starts": "03-15"}}
    )
    cli("run", farm)
    year = march(farm)["contract_year"]
    assert (year["first_day"], year["counted_hours"], year["data_hours"]) == (
        "2021-03-15",
        pytest.approx(24),
        pytest.approx(3 * (17 * 24 - 1)),
    )
    assert year["availability"] == pytest.approx(
        year["produced_mwh"] / (year["produced_mwh"] + year["counted_mwh"])
    )


def test_an_allocation_is_recorded_followed_and_taken_back(farm):
    before = query(farm, "FROM outages")
    output = cli("allocate", farm, *SPAN, "--turbine", "c", "--note", "Line #4 down")
    assert "Grid: +12.0 hours" in output and "Forced outage: -12.0 hours" in output
    ((name, note, author, time),) = query(farm, "SELECT incident_id, note, author, time FROM journal")
    assert note == "Line #4 down" and author and time and name in cli("allocate", farm)
    assert query(farm, "SELECT category, round(hours) FROM outages WHERE turbine = 'C'") == [
        ("grid", 12),
        ("forced_outage", 12),
    ]
    assert "changes nothing" in cli("allocate", farm, *SPAN, "--turbine", "C")
    cli("allocate", farm, "--undo", name)
    assert query(farm, "FROM outages") == before


def test_a_stop_is_allocated_by_its_id_and_no_other_moves(farm):
    stops = "SELECT outage_id, hours, category FROM outages"
    (stop_id, hours, _), *others = query(farm, stops)
    reply = cli("allocate", farm, "--stop", stop_id, "--category", "suspended")
    assert "2021-03-03 11:04 CET to 2021-03-04 03:33 CET" in reply
    assert query(farm, stops) == [(stop_id, pytest.approx(hours), "suspended"), *others]


def test_an_open_stop_is_allocated_up_to_its_newest_row(farm):
    is_stopped = (ROWS["turbine"] == "B") & (ROWS["timestamp"] >= ROWS["timestamp"].max().floor("D"))
    last_month = ROWS["timestamp"] >= pd.Timestamp(END).replace(day=1)
    write_rows(farm, ROWS.assign(power_kw=ROWS["power_kw"].mask(is_stopped, 0))[last_month])
    cli("run", farm)
    stop = "SELECT outage_id, category FROM outages WHERE end_time IS NULL"
    ((stop_id, _),) = query(farm, stop)
    cli("allocate", farm, "--stop", stop_id, "--category", "suspended")
    assert query(farm, stop) == [(stop_id, "suspended")]


def test_only_an_allocation_that_is_an_order_has_the_fleet_surveyed_again(farm):
    remembered = "SELECT fingerprint FROM bookkeeping.partitions WHERE stage = 'fleet_survey' ORDER BY 1"
    before = query(farm, remembered)
    cli("allocate", farm, *SPAN[:-1], "scheduled_maintenance")
    assert query(farm, remembered) == before != []
    cli("allocate", farm, *SPAN)
    assert query(farm, remembered) != before


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_spans_come_in_bulk_and_one_that_meets_nothing_is_reported(farm, tmp_path, kind):
    rows = [
        ["From", "To", "Turbine", "Note"],
        ["10.03.2021 01:00", "11.03.2021 01:00", "A, B", "Süd"],
        ["01.02.2021 00:00", "02.02.2021", "A", ""],
    ]
    table = tmp_path / f"orders.{kind}"
    if kind == "csv":
        table.write_bytes("\r\n".join(";".join(row) for row in rows).encode("cp1252"))
    else:
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(table)
    output = cli("allocate", farm, "--table", table, "--category", "Force Majeure")
    assert "Force majeure: +24.0 hours" in output and output.count("changes nothing") == 1
    assert query(farm, "SELECT note, problem IS NULL FROM journal") == [("Süd", True), (None, False)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["--category", "gird"], "Did you mean grid?"),
        (["--to", "2021-03-19"], "must end after it begins"),
        (["--from", "yesterday"], "is not a date"),
        (["--turbine", "Z"], "The farm has A, B, C"),
        (["--from", "2031-01-01", "--to", "2031-01-02"], "after the farm's end"),
    ],
)
def test_a_bad_span_changes_nothing(logged_farm, changes, message):
    assert message in cli("allocate", logged_farm, *SPAN, *changes, code=1)
    assert not (logged_farm / "journal.yaml").exists()


def test_one_bad_row_keeps_the_whole_table_out(logged_farm, tmp_path):
    (tmp_path / "orders.csv").write_text(
        "from,to,category\n2021-03-01,2021-03-02,grid\n\n2021-03-05,2021-03-06,wind\n"
    )
    assert "orders.csv, line 4: " in cli("allocate", logged_farm, "--table", tmp_path / "orders.csv", code=1)
    assert not (logged_farm / "journal.yaml").exists()


def test_a_stop_takes_notes_and_states_and_keeps_them_when_its_start_moves(farm):
    ((name,),) = query(farm, "SELECT outage_id FROM outages WHERE turbine = 'C'")
    assert "Crane booked" in cli("incident", farm, name, "--acknowledge", "--note", "Crane booked")
    LOG.replace("2021-03-20 08:00:00", "2021-03-20 08:20:00").to_csv(
        farm / "scada" / "status.csv", index=False
    )
    cli("run", farm)
    ((moved, state),) = query(farm, "SELECT outage_id, state FROM outages WHERE turbine = 'C'")
    assert moved != name and state == "acknowledged" and march(farm)["stops"][-1]["notes"] == ["Crane booked"]
    assert f"{moved}.html" in cli("evidence", farm, name)
