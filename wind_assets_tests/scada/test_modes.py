import numpy as np
import pandas as pd
import pytest

from wind_assets.columns import Columns
from wind_assets.farm.settings import OperatingMode, TurbineSpec
from wind_assets.scada.cleaning import clean
from wind_assets.scada.modes import in_declared_mode, unexplained_modes
from wind_assets.scada.source import complete_rows
from wind_assets_tests.farms import sample_rows

SPEC = TurbineSpec(rated_power_kw=2050)
ROWS = complete_rows(sample_rows(last="2014-03-31", turbines=["R80736"]))
POWER, HOUR = ROWS["power_kw"], ROWS["timestamp"].dt.hour
NIGHT = (HOUR >= 21) | (HOUR < 5)
SECTOR = ROWS["wind_direction_deg"].between(180, 220, inclusive="left")


def inside(stamps, direction=np.nan, minutes=10, **mode):
    times = np.array(stamps, dtype="datetime64[us]")
    rows = pd.DataFrame({"timestamp": times, "period_minutes": minutes, "wind_direction_deg": direction})
    return list(in_declared_mode(OperatingMode(**mode), Columns.of(rows)))


@pytest.mark.parametrize(
    ("place", "sunset"),
    [
        ((51.5, -0.13), "2021-06-21T20:22"),
        ((51.5, -0.13), "2021-12-21T15:54"),
        ((-33.87, 151.21), "2021-12-21T09:06"),
    ],
)
def test_darkness_begins_with_the_almanac_s_sunset(place, sunset):
    stamps = np.datetime64(sunset) + np.array([-63, -58, -3, 2])
    night = {"hours": "sunset-sunrise", "position": dict(zip(("latitude", "longitude"), place, strict=True))}
    assert inside(stamps, minutes=1, **night) == [False, False, False, True]
    assert inside(stamps, minutes=1, margin_minutes=60, **night) == [False, True, True, True]
    assert inside(stamps, minutes=1, **night | {"hours": "sunrise-sunset"}) == [True, True, True, False]


def test_hours_are_local_in_winter_and_in_summer():
    night = {"hours": "22:00-06:00", "timezone": "Europe/Berlin"}
    winter = ["2021-01-10T20:50", "2021-01-10T21:00", "2021-01-11T04:50", "2021-01-11T05:00"]
    summer = ["2021-07-10T19:50", "2021-07-10T20:00", "2021-07-11T03:50", "2021-07-11T04:00"]
    assert inside(winter, **night) == inside(summer, **night) == [False, True, True, False]


def test_a_night_belongs_to_the_day_of_its_evening():
    # 8 January 2021 was a Friday.
    stamps = ["2021-01-08T03:00", "2021-01-08T23:00", "2021-01-09T03:00", "2021-01-09T23:00"]
    night = {"hours": "22-6", "timezone": "-01:00"}
    assert inside(stamps, weekdays=["Friday"], **night) == [False, True, True, False]
    assert inside(stamps, start="2021-01-08", end="2021-01-08", **night) == [False, True, True, False]
    assert inside(stamps, months=[2], **night) == [False] * 4


def test_an_hourly_row_counts_if_the_mode_touches_it():
    stamps = ["2021-01-08T21:00", "2021-01-08T22:00", "2021-01-09T05:00", "2021-01-09T06:00"]
    assert inside(stamps, minutes=60, hours="22:30-05:30", timezone="UTC") == [False, True, True, False]


def test_a_sector_may_span_north():
    directions = np.array([329, 330, 5, -10, 21, np.nan])
    assert inside(["2021-01-01"] * 6, directions, directions=[330, 20]) == [
        False,
        True,
        True,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("mode", "remedy"),
    [
        ({"hours": "22:00-06:00"}, "Add a timezone"),
        ({"hours": "25-6", "timezone": "UTC"}, "like 22:00-06:00"),
        ({"hours": "22-6", "timezone": "Berlin"}, "not a time zone. Write it like Europe/Paris"),
        ({"directions": [0, 360]}, "two different angles"),
        ({"name": "noise"}, "Add hours, directions or dates"),
    ],
)
def test_a_mode_that_cannot_be_meant_is_refused(mode, remedy):
    with pytest.raises(ValueError, match=remedy):
        OperatingMode(**mode)


@pytest.mark.parametrize(("limit_kw", "expected"), [(None, NIGHT), (800, NIGHT & (POWER > 800))])
def test_rows_in_a_declared_mode_are_named_and_kept_from_the_curves(limit_kw, expected):
    rows = ROWS.assign(power_kw=POWER.mask(NIGHT, POWER.clip(upper=800)))
    mode = OperatingMode(name="quiet", hours="21-5", timezone="UTC", limit_kw=limit_kw)
    cleaned = clean(rows, SPEC, modes=[mode])[0]
    found = cleaned["mode"] == "quiet"
    assert (found == expected).mean() > 0.98
    assert cleaned["reject_reason"][found].notna().all()


@pytest.mark.parametrize(("limit_kw", "state"), [(None, "stopped"), (0, "mode")])
def test_only_a_mode_that_stops_excuses_a_stop(limit_kw, state):
    rows = ROWS.assign(power_kw=POWER.mask(SECTOR, -2.0))
    cleaned = clean(rows, SPEC, modes=[OperatingMode(directions=[180, 220], limit_kw=limit_kw)])[0]
    assert set(cleaned["operating_state"][SECTOR & (POWER > 300)]) - {"unknown"} == {state}


def recognised(power, declared=()):
    return [
        mode.name for mode in unexplained_modes(Columns.of(ROWS.assign(power_kw=power)), SPEC, [], declared)
    ]


@pytest.mark.parametrize(
    ("power", "name"),
    [
        (POWER.mask(NIGHT, POWER.clip(upper=1025)), "runs at reduced power from 21:00 to 05:00 UTC"),
        (POWER.mask(NIGHT, 0.75 * POWER), "runs at reduced power from 21:00 to 05:00 UTC"),
        (POWER.mask(NIGHT, -2.0), "stops from 21:00 to 05:00 UTC"),
        (POWER.mask(SECTOR, 0.6 * POWER), "runs at reduced power in winds from 180° to 220°"),
        (POWER.mask(SECTOR, -2.0), "stops in winds from 180° to 220°"),
    ],
)
def test_a_mode_that_was_there_throughout_is_recognised(power, name):
    assert recognised(power) == [f"Recognised: {name}"]


@pytest.mark.parametrize(
    "power",
    [
        POWER,
        POWER.clip(upper=900),
        POWER.mask(NIGHT & (ROWS["timestamp"] >= "2014-02-20"), 0.6 * POWER),
        POWER.mask(ROWS["timestamp"].between("2014-02-01", "2014-02-25"), -2.0),
        POWER.mask(ROWS["timestamp"].between("2014-02-01", "2014-02-25"), 0.7 * POWER),
    ],
    ids=["healthy", "always capped", "began late", "long stop", "long loss"],
)
def test_a_fault_is_no_mode(power):
    assert recognised(power) == []


def test_a_declared_mode_is_not_found_again():
    assert recognised(POWER.mask(NIGHT, 0.7 * POWER), [OperatingMode(hours="21-5", timezone="UTC")]) == []


def test_no_rows_hold_no_mode():
    assert unexplained_modes(Columns.of(ROWS[:0]), SPEC, [], []) == []
