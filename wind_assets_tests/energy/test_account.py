"""The account on real rows with stops and caps put in. The truth is the energy that was taken out."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from wind_assets.farm.settings import Farm
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.scada.source import FrameSource
from wind_assets.storage.frames import to_table
from wind_assets.storage.partition import MemoryStore
from wind_assets_tests.farms import SETTINGS, sample_rows

PARTS = ["produced_mwh", "stopped_mwh", "curtailed_mwh", "derated_mwh", "storm_mwh", "shortfall_mwh"]
FARM = SETTINGS | {"end": "2014-03-31", "reference": {"start": "2014-01-01", "end": "2014-02-09"}}
HEALTHY = sample_rows(last="2014-03-31")
STOPS, CAPPED, NOISY = "R80711", "R80721", "R80736"


def during(turbine, first, last):
    return (HEALTHY["turbine"] == turbine) & HEALTHY["timestamp"].between(first, last, inclusive="left")


STOP, GAP = during(STOPS, "2014-02-24 06:00", "2014-03-04 12:00"), during(STOPS, "2014-02-26", "2014-02-27")
LAST_STOP, DERATE = during(STOPS, "2014-03-22", "2015"), during(CAPPED, "2014-02-11", "2014-02-16")
ORDERED = during(CAPPED, "2014-02-20", "2014-02-24")
NIGHT = (HEALTHY["turbine"] == NOISY) & ~HEALTHY["timestamp"].dt.hour.between(5, 20)


def troubled():
    power, stopped = HEALTHY["power_kw"], STOP | LAST_STOP
    changed = power.mask(stopped, -2.0).mask(DERATE | ORDERED, power.clip(upper=600)).mask(NIGHT, 0.7 * power)
    logged = during(STOPS, "2014-02-24 06:00", "2014-03-01")
    return HEALTHY.assign(
        power_kw=changed,
        wind_speed_ms=HEALTHY["wind_speed_ms"].mask(stopped, 0.92 * HEALTHY["wind_speed_ms"]),
        power_limit_kw=np.where(ORDERED, 600.0, 2050.0),
        logged_state=np.where(logged, "stopped", None),
        logged_message=np.where(logged, "Gearbox oil; 'low'", None),
    )[~GAP]


STORE = MemoryStore()


def monitored(rows, store=STORE, **changes):
    """The tests share the partitions that their farms have in common."""
    return Engine(Plan(Farm.model_validate(FARM | changes), FrameSource(rows)), store)


@pytest.fixture(scope="module")
def farm():
    return monitored(troubled())


def taken_mwh(where):
    return (HEALTHY["power_kw"] - troubled()["power_kw"])[where].sum() / 6000


def total(engine, turbine, column, first="2014", last="2015"):
    days = engine.table("daily_energy", turbine)
    return days[column][days["day"].between(first, last, inclusive="left")].sum()


def test_the_parts_add_up_and_production_is_what_was_recorded(farm):
    days = farm.table("daily_energy")
    assert days[PARTS].sum(axis=1).to_numpy() == pytest.approx(days["potential_mwh"].to_numpy())
    assert (days[PARTS[1:-1]] >= 0).all(axis=None) and (days["stopped_hours"] <= days["data_hours"]).all()
    assert days["produced_mwh"].sum() == pytest.approx(troubled()["power_kw"].sum() / 6000, rel=1e-3)


def test_a_stop_is_one_outage_through_a_gap_and_a_month_s_end(farm):
    outage = farm.table("outages", STOPS).set_index("start_time").loc["2014-02-24 06:00:00"]
    assert (outage["end_time"], outage["message"]) == (datetime(2014, 3, 4, 12), "Gearbox oil; 'low'")
    assert outage["hours"] == pytest.approx((STOP & ~GAP).sum() / 6, rel=0.02)
    assert outage["lost_energy_mwh"] == pytest.approx(taken_mwh(STOP), rel=0.1)


def test_a_day_without_rows_is_shown_and_not_guessed(farm):
    day = farm.table("daily_energy", STOPS).set_index("day").loc["2014-02-26"]
    assert (day["potential_mwh"], day["data_hours"], day["no_data_hours"], day["outage_open"]) == (
        0,
        0,
        24,
        True,
    )
    assert np.isnan(day["time_availability"]) and np.isnan(day["energy_availability"])


def test_outages_add_up_to_the_days_and_only_the_last_is_open(farm):
    outages, days = farm.table("outages"), farm.table("daily_energy")
    assert outages["lost_energy_mwh"].sum() == pytest.approx(days["stopped_mwh"].sum())
    assert (outages["hours"].sum(), len(outages)) == pytest.approx(
        (days["stopped_hours"].sum(), days["stops"].sum())
    )
    still_open = outages[outages["end_time"].isna()]
    assert list(zip(still_open["turbine"], still_open["start_time"], strict=True)) == [
        (STOPS, datetime(2014, 3, 22))
    ]


def test_a_cap_is_derated_unless_it_was_ordered(farm):
    assert total(farm, CAPPED, "derated_mwh") == pytest.approx(taken_mwh(DERATE), rel=0.1)
    assert total(farm, CAPPED, "curtailed_mwh") == pytest.approx(taken_mwh(ORDERED), rel=0.1)


def test_an_undeclared_night_mode_is_curtailed_energy_and_is_explained(farm):
    later = NIGHT & (HEALTHY["timestamp"] >= "2014-02-01")
    assert total(farm, NOISY, "mode_mwh", "2014-02-01") == pytest.approx(taken_mwh(later), rel=0.2)
    noted = farm.table("daily_energy").dropna(subset="recognised_mode")
    assert set(noted["turbine"]) == {NOISY} and "from 21:00 to 05:00 UTC" in noted["recognised_mode"].iloc[-1]
    assert not farm.table("daily_alarms", NOISY)["alarm"].any()


@pytest.mark.parametrize("stop", ["2014-01-21", "2014-02-13", "2014-02-28", "2014-03-02"])
def test_no_day_of_the_account_uses_later_rows(farm, stop):
    rows, later = troubled(), farm.table("daily_energy")
    # One cut computes its whole months afresh too.
    store = MemoryStore() if stop == "2014-02-13" else STORE
    so_far = monitored(rows[rows["timestamp"] < stop], store).table("daily_energy")
    assert to_table("daily_energy", "", so_far).equals(
        to_table("daily_energy", "", later[later["day"] < stop])
    )


def test_a_lone_turbine_is_priced_by_its_own_wind_in_its_second_week():
    rows = HEALTHY[(HEALTHY["turbine"] == STOPS) & (HEALTHY["timestamp"] < "2014-01-20")]
    stop = rows["timestamp"].between("2014-01-12", "2014-01-18")
    low_wind = rows["wind_speed_ms"].mask(stop, 0.94 * rows["wind_speed_ms"])
    alone = monitored(rows.assign(power_kw=rows["power_kw"].mask(stop, -2.0), wind_speed_ms=low_wind))
    assert total(alone, STOPS, "stopped_mwh") == pytest.approx(rows["power_kw"][stop].sum() / 6000, rel=0.08)


def test_a_loss_is_shortfall_on_its_own_turbine_and_no_gain_on_the_others():
    loss = during(STOPS, "2014-02-12", "2015")
    lossy, healthy = (
        monitored(HEALTHY.assign(power_kw=HEALTHY["power_kw"].mask(loss, 0.7 * HEALTHY["power_kw"]))),
        monitored(HEALTHY),
    )
    taken = 0.3 * HEALTHY["power_kw"][loss].sum() / 6000

    def added(turbine):
        return sum(total(lossy, turbine, name) - total(healthy, turbine, name) for name in PARTS[1:])

    assert added(STOPS) == pytest.approx(taken, rel=0.05)
    assert abs(added(CAPPED) + added(NOISY)) < 0.2 * taken


def test_a_stop_behind_an_iced_anemometer_shows_against_the_neighbours():
    rows, iced = (
        HEALTHY[HEALTHY["timestamp"] < "2014-02-10"].copy(),
        during(STOPS, "2014-02-06", "2014-02-09"),
    )
    rows.loc[iced, "wind_speed_ms"] *= 0.1
    rows.loc[iced, "power_kw"] = -2.0 - np.arange(iced.sum()) % 2
    stopped = total(monitored(rows), STOPS, "stopped_mwh", "2014-02-06")
    assert stopped == pytest.approx(HEALTHY["power_kw"][iced].sum() / 6000, rel=0.1)


def test_a_month_without_any_rows_and_a_new_reference_leave_the_account_whole():
    rows = HEALTHY[HEALTHY["timestamp"].dt.month != 2]
    again = {STOPS: {"new_references": [{"start": "2014-03-10", "end": "2014-03-25"}]}}
    days = monitored(rows, turbines=again).table("daily_energy", STOPS)
    assert list(days["day"]) == list(pd.date_range("2014-01-01", "2014-03-31"))
    assert days.query("day.dt.month == 2")["no_data_hours"].eq(24).all()
    assert days["potential_mwh"].sum() == pytest.approx(days["produced_mwh"].sum(), rel=0.05)


def test_an_incident_s_energy_is_the_account_s_for_its_days(farm):
    loss = during(STOPS, "2014-02-20", "2014-03-20")
    lossy = monitored(HEALTHY.assign(power_kw=HEALTHY["power_kw"].mask(loss, 0.85 * HEALTHY["power_kw"])))
    for engine, turbine in ((farm, CAPPED), (lossy, STOPS)):
        incident = engine.table("incidents", turbine).iloc[0]
        days = incident["onset"], incident["end_day"] + np.timedelta64(1, "D")
        booked = sum(total(engine, turbine, name, *days) for name in ("derated_mwh", "shortfall_mwh"))
        assert incident["lost_energy_mwh"] == pytest.approx(booked) and booked > 10


def test_a_calm_that_two_sheltered_turbines_share_is_no_outage():
    rows = sample_rows(last="2014-02-09", turbines=["R80711", "R80721", "R80736", "R80790"])
    sheltered = rows["turbine"].isin(["R80711", "R80790"]) & (rows["timestamp"].dt.day % 5 == 0)
    sheltered &= rows["wind_speed_ms"].between(1, 11)
    calm = rows.assign(
        wind_speed_ms=rows["wind_speed_ms"].mask(sheltered, rows["wind_speed_ms"] / 4),
        power_kw=rows["power_kw"].mask(sheltered, -2.0 - np.arange(len(rows)) % 2),
        temperature_c=np.nan,
    )
    with_calms, untouched = (
        monitored(variant).table("daily_energy")["stopped_mwh"].sum() for variant in (calm, rows)
    )
    assert with_calms - untouched < 0.02 * rows["power_kw"][sheltered].sum() / 6000


def test_stamps_a_little_off_the_grid_give_the_same_stop():
    rows = troubled()
    seconds = rows["turbine"].map({STOPS: 110, CAPPED: 0, NOISY: 45}).astype("timedelta64[s]")
    on_grid, off_grid = (
        total(monitored(variant), STOPS, "stopped_mwh")
        for variant in (rows, rows.assign(timestamp=rows["timestamp"] + seconds))
    )
    assert off_grid == pytest.approx(on_grid, rel=0.001)
