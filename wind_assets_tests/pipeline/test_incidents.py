"""`sql/derived/incidents.sql` over real rows of `daily_alarms`."""

from datetime import date
from functools import cache
from math import inf

import pandas as pd
import pytest

from wind_assets.farm.settings import Price
from wind_assets.monitoring.verdict.incidents import CAUSES, EPOCH, Alarm, JudgedDay, OpenIncident, SiteLoss
from wind_assets.monitoring.verdict.losses import LossSums
from wind_assets.monitoring.verdict.tuning import Tuning
from wind_assets.monitoring.verdict.windows import WINDOW_KINDS
from wind_assets.pipeline.derived import derive_table
from wind_assets.storage.frames import to_table
from wind_assets.storage.schema import table_schema
from wind_assets_tests.simulation import monitored, scaled, simulated


@cache
def _days():
    rows = scaled(simulated(), 0.7, until=date(2021, 4, 5))
    rows = scaled(rows, 0.8, first=date(2021, 5, 1), until=date(2100, 1, 1))
    return monitored(rows).table("daily_alarms")


def _incidents(price=None, currency=None):
    sources = {"daily_alarms": to_table("daily_alarms", "", _days())}
    return derive_table("incidents", sources, price and Price(per_mwh=price, currency=currency)).to_pylist()


def test_each_run_of_alarm_days_is_one_incident():
    closed, still_open = _incidents()
    assert list(closed) == [column.name for column in table_schema("incidents").columns]
    assert (closed["turbine"], closed["onset"], closed["end_day"]) == (
        "A",
        date(2021, 3, 20),
        date(2021, 4, 4),
    )
    assert (still_open["onset"], still_open["end_day"]) == (date(2021, 5, 1), None)
    assert closed["alarm_days"] + still_open["alarm_days"] == _days()["alarm"].sum()
    assert [closed["loss_pct"], still_open["loss_pct"]] == pytest.approx([30, 20], abs=2)


def test_money_needs_a_price():
    assert {(row["lost_revenue"], row["currency"]) for row in _incidents()} == {(None, None)}
    priced = _incidents(80.0, "GBP")[0]
    assert (priced["lost_revenue"], priced["currency"]) == (80 * priced["lost_energy_mwh"], "GBP")


def _events(*runs):
    """For runs of alarm days given as turbine, first day, last day and cause: each one's event, from 0."""
    start = pd.Timestamp("2021-01-01")
    firsts, lasts = ([start + pd.Timedelta(days=run[end]) for run in runs] for end in (1, 2))
    columns = {"turbine": [run[0] for run in runs], "cause": [run[3] for run in runs]}
    days = _days()[_days()["alarm"]][: len(runs)].assign(
        onset=firsts, first_alarm=firsts, day=lasts, **columns
    )
    found = derive_table("incidents", {"daily_alarms": to_table("daily_alarms", "", days)}, None)
    return pd.factorize(pd.Series(found["event_id"].to_pylist()))[0].tolist()


def test_a_fault_whose_alarm_pauses_is_one_event():
    runs = [
        ("A", 0, 5, "undetermined"),
        ("A", 26, 40, "derate"),
        ("A", 45, 50, "anemometer"),
        ("A", 62, 70, "derate"),
    ]
    assert _events(*runs) == [0, 0, 1, 2]


def test_a_loss_that_begins_after_a_short_common_one_is_not_a_part_of_it():
    assert _events(("A", 0, 1, "farm_wide"), ("B", 0, 1, "farm_wide"), ("B", 2, 20, "derate")) == [0, 0, 1]


def test_a_common_loss_is_one_event_and_unrelated_ones_are_not():
    common = [("A", 0, 30, "farm_wide"), ("B", 20, 35, "farm_wide"), ("C", 2, 9, "undetermined")]
    assert _events(*common, ("D", 10, 30, "derate"), ("E", 11, 30, "derate"), ("F", 25, 30, "derate")) == [
        0,
        0,
        0,
        1,
        1,
        2,
    ]


def test_a_loss_that_is_over_before_a_common_one_is_not_a_part_of_it():
    assert _events(("A", 3, 5, "farm_wide"), ("B", 0, 0, "derate"), ("C", 3, 5, "farm_wide")) == [0, 1, 0]


@pytest.mark.parametrize(("onset", "is_apart"), [(date(2021, 3, 1), True), (date(2021, 4, 18), False)])
def test_a_site_s_loss_does_not_take_in_an_older_one_whose_alarm_came_late(monkeypatch, onset, is_apart):
    day, probabilities = date(2021, 4, 21), dict.fromkeys((*CAUSES, *WINDOW_KINDS), 0.0)
    older = OpenIncident(onset, date(2021, 4, 19), LossSums(), probabilities, cause="underperformance")
    shared = OpenIncident(day, day, LossSums(), probabilities, with_site=True)
    for name, result in {"_opened": shared, "_is_capped": False, "count": None}.items():
        monkeypatch.setattr(Alarm, name, lambda *_, result=result, **__: result)
    alarm, judged = Alarm(incident=older), JudgedDay(day, 1, 9, -inf, probabilities, 0, 5, 0, 0)
    alarm.judge(judged, SiteLoss(9, (day - EPOCH).days - 1), 2.3, Tuning())
    assert alarm.incident is (shared if is_apart else older)
