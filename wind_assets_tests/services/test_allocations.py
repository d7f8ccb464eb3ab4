"""What `allocate` says, its dry run, and saying the same thing twice."""

import json
import shutil
from datetime import date, datetime, timedelta

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Allocation, append_entries, read_journal
from wind_assets.orchestration.jobs import _FIELDS, _record
from wind_assets.report.build import build_report
from wind_assets.services import allocations
from wind_assets.services.allocations import preview, record, request_allocation, request_table
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli, make_farm, query, write_rows
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, simulated

END = date(2021, 4, 30)
STOP = {"start": "2021-03-31 12:00", "end": "2021-04-01 18:00", "turbines": ["A"]}
"""A stop in local time: 12 hours of March, and 18 of April, in which a contract year begins."""
SPAN = ["--from", STOP["start"], "--to", STOP["end"], "--turbine", "A", "--category", "grid"]
MARCH_HOURS, APRIL_HOURS = 3 * 743, 3 * 720


def rows_with_stops(*stops):
    rows = simulated("ABC", end=END)
    for stop in (("A", "2021-03-31 10:00", "2021-04-01 16:00"), *stops):
        rows.loc[during(rows, *stop), ["wind_speed_ms", "power_kw"]] *= [1, 0]
        rows.loc[during(rows, *stop), "wind_speed_ms"] += 3
    return rows


@pytest.fixture(scope="session")
def stopped_farm(built_once):
    settings = {
        "start": REFERENCE["start"],
        "end": END,
        "reference": REFERENCE,
        "turbine": {"rated_power_kw": RATED_KW},
        "timezone": "Europe/Berlin",
        "contract": {"guarantee_pct": 99.5, "year_starts": "04-01"},
    }
    return built_once("stopped", lambda root: publish_farm(make_farm(root, rows_with_stops(), **settings)))


@pytest.fixture
def folder(stopped_farm, tmp_path, monkeypatch):
    leave_out_dagster(monkeypatch)
    return FarmFolder.at(shutil.copytree(stopped_farm, tmp_path / "farm"))


def files(folder):
    """All files but the locks and the cache of the exports."""
    paths = (path for path in folder.root.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: path.read_bytes() for path in paths if folder.state / "exports" not in path.parents}


def monthly(folder, month):
    return json.loads(cli("monthly", folder.root, month, "--json"))


def say(folder, category, **span):
    record(folder, request := request_allocation(folder, category, **STOP | span))
    return request


def test_the_effect_is_that_of_a_plain_calculation_and_of_the_monthly_report(folder):
    effect = preview(folder, request_allocation(folder, "grid", **STOP))
    (march, april), (closed_year, new_year) = effect.months, effect.contract_years
    for month, hours, total in ((march, 12, MARCH_HOURS), (april, 18, APRIL_HOURS)):
        assert [(move.before, move.after, move.hours) for move in month.moves] == [("unknown", "grid", hours)]
        assert month.contract_before.availability == pytest.approx(1 - hours / total)
        assert (month.contract_before.verdict, month.contract_after.verdict) == ("missed", "met")
    assert (closed_year.last_day, new_year.first_day) == (date(2021, 3, 31), date(2021, 4, 1))
    before = monthly(folder, "2021-03")
    assert closed_year.contract_before.availability == before["contract_year"]["availability"]
    assert "From reason unknown to grid: 12.0 hours" in cli("allocate", folder.root, *SPAN)
    after = monthly(folder, "2021-03")
    assert closed_year.contract_after.availability == after["contract_year"]["availability"] == 1
    assert march.moves[0].mwh == pytest.approx(after["totals"]["mwh_by_category"]["grid"])
    assert [(row.category, row.hours_after, row.mwh_after) for row in march.categories] == [
        (name, after["totals"]["hours_by_category"][name], after["totals"]["mwh_by_category"][name])
        for name in ("grid", "unknown")
    ]


@pytest.mark.parametrize("way", ["--stop", "--table", "--undo"])
def test_a_dry_run_says_the_same_and_changes_no_file(folder, tmp_path, way):
    (table := tmp_path / "orders.csv").write_text(f"from,to,WTG\n{STOP['start']},{STOP['end']},A\n")
    ((stop_id,),) = query(folder.root, "SELECT outage_id FROM outages")
    if way == "--undo":
        arguments = [way, say(folder, "grid").added[0].allocation_id]
    else:
        arguments = [way, table if way == "--table" else stop_id, "--category", "grid"]
    before = files(folder)
    dry = cli("allocate", folder.root, *arguments, "--dry-run")
    assert files(folder) == before and "grid: 18.0 hours" in dry.replace(" to reason unknown", "")
    assert cli("allocate", folder.root, *arguments).splitlines()[:-1] == dry.splitlines()[:-1]
    assert query(folder.root, "SELECT outage_id FROM outages") == [(stop_id,)]


def test_rows_and_entries_that_the_tables_lack_are_on_both_sides(folder):
    write_rows(folder.root, rows_with_stops(("B", "2021-03-10", "2021-03-11")))
    say(folder, "suspended")
    march = preview(folder, request_allocation(folder, "grid", **STOP)).months[0]
    assert [(move.before, move.after, move.hours) for move in march.moves] == [("suspended", "grid", 12)]
    assert march.contract_before.availability == pytest.approx(1 - 36 / MARCH_HOURS)
    assert march.contract_after.availability == pytest.approx(1 - 24 / (MARCH_HOURS - 12))


def test_a_stop_that_begins_within_a_row_keeps_its_id_and_its_hours_under_an_order(folder):
    rows = rows_with_stops()
    rows.loc[during(rows, "A", "2021-03-31 09:00", "2021-03-31 10:00"), "power_kw"] *= 0.25
    write_rows(folder.root, rows)
    stops = "SELECT outage_id, hours, category FROM outages"
    ((stop_id, hours, _),) = query(publish_farm(folder.root), stops)
    record(folder, request_allocation(folder, "grid", stop_id=stop_id))
    assert hours == pytest.approx(30.75, abs=0.05)
    assert query(publish_farm(folder.root), stops) == [(stop_id, pytest.approx(hours, abs=0.01), "grid")]


def test_the_reply_has_no_empty_moves_and_no_untouched_year(folder):
    span = ["--from", "2021-03-31 23:59", "--turbine", "A", "--category", "grid", "--dry-run"]
    reply = cli("allocate", folder.root, *span, "--to", "2021-04-01 05:00")
    assert "Less than 0.05 hours and MWh change their category." in reply and " 0.0 hours" not in reply
    effect = preview(folder, request_allocation(folder, "suspended", **STOP | {"end": "2021-04-01"}))
    assert [year.last_day for year in effect.contract_years] == [date(2021, 3, 31)]
    idle = preview(
        folder,
        request_allocation(
            folder, "suspended", start="2021-03-31 13:00", end="2021-03-31 14:00", turbines=["B"]
        ),
    )
    assert idle.contract_years == []


def test_a_night_on_one_date_is_refused_with_the_remedy(folder, tmp_path):
    (table := tmp_path / "orders.csv").write_text("Date,From,To,Category\n2021-03-20,22:00,02:00,grid\n")
    assert "a column End date" in cli("allocate", folder.root, "--table", table, code=1)
    table.write_text("Start date,From,End date,To,Category\n2021-03-20,22:00,2021-03-21,02:00,grid\n")
    (span,) = request_table(folder, table).added
    assert (span.start, span.end) == (datetime(2021, 3, 20, 21), datetime(2021, 3, 21, 1))


def test_a_span_past_the_newest_row_is_said_to_wait_for_rows(folder):
    span = ["--from", "2021-04-30 22:00", "--to", "2021-05-03", "--turbine", "B", "--category", "requested"]
    reply = cli("allocate", folder.root, *span, "--dry-run")
    assert "The rows of B end at 2021-05-01 02:00 CEST" in reply and "changes nothing" not in reply


def test_the_launchpad_says_the_same_and_its_allocation_waits_to_be_computed(folder):
    build_report(folder, folder.settings())
    pages = {path: path.read_bytes() for path in (folder.report / "months").iterdir()}
    form = {"action": "allocated", "from": STOP["start"], "to": STOP["end"], "category": "grid"}
    dry = cli("allocate", folder.root, *SPAN, "--dry-run")
    logged = _record(folder, dict.fromkeys(_FIELDS, "") | form | {"turbines": "A", "again": False})
    assert logged.splitlines()[:-1] == dry.splitlines()[:-1]
    listing, index = cli("allocate", folder.root), build_report(folder, folder.settings()).read_text()
    for text in (listing, index):
        assert "2021-03-31 12:00 CEST" in text and "not computed yet" in text and "--undo" not in text
    assert "journal.yaml has changed" in index and "farm.yaml has changed" not in index
    assert {path: path.read_bytes() for path in (folder.report / "months").iterdir()} == pages != {}
    publish_farm(folder.root)
    assert query(folder.root, "SELECT problem FROM journal") == [(None,)]


# --- Saying it twice ---


def test_importing_again_undoes_no_correction(folder, tmp_path):
    (table := tmp_path / "orders.csv").write_text(
        "from,to,category\n2021-03-01,2021-03-03,grid\n2021-03-02,2021-03-04,requested\n"
        "2021-03-10,2021-03-11,grid\n2021-03-12,2021-03-13,grid\n2021-03-14,2021-03-15,grid\n"
    )
    record(folder, first := request_table(folder, table))
    assert request_table(folder, table, again=True).entries == []
    say(folder, "suspended", start="2021-03-10 06:00", end="2021-03-10 08:00")
    record(folder, allocations.request_withdrawal(folder, first.added[3].allocation_id))
    journal = folder.root / "journal.yaml"
    journal.write_text(journal.read_text().replace("2021-03-14 23:00", "2021-03-14 11:00"))
    before, reply = journal.read_text(), cli("allocate", folder.root, "--table", table)
    assert journal.read_text() == before and "changes nothing" in reply and "--again" in reply
    for line, reason in ((4, "is overruled"), (5, "was taken back"), (6, "was edited")):
        assert f"line {line}: Allocation {first.added[line - 2].allocation_id} {reason}" in reply
    assert "line 2" not in reply
    again = request_table(folder, table, again=True)
    assert [span.start for span in again.added] == [span.start for span in first.added[2:]]
    record(folder, again)
    assert request_table(folder, table, again=True).entries == []


def test_a_withdrawn_span_returns_only_when_asked_and_a_second_undo_is_harmless(folder):
    name = say(folder, "grid").added[0].allocation_id
    record(folder, allocations.request_withdrawal(folder, name))
    assert "add --again" in cli("allocate", folder.root, *SPAN)
    assert say(folder, "grid", again=True).added[0].allocation_id == f"{name}-2"
    assert "was taken back" in cli("allocate", folder.root, "--undo", name)
    assert (len(read_journal(folder)), len(folder.settings().allocations())) == (3, 1)


def test_allocating_a_stop_again_keeps_the_correction_of_its_first_hours(folder):
    ((stop_id,),) = query(folder.root, "SELECT outage_id FROM outages")
    record(folder, request_allocation(folder, "force_majeure", stop_id=stop_id))
    say(folder, "suspended", end="2021-03-31 15:00")
    publish_farm(folder.root)
    again = request_allocation(folder, "force_majeure", stop_id=stop_id)
    assert again.entries == [] and again.needs_again


def test_spans_whose_digests_collide_get_different_ids_and_are_undone_singly(folder):
    seen, start = {}, datetime(2021, 1, 2)
    for minutes in range(1, 10**6):
        second = Allocation(start=start, end=start + timedelta(minutes=minutes), category="grid")
        if (first := seen.setdefault(second.derived_id, second)) is not second:
            break
    twins = append_entries(folder, [first, second])
    refusal = cli("allocate", folder.root, "--undo", first.derived_id, code=1)
    assert all(entry.id in refusal for entry in twins)
    record(folder, allocations.request_withdrawal(folder, twins[1].id))
    assert folder.settings().allocations() == (first.span,)
    say(folder, "grid", start=f"{start}Z", end=f"{second.end}Z", turbines=[], again=True)
    names = [span.allocation_id for span in folder.settings().allocations()]
    assert names == [first.derived_id, f"{first.derived_id}-2"]


def test_a_repeat_finishes_an_interrupted_update(folder):
    record(folder, request_allocation(folder, "grid", **STOP))
    assert "This changes nothing" in cli("allocate", folder.root, *SPAN)
    assert query(folder.root, "SELECT arg_max(category, hours) FROM outages") == [("grid",)]
