"""Hourly means, start-up winds and a month's summary, against the queries in `plain_sql/`."""

import re
from datetime import date, datetime
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from wind_assets.diagnosis.fleet_months import start_winds
from wind_assets.diagnosis.hourly import hourly_means
from wind_assets.diagnosis.tuning import FLEET
from wind_assets.pipeline.comparing import HOURLY_INPUTS, Tables, days_between, partition_tables
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.pipeline.stages.fleet import fleet_month
from wind_assets.storage.partition import Key
from wind_assets_tests.simulation import RATED_KW, during, scaled, settings, simulated

TURBINES, MARCH = list("ABCD"), days_between(date(2021, 3, 1), date(2021, 3, 31))


@pytest.fixture(scope="module")
def engine():
    """A farm in light wind, with gaps, a loss, a stop, a mode, excluded days and stamps off the grid."""
    rows, random = scaled(simulated(minutes=10), 0.8), np.random.default_rng(0)
    rows.loc[during(rows, "ABCD", date(2021, 3, 1), date(2021, 3, 12)), "wind_speed_ms"] -= 3
    rows.loc[rows["wind_speed_ms"] < 3.5 + random.random(len(rows)), "power_kw"] = -1.0
    rows.loc[during(rows, "B", date(2021, 3, 11), date(2021, 3, 14)), "power_kw"] = -1.0
    rows.loc[during(rows, "C", date(2021, 3, 5), date(2021, 3, 7)), "timestamp"] += pd.Timedelta(seconds=20)
    rows["pitch_deg"] = random.choice([0.5, 359.0, np.nan], len(rows))
    rows["vane_deg"] = random.choice([-180.0, 180.0, 3.0, 350.0], len(rows))
    rows["rotor_speed_rpm"] = random.uniform(8, 15, len(rows))
    mode = {"name": "Night", "hours": "22:00-02:00", "timezone": "UTC"}
    excluded = {"start": date(2021, 3, 8), "end": date(2021, 3, 9)}
    farm = settings(turbines={"D": {"modes": [mode], "exclude": [excluded]}})
    return monitor_frame(rows[random.random(len(rows)) > 0.02], farm)


@pytest.fixture(scope="module")
def database(engine):
    with duckdb.connect() as connection:
        for name in (*HOURLY_INPUTS, "posteriors"):
            keys = [Key(name, turbine, month) for turbine in TURBINES for month in engine.plan.months[::-1]]
            connection.register(name, engine.columns(name, keys).table)
        yield connection


@pytest.fixture(params=["partitions", "warehouse"])
def tables(request, engine, database):
    if request.param == "warehouse":
        yield Tables.published(database, engine.plan.farm)
    else:
        with partition_tables(
            engine.plan.farm, TURBINES, lambda *key: engine.partition(Key(*key)).table
        ) as found:
            yield found


def answer(database, name, **given):
    statement = (Path(__file__).parent / "plain_sql" / f"{name}.sql").read_text(encoding="utf-8")
    given |= {"first": datetime(2021, 3, 1), "stop": datetime(2021, 4, 1), "turbines": TURBINES}
    return database.sql(statement, params={key: given[key] for key in re.findall(r"\$(\w+)", statement)}).df()


def test_hourly_means(tables, database):
    hours, plain = np.arange("2021-03", "2021-04", dtype="datetime64[h]"), answer(database, "hours")
    assert plain["in_mode"].any() and len(plain) < 4 * len(hours)
    for position, turbine in enumerate(TURBINES):
        spec = tables.farm.spec(turbine)
        means, in_mode = hourly_means(
            *(tables.rows(name, turbine, MARCH) for name in HOURLY_INPUTS), hours, spec
        )
        expected = plain[plain["position"] == position].set_index("hour").reindex(pd.DatetimeIndex(hours))
        expected["power"] /= RATED_KW
        expected["wind"] /= spec.rated_speed_ms
        assert in_mode.tolist() == expected["in_mode"].eq(True).fillna(False).tolist()
        for signal, values in vars(means).items():
            np.testing.assert_allclose(values, expected[signal], rtol=1e-6, atol=1e-9, err_msg=signal)


def test_start_up_winds(tables, database):
    spec = tables.farm.spec("A")
    plain = answer(
        database,
        "starts",
        cut_in_ms=spec.cut_in_ms,
        idle_kw=FLEET.idle_power * RATED_KW,
        stop_from_ms=FLEET.stop_from_ms,
        step_ms=FLEET.start_step_ms,
        bins=FLEET.start_bins,
        min_hours=FLEET.min_start_hours,
    ).pivot_table("start_ms", "turbine", "basis")
    found = start_winds((tables.rows("cleaned_bins", name, MARCH) for name in TURBINES), spec)
    assert (plain > 0).all(axis=None)
    np.testing.assert_allclose(found.by_own_ms, plain["own"].reindex(TURBINES))
    np.testing.assert_allclose(found.by_fleet_ms, plain["fleet"].reindex(TURBINES))


def test_verdicts_and_mean_curves(tables, database):
    verdicts = answer(database, "month_verdicts", min_days=FLEET.min_month_days).set_index("turbine")
    verdicts["first_day"] = verdicts["first_day"].dt.date
    curves = answer(database, "curves").set_index("turbine")
    assert verdicts["had_alarm"].any()
    for turbine, summary in fleet_month(tables, TURBINES, MARCH.start).turbines.items():
        assert {name: vars(summary)[name] for name in verdicts} == verdicts.loc[turbine].to_dict()
        assert summary.curve.wind_ms == list(curves.loc[turbine, "wind_ms"])
        assert summary.curve.kw == pytest.approx(np.mean(list(curves.loc[turbine, "kw"]), axis=0), abs=0.051)


def test_a_period_without_days_has_no_rows(tables):
    assert len(tables.rows("cleaned_bins", "A", days_between(date(2021, 3, 9), date(2021, 3, 5)))) == 0
