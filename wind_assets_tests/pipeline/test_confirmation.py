"""When an incident is confirmed, and that a costly cap is never `ok`."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from wind_assets.monitoring.verdict.confirmation import confirm
from wind_assets.monitoring.verdict.incidents import CAUSES, Alarm, OpenIncident
from wind_assets.monitoring.verdict.losses import LossSums
from wind_assets.monitoring.verdict.tuning import TUNING
from wind_assets.monitoring.verdict.windows import WINDOW_KINDS
from wind_assets_tests.simulation import END, ONSET, RATED_KW, during, monitored, scaled, simulated

DAY, HOUR = timedelta(1), pd.Timedelta(hours=1)


def confirmed_on(*runs, loss=0.06, borne_out=1.0, evidence=8.0, expected=8.0, likely=("underperformance",)):
    """For runs of alarm days, given as first day, last day and perhaps cause: each one's confirmed day."""
    spells, confirmed = [], []
    probabilities = {name: float(name in likely) for name in (*CAUSES, *WINDOW_KINDS)}
    lost = loss * expected
    daily = LossSums(days=1, expected=expected, lost=lost, lost_against_neighbours=borne_out * lost)
    for first, last, *cause in runs:
        onset, cause = ONSET + first * DAY, cause[0] if cause else likely[0]
        incident = OpenIncident(onset, onset, LossSums(), probabilities, cause=cause)
        for day in range(first, last + 1):
            incident.sums += daily
            confirm(Alarm(evidence, incident), spells, ONSET + day * DAY, TUNING)
        confirmed.append(incident.confirmed_day and (incident.confirmed_day - ONSET).days)
    return confirmed


@pytest.mark.parametrize(
    ("figures", "day"),
    [
        ({}, 2),
        ({"loss": 0.3}, 0),
        ({"loss": 0.3, "expected": 2.0}, 1),
        ({"expected": 2.0}, 8),
        ({"expected": 600.0}, 0),  # An onset months back dilutes a few days' large loss.
        ({"evidence": 3.0}, 20),
        ({"borne_out": 0.1}, None),
        ({"loss": 0.3, "borne_out": 0.0}, None),
        ({"loss": 0.015}, None),
        ({"loss": 0.015, "likely": ("underperformance", "hours")}, 8),
        ({"loss": 0.0, "likely": ("anemometer",)}, 2),
        ({"loss": 0.0, "likely": ("anemometer",), "evidence": 3.0}, None),
    ],
)
def test_a_loss_must_be_large_or_else_last_and_cost_and_be_borne_out(figures, day):
    assert confirmed_on((0, 40), **figures) == [day]


def test_short_runs_add_up_and_a_confirmed_loss_that_resumes_does_not_wait():
    assert confirmed_on((0, 1), (10, 12), (33, 33), (55, 56)) == [None, 10, 33, None]


@pytest.mark.parametrize("cause", ["farm_wide", "anemometer"])
def test_another_kind_of_fault_neither_confirms_a_loss_nor_ends_its_spell(cause):
    assert confirmed_on((0, 1), (2, 9, cause), (10, 12)) == [None, 4, 10]


def capped(rows, where, level_kw):
    return rows.assign(power_kw=rows["power_kw"].mask(where, np.minimum(rows["power_kw"], level_kw)))


@pytest.mark.parametrize(
    ("rows", "turbines", "longest_wait"),
    [
        (lambda: scaled(simulated(), 0.9), "A", 4),
        (lambda: scaled(simulated("A"), 0.87), "A", 7),
        (lambda: scaled(simulated(), 0.88, "ABCD"), "ABCD", 7),
        (lambda: scaled(simulated(), 1.06, signal="wind_speed_ms"), "A", 4),
        (lambda: scaled(simulated(), 0.6), "A", 0),
        (lambda: capped(simulated(), during(simulated()), 600), "A", 0),
        (lambda: capped(simulated(), during(simulated(), "ABCD"), 600), "ABCD", 0),
    ],
    ids=["loss", "lone", "farm_wide", "anemometer", "large", "cap", "farm_cap"],
)
def test_a_real_fault_is_confirmed_in_time_and_stays_so(rows, turbines, longest_wait):
    engine = monitored(rows())
    incidents = engine.table("incidents")
    assert "".join(incidents["turbine"]) == turbines and incidents["confirmed_day"].nunique() == 1
    assert ((incidents["confirmed_day"] - incidents["first_alarm"]).dt.days <= longest_wait).all()
    days, confirmed = engine.table("daily_alarms"), incidents["confirmed_day"][0]
    assert days["confirmed_day"].notna().equals(days["alarm"] & (days["day"] >= confirmed))
    assert set(days["confirmed_day"].dropna()) == {confirmed}


def test_one_turbines_cap_and_a_neighbours_few_flat_rows_are_no_cap_of_the_farm():
    rows = simulated("ABC", minutes=10)
    windy = rows[during(rows, "B") & (rows["power_kw"].rolling(4).min() > 0.98 * RATED_KW)].index[0]
    day = rows["timestamp"][windy].date()
    rows = capped(rows, during(rows, "A", day, day + DAY), 0.4 * RATED_KW)
    rows.loc[windy - 2 : windy, "power_kw"] = 0.75 * RATED_KW
    incidents = monitored(rows).table("incidents")
    assert incidents[["turbine", "cause"]].to_numpy().tolist() == [["A", "derate"]]


def with_random_caps(rows, random):
    """Caps on one turbine or on all, from any hour, some after a gap, a stop or a cap at another level."""
    times, turbines = rows["timestamp"], rows["turbine"].unique()

    def hours_from(start, longest):
        return (times >= start) & (times < start + random.uniform(1, longest) * HOUR)

    for day in pd.date_range(date(2021, 3, 3), END, freq="4D"):
        chosen = rows["turbine"].isin(turbines if random.random() < 0.4 else random.choice(turbines, 1))
        cap = hours_from(day + random.uniform(4, 21) * HOUR, 30)
        rows = capped(rows, chosen & cap, random.uniform(0.08, 0.7) * RATED_KW)
        for turbine in turbines:
            morning = (rows["turbine"] == turbine) & hours_from(day, 14)
            rows = capped(rows, morning, random.choice([np.nan, 0.0, 0.3 * RATED_KW, np.inf]))
    return rows


@pytest.mark.parametrize("seed", range(6))
def test_a_day_on_which_the_account_books_a_costly_cap_is_never_ok(seed):
    rows = simulated("ABC", minutes=60 if seed % 3 else 10, seed=seed)
    if seed % 2:  # The reference lacks strong wind.
        rows.loc[(rows["timestamp"] < "2021-03-01") & (rows["wind_speed_ms"] > 10), "power_kw"] = np.nan
    engine = monitored(with_random_caps(rows, np.random.default_rng(seed)))
    days = engine.table("daily_alarms").merge(engine.table("daily_energy"), on=["turbine", "day"])
    costly = days[days["derated_mwh"] > TUNING.flat_cap_hours * RATED_KW / 1000]
    assert len(costly) >= 3 and "ok" not in set(costly["status"])
    assert costly.loc[costly["status"] == "alarm", "confirmed_day"].notna().all()
