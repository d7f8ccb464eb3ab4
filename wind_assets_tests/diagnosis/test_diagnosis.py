from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from wind_assets.diagnosis.causes import check_signals
from wind_assets.records.events import Incident
from wind_assets.wording.advice import WHAT_TO_CHECK, advice
from wind_assets.wording.diagnosis import summary
from wind_assets_tests.diagnosis.synthetic import changed, farm_hours

HOURS = farm_hours()

LOSS = Incident(
    turbine="A",
    onset=date.min,
    first_alarm=date.min,
    end_day=None,
    cause="underperformance",
    state="new",
    event_id=None,
)


def checks_of(hours):
    return check_signals(hours.alone(), lambda: hours)


def loss(power):
    return power * 0.75


@pytest.mark.parametrize(
    ("changes", "said", "advised"),
    [
        ({"pitch_deg": lambda p: p + 6.8}, "blades stand 6.8° further out below rated", "zero marks"),
        ({"pitch_deg": lambda p: (p - 3) % 360}, "blades stand 3.0° further in", "zero marks"),
        ({"vane_deg": lambda v: v - 8}, "nacelle has moved by -", "vane's alignment"),
        ({"rotor_speed_rpm": lambda s: s * 0.95}, "% slower at the same power", "torque curve"),
        (
            {
                "power": loss,
                "where": (HOURS.turbine.direction_deg >= 225) & (HOURS.turbine.direction_deg < 285),
            },
            "down in winds from 225° to 285°",
            "sector management",
        ),
        (
            {"power": loss, "where": (HOURS.hour_of_day >= 21) | (HOURS.hour_of_day < 5)},
            "down from 21:00 to 05:00 UTC",
            "schedule",
        ),
        ({"power": loss, "where": HOURS.turbine.temperature_c >= 17}, "down above 17 °C", "cooling"),
    ],
)
def test_what_moved_is_named_and_the_advice_follows(changes, said, advised):
    hours = changed(HOURS, **changes)
    if "power" in changes:
        hours = replace(hours, turbine=replace(hours.turbine, rotor_speed_rpm=hours.turbine.power * np.nan))
    checks = checks_of(hours)
    assert [check.status for check in checks].count("moved") == 1 and said in summary(checks)
    assert advised in advice(LOSS, checks)


@pytest.mark.parametrize("fault", [loss, lambda power: np.minimum(power, 0.4)])
@pytest.mark.parametrize("seed", range(3))
def test_a_plain_loss_or_a_cap_blames_no_pitch_vane_or_condition(fault, seed):
    checks = checks_of(changed(farm_hours(seed), power=fault))
    assert {check.signal for check in checks if check.status != "unchanged"} <= {"rotor_speed"}


def test_a_deeper_wake_is_no_loss_in_a_sector():
    sector = np.abs(HOURS.turbine.direction_deg - 180) < 30
    hours = changed(HOURS, where=sector, power=lambda p: p * 0.9**3, wind=lambda v: v * 0.9)
    assert {check.status for check in checks_of(hours)[3:]} == {"unchanged"}


def test_missing_signals_and_too_few_hours_are_said():
    nothing = HOURS.turbine.power * np.nan
    checks = checks_of(replace(HOURS, turbine=replace(HOURS.turbine, pitch_deg=nothing, vane_deg=nothing)))
    assert summary(checks).startswith("Nothing stands out in rotor speed")
    assert summary(checks).endswith("The exports lack the signals for pitch or the vane.")
    assert advice(LOSS, checks) == WHAT_TO_CHECK["underperformance"]
    assert {check.status for check in checks_of(changed(HOURS, power=lambda p: p * np.nan))} == {
        "too_few_hours"
    }
