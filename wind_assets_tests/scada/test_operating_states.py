import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from wind_assets.farm.settings import OperatingMode, TurbineSpec
from wind_assets.scada.cleaning import clean
from wind_assets.scada.source import complete_rows
from wind_assets_tests.farms import sample_rows

SPEC = TurbineSpec(rated_power_kw=2050)
ROWS = complete_rows(sample_rows(last="2014-02-28", turbines=["R80721"]))
WEEK = ROWS["timestamp"].between("2014-02-10", "2014-02-16 23:50")
POWER = ROWS["power_kw"]


def judged(rows, **options):
    return clean(rows, SPEC, **options)[0]


def states(rows, **options):
    return judged(rows, **options)["operating_state"]


def capped(limit_kw=600, scatter_kw=0):
    noise = np.random.default_rng(0).normal(0, scatter_kw, len(ROWS))
    return ROWS.assign(power_kw=POWER.mask(WEEK & (limit_kw < POWER), limit_kw + noise))


def share_of_loss(rows, state):
    lost = POWER - rows["power_kw"]
    return lost[states(rows) == state].sum() / lost.sum()


def test_a_healthy_turbine_is_nearly_always_normal():
    assert (states(ROWS) == "normal").mean() > 0.99


@pytest.mark.parametrize("scatter_kw", [0, 8])
def test_level_power_under_the_curve_is_a_derate_and_stays_in_the_curves(scatter_kw):
    rows = capped(scatter_kw=scatter_kw)
    assert share_of_loss(rows, "derated") > 0.95
    assert judged(rows).query("operating_state == 'derated'")["reject_reason"].isna().mean() > 0.9


def test_a_cap_that_moves_from_row_to_row_shows_in_the_blades():
    held = WEEK & (POWER > 400)
    moving = POWER * np.random.default_rng(0).uniform(0.2, 0.6, len(ROWS))
    rows = ROWS.assign(power_kw=POWER.mask(held, moving), pitch_deg=ROWS["pitch_deg"].mask(held, 14))
    assert share_of_loss(rows, "derated") > 0.9


def test_a_plain_loss_is_no_derate():
    assert share_of_loss(ROWS.assign(power_kw=POWER.mask(WEEK & (POWER > 0), 0.7 * POWER)), "derated") < 0.1


def test_a_limit_curtails_only_the_rows_in_which_it_binds():
    rows = capped().assign(power_limit_kw=np.where(WEEK, 600.0, 2050.0))
    found = judged(rows)
    assert share_of_loss(rows, "curtailed") > 0.99
    assert not (found["operating_state"][~WEEK | (POWER < 500)] == "curtailed").any()
    assert set(found.query("operating_state == 'curtailed'")["reject_reason"]) == {"curtailed"}


def test_a_setpoint_that_follows_the_power_hides_neither_a_loss_nor_a_stop():
    power = POWER.mask(WEEK, 0.0).mask(ROWS["timestamp"] >= "2014-02-20", 0.85 * POWER)
    found = states(ROWS.assign(power_kw=power, power_limit_kw=np.where(power > 0, power + 10, 0)))
    assert (found[ROWS["timestamp"] >= "2014-01-03"] == "curtailed").mean() < 0.01
    assert (found[WEEK] == "stopped").mean() > 0.98


def test_a_limit_of_zero_is_a_commanded_stop_unless_the_log_has_a_fault():
    rows = ROWS.assign(power_kw=POWER.mask(WEEK, -2.0), power_limit_kw=np.where(WEEK, 0.0, 2050.0))
    assert "stopped" not in set(states(rows)[WEEK])
    assert set(states(rows.assign(logged_state=np.where(WEEK, "stopped", None)))[WEEK]) == {"stopped"}


def test_a_trickle_is_a_stop_and_a_calm_does_not_end_it():
    calm = ROWS["timestamp"].between("2014-02-13", "2014-02-14")
    rows = ROWS.assign(
        power_kw=POWER.mask(WEEK, 0.01 * POWER).mask(calm, -1.0),
        wind_speed_ms=ROWS["wind_speed_ms"].mask(calm, 0.1 * ROWS["wind_speed_ms"]),
    )
    assert (states(rows)[WEEK] == "stopped").mean() > 0.98


def test_a_storm_lasts_until_the_wind_has_dropped_well_below_cut_out():
    rows = ROWS[:300].copy()
    rows.loc[200:205, "wind_speed_ms"] = [26.0, 23.0, 20.0, 19.0, 15.0, 20.0]
    rows.loc[200:205, "power_kw"] = [-3.0, -4.0, -5.0, -4.0, -3.0, -2.0]
    assert list(states(rows)[200:206]) == ["storm"] * 4 + ["stopped"] * 2


@pytest.mark.parametrize(
    ("message", "wind_ms", "state"),
    [
        ("Max. wind speed", 19.0, "storm"),
        ("Wind < start wind", 2.0, "normal"),
        ("Wind < start wind", 9.0, "stopped"),
        ("High winding temperature", 9.0, "stopped"),
        ("Manual stop", 2.0, "stopped"),
        ("Icing (anemometer)", np.nan, "stopped"),
    ],
)
def test_a_logged_stop_is_read_by_its_message(message, wind_ms, state):
    rows = ROWS[:300].copy()
    columns = ["wind_speed_ms", "power_kw", "logged_state", "logged_message"]
    rows.loc[200, columns] = wind_ms, -3.0, "stopped", message
    assert states(rows)[200] == state


@pytest.mark.parametrize("day", [41, 43, 45])
def test_states_are_the_same_however_the_rows_are_split(day):
    rows = capped().assign(power_limit_kw=np.where(ROWS["timestamp"] > "2014-02-14", 600.0, 2050.0))
    rows.loc[rows["timestamp"].between("2014-02-12 20:00", "2014-02-13 04:00"), "power_kw"] = -2.0
    modes = [OperatingMode(hours="23-1", timezone="UTC")]
    first, memory = clean(rows[: day * 144], SPEC, modes=modes)
    second = judged(rows[day * 144 :], modes=modes, memory=memory)
    assert_frame_equal(pd.concat([first, second], ignore_index=True), judged(rows, modes=modes))
