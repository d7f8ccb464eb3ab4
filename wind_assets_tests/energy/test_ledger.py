"""The ledger in cases that could excuse downtime, or invent it."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from wind_assets.farm.commercial import AllocatedSpan, full_priority
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.scada.source import Ending, FrameSource, LoggedStop
from wind_assets.storage.partition import MemoryStore
from wind_assets_tests.simulation import RATED_KW, during, settings, simulated

END = date(2021, 4, 3)
ROWS = simulated("ABC", end=END)
STORE = MemoryStore()


class LoggedSource(FrameSource):
    """Rows, and turbine A's log."""

    def __init__(self, rows, log):
        super().__init__(rows)
        self.log = sorted(log)

    def log_digest(self, turbine, month):
        return str(self.logged_stops(turbine, month))

    def logged_stops(self, turbine, month):
        return self.log if turbine == "A" and month >= date(2021, 3, 1) else []

    def entries_digest(self, turbine, first, last):
        return ""

    def log_entries(self, turbine, first, last):
        return {}


def entry(start, end, message, category=""):
    return LoggedStop(np.datetime64(start, "us"), np.datetime64(end, "us"), message, "", category)


def allocation(start, end, category, turbines=""):
    return AllocatedSpan("a1", *map(datetime.fromisoformat, (start, end)), category, tuple(turbines))


def ledger(rows, *allocations, log=(), **changes):
    farm = settings(**{"end": END} | changes).with_allocations(allocations)
    spans = Engine(Plan(farm, LoggedSource(rows, log)), STORE).table("ledger")
    return spans.assign(hours=(spans["end_time"] - spans["start_time"]) / pd.Timedelta(hours=1))


def hours(spans, *by):
    """Turbine A's hours in which it did not just run."""
    chosen = spans.query("turbine == 'A' and state != 'running'").fillna({"category": ""})
    return chosen.groupby(list(by or ("state", "category")))["hours"].sum().round(3).to_dict()


def with_power(power, first, until, turbines="A", rows=ROWS):
    return rows.assign(power_kw=rows["power_kw"].mask(during(rows, turbines, first, until), power))


STOPPED = with_power(0.0, "2021-03-10", "2021-03-11")
GRID_LOSS = entry("2021-03-09T23:58:19", "2021-03-11", "Grid loss", "Out of Electrical Specification")


@pytest.mark.parametrize(
    ("category", "priority", "expected"),
    [
        ("Forced outage", [], {"grid": 0.028, "forced_outage": 24}),
        ("Forced outage", ["forced_outage", "grid"], {"grid": 24.028}),
        ("Technical Standby", [], {"grid": 24.028}),
        ("", [], {"grid": 0.028, "unknown": 24}),
    ],
)
def test_of_overlapping_entries_the_strongest_holds_and_not_the_first(category, priority, expected):
    log = [GRID_LOSS, entry("2021-03-10", "2021-03-11", "Safety chain open", category)]
    spans = ledger(STOPPED, log=log, contract={"guarantee_pct": 97, "priority": priority})
    assert hours(spans, "category") == expected
    assert set(spans.query("state == 'stopped'")["decided_by"]) == {"log"}


@pytest.mark.parametrize(("day", "next_day"), [("2021-03-20", "2021-03-21"), ("2021-04-02", "2021-04-03")])
@pytest.mark.parametrize(("power", "later"), [(0.0, ("stopped", "unknown")), (np.nan, ("no_data", ""))])
def test_an_entry_that_is_never_closed_excuses_no_later_stop_or_gap(day, next_day, power, later):
    never_closed = GRID_LOSS._replace(end=np.datetime64("2021-04-09", "us"))
    spans = ledger(with_power(power, day, next_day, rows=STOPPED), log=[never_closed])
    assert hours(spans) == pytest.approx({("stopped", "grid"): 24.028, later: 24})


@pytest.mark.parametrize("ending", [Ending.LATER_ENTRY, Ending.END_OF_LOG])
def test_an_entry_without_an_end_ends_once_the_turbine_runs(ending):
    never_closed = GRID_LOSS._replace(end=np.datetime64("2021-03-20", "us"), ending=ending)
    rows = with_power(0.0, "2021-03-11 04:00", "2021-03-12", rows=STOPPED)
    rows = with_power(
        np.nan, "2021-03-15", "2021-03-16", rows=with_power(0.0, "2021-03-19", "2021-03-21", rows=rows)
    )
    log = [never_closed, entry("2021-03-15", "2021-03-16", "Service", "Technical standby")]
    expected = {"grid": 24.028, "unknown": 20 + 48, "technical_standby": 24}
    assert hours(ledger(rows, log=log), "category") == pytest.approx(expected)


def open_at(end, message="Gearbox", category="Forced outage"):
    return entry("2021-03-29", end, message, category)._replace(ending=Ending.END_OF_LOG)


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ([open_at("2021-03-29T00:00:01")], {"forced_outage": 96}),
        ([open_at("2021-03-29T12:00")], {"forced_outage": 96}),
        ([open_at("2021-04-01")], {"forced_outage": 96}),
        (
            [open_at("2021-03-29T02:00"), entry("2021-03-29", "2021-03-30", "Gearbox", "Forced outage")],
            {"forced_outage": 25, "unknown": 71},
        ),
        (
            [open_at("2021-03-29T02:00"), entry("2021-03-30", "2021-04-02", "Repair", "Planned corrective")],
            {"forced_outage": 24, "planned_corrective": 72},
        ),
        ([open_at("2021-03-29T02:00", "Low wind", "environment")], {"environment": 3, "unknown": 93}),
    ],
    ids=[
        "at once",
        "in a calm",
        "with the month",
        "closed by a newer log",
        "followed by another",
        "no downtime",
    ],
)
def test_an_entry_that_is_open_when_the_log_ends_holds_until_the_turbine_runs(log, expected):
    rows = in_wind(in_wind(ROWS, 9, "2021-03-28", "2022"), 1, "2021-03-29 10:00", "2021-03-29 15:00")
    rows = with_power(
        0.0, "2021-04-03", "2021-04-03 05:00", rows=with_power(0.0, "2021-03-29", "2021-04-02", rows=rows)
    )
    spans = ledger(rows, log=log).query("state == 'stopped'")
    assert hours(spans.query("start_time < '2021-04-02'"), "category") == pytest.approx(expected, abs=1e-3)
    assert hours(spans.query("start_time >= '2021-04-03'"), "category") == {"unknown": 5}


@pytest.mark.parametrize("category", ["unknown", "forced_outage", "grid"])
def test_allocating_a_stop_adds_neither_its_calms_nor_its_gaps(category):
    rows = in_wind(in_wind(STOPPED, 9, "2021-03-09", "2021-03-12"), 1, "2021-03-10 01:00", "2021-03-10 04:00")
    rows = with_power(np.nan, "2021-03-10 12:00", "2021-03-10 14:00", rows=rows)
    rows = with_power(300.0, "2021-03-10", "2021-03-10 01:00", rows=rows)
    span = allocation("2021-03-10", "2021-03-11", category, "A")
    before, after = ledger(rows), ledger(rows, replace(span, of_stop=True))
    assert hours(before, "state")["stopped"] < 24 - 2 - 3
    assert hours(after, "state").items() >= {("no_data", 2), ("stopped", hours(before, "state")["stopped"])}
    assert set(after.query("state == 'stopped' and start_time < '2021-03-11'")["category"]) == {category}


def test_an_entry_outlasts_a_test_run():
    service = entry("2021-03-10", "2021-03-12", "Service", "Scheduled maintenance")
    spans = ledger(with_power(0.0, "2021-03-11 12:00", "2021-03-12", rows=STOPPED), log=[service])
    assert hours(spans, "category") == {"scheduled_maintenance": 36}


def test_a_priority_may_list_only_some_categories():
    assert full_priority(["forced_outage", "grid"])[-3:] == ["unknown", "forced_outage", "grid"]
    assert full_priority(["unknown", "forced_outage", "grid"])[-3:] == ["unknown", "forced_outage", "grid"]
    assert len(set(full_priority([]))) == 10


def test_an_order_that_outlasts_the_rows_invents_no_standstill():
    live = ROWS[(ROWS["timestamp"] < "2021-04-03 14:00") & ~during(ROWS, "A", "2021-04-02 11:00", "2022")]
    live = live.assign(power_kw=live["power_kw"].clip(upper=0.8 * RATED_KW).where(lambda kw: kw > 0, 100))
    for category in ("requested", "grid", "forced_outage"):
        spans = ledger(live, allocation("2021-04-02 09:00", "2021-04-03 22:00", category))
        recent = spans.query("start_time >= '2021-04-02 09:00'")
        assert not recent["standstill"].any() and spans["end_time"].max() == datetime(2021, 4, 3, 14)
        assert hours(recent)["no_data", ""] == 27


@pytest.mark.parametrize("category", ["requested", "grid"])
def test_frozen_and_missing_rows_under_an_order_are_no_standstill(category):
    rows = with_power(ROWS["power_kw"].clip(upper=200), "2021-03-10", "2021-03-13")
    frozen = during(rows, "A", "2021-03-11", "2021-03-11 09:00")
    rows.loc[frozen, ["wind_speed_ms", "power_kw"]] = 9.0, 200.0
    rows = rows[~during(rows, "A", "2021-03-12", "2021-03-12 05:00")]
    spans = ledger(rows, allocation("2021-03-10", "2021-03-13", category, "A"))
    assert not spans["standstill"].any() and hours(spans)["no_data", category] == 8 + 5
    assert spans.query("state == 'curtailed'")["event_id"].nunique() == 1


def test_a_grid_failure_that_took_the_scada_down_is_a_stop():
    rows = ROWS[~during(ROWS, "ABC", "2021-03-10", "2021-03-11")]
    spans = ledger(rows, allocation("2021-03-10", "2021-03-11", "grid"))
    assert hours(spans) == {("stopped", "grid"): 24}
    assert spans.query("turbine == 'A'")["unseen_mwh"].sum() == pytest.approx(24 * RATED_KW / 1000)


def in_wind(rows, wind_ms, first, until):
    windy = during(rows, "ABC", first, until)
    return rows.assign(wind_speed_ms=rows["wind_speed_ms"].mask(windy, wind_ms + rows["wind_speed_ms"] / 20))


STORMY = in_wind(in_wind(ROWS, 14, "2021-03-10", "2021-03-11"), 23, "2021-03-10 12:00", "2021-03-10 18:00")
AT_RATED = with_power(RATED_KW - ROWS["wind_speed_ms"], "2021-03-10", "2021-03-11", "ABC", STORMY)


def test_a_storm_excuses_only_a_turbine_that_it_stopped():
    day = "start_time >= '2021-03-10' and start_time < '2021-03-11'"
    cut_out = with_power(-ROWS["wind_speed_ms"], "2021-03-10 12:00", "2021-03-10 18:00", rows=AT_RATED)
    assert hours(ledger(cut_out).query(day))["storm", "environment"] == 6
    capped = with_power(220 + ROWS["wind_speed_ms"] / 9, "2021-03-10", "2021-03-11", rows=AT_RATED)
    assert hours(ledger(capped).query(day), "state") == {"derated": 24}
    failed = with_power(-ROWS["wind_speed_ms"], "2021-03-10", "2021-03-11", rows=AT_RATED)
    assert hours(ledger(failed).query(day)) == {("stopped", "unknown"): 24}
    log = [entry("2021-03-10T12:00", "2021-03-10T18:00", "Pitch fault", "Forced outage")]
    assert hours(ledger(cut_out, log=log).query(day))["stopped", "forced_outage"] == 6


def test_allocating_a_stop_leaves_the_storm_within_it():
    rows = with_power(-ROWS["wind_speed_ms"], "2021-03-10 12:00", "2021-03-10 18:00", rows=AT_RATED)
    span = replace(allocation("2021-03-10 11:00", "2021-03-10 19:00", "forced_outage", "A"), of_stop=True)
    assert hours(ledger(rows, span).query("start_time.dt.day == 10"))["storm", "environment"] == 6


def test_a_stop_takes_no_part_of_the_capped_rows_beside_it():
    capped = with_power(600 + ROWS["wind_speed_ms"] / 9, "2021-03-10", "2021-03-11", rows=AT_RATED)
    spans = ledger(with_power(0.0, "2021-03-10 05:00", "2021-03-10 08:00", rows=capped))
    assert hours(spans.query("start_time.dt.day == 10"), "state")["stopped"] == 3


def test_a_mode_does_not_excuse_a_logged_failure():
    modes = [
        {"hours": "00:00-06:00", "timezone": "UTC", "limit_kw": 0, "start": "2021-03-10", "end": "2021-03-10"}
    ]
    changes = {"turbines": {"A": {"modes": modes}}}
    logged = {name: [entry("2021-03-10", "2021-03-11", "Halt", name)] for name in ("", "forced_outage")}
    assert hours(ledger(STOPPED, log=logged["forced_outage"], **changes)) == {
        ("stopped", "forced_outage"): 24
    }
    spans = ledger(STOPPED, log=logged[""], **changes)
    assert hours(spans, "state", "decided_by") == {("mode", "settings"): 6, ("stopped", "log"): 18}


def test_outside_its_service_a_turbine_is_neither_missing_nor_stopped():
    rows = with_power(0.0, "2021-03-19", "2021-03-22")[~during(ROWS, "A", "2021-03-22", "2022")]
    assert hours(ledger(rows), "state") == {"stopped": 72, "no_data": 13 * 24}
    farm = settings(end=END, timezone="Europe/Berlin", turbines={"A": {"in_service": {"end": "2021-03-19"}}})
    (stop,) = Engine(Plan(farm, FrameSource(rows)), STORE).table("outages").itertuples()
    assert (stop.end_time, stop.hours) == (datetime(2021, 3, 19, 23), 23)


def test_a_turbine_is_missing_from_the_start_of_its_service():
    rows = ROWS[~during(ROWS, "A", "2020", "2021-02-03 06:00")]
    assert hours(ledger(rows), "state")["no_data"] == 6
    begun = ledger(rows, turbines={"A": {"in_service": {"start": "2021-01-20"}}})
    assert hours(begun, "state")["no_data"] == 14 * 24 + 6


def test_the_allowance_begins_afresh_with_each_contract_year():
    contract = {"guarantee_pct": 97, "maintenance_allowance_hours": 7.5, "year_starts": "04-01"}
    visits = [("2021-03-10", "2021-03-10T05:00"), ("2021-03-31T20:00", "2021-04-01T09:00")]
    rows = with_power(0.0, *visits[0], rows=with_power(0.0, *visits[1]))
    log = [entry(*visit, "Service", "Scheduled Maintenance") for visit in visits]
    spans = ledger(rows, log=log, contract=contract)
    excused = (spans["hours"] * spans["excused_share"]).groupby(spans["local_day"].dt.day).sum()
    assert excused[excused > 0].to_dict() == {10: 5, 31: 2.5, 1: 7.5}
