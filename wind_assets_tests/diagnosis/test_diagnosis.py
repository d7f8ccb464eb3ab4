from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from wind_assets.diagnosis.causes import condition_checks, control_checks
from wind_assets.monitoring.verdict.incidents import CauseFacts
from wind_assets.monitoring.verdict.windows import Confinement
from wind_assets.records.events import Incident
from wind_assets.wording.advice import WHAT_TO_CHECK, advice
from wind_assets.wording.diagnosis import SIGNAL_NAMES, signal_sentence, summary
from wind_assets.wording.verdict import cause_evidence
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


def loss(power):
    return power * 0.75


@pytest.mark.parametrize(
    ("changes", "said", "advised"),
    [
        ({"pitch_deg": lambda p: p + 6.8}, "blades stand 6.8° further out below rated", "zero marks"),
        ({"pitch_deg": lambda p: (p - 3) % 360}, "blades stand 3.0° further in", "zero marks"),
        ({"vane_deg": lambda v: v - 8}, "nacelle has moved by -", "vane's alignment"),
        ({"rotor_speed_rpm": lambda s: s * 0.95}, "% slower at the same power", "torque curve"),
    ],
)
def test_what_moved_is_named_and_the_advice_follows(changes, said, advised):
    checks = control_checks(changed(HOURS, **changes))
    assert [check.status for check in checks].count("moved") == 1 and said in summary(checks)
    assert advised in advice(LOSS, checks)


@pytest.mark.parametrize("fault", [loss, lambda power: np.minimum(power, 0.4)])
@pytest.mark.parametrize("seed", range(3))
def test_a_plain_loss_or_a_cap_blames_neither_pitch_nor_vane(fault, seed):
    checks = control_checks(changed(farm_hours(seed), power=fault))
    assert {check.signal for check in checks if check.status != "unchanged"} <= {"rotor_speed"}


@pytest.mark.parametrize(
    ("confined", "advised"),
    [
        (Confinement("sector", 180, 240, 0.9), "sector management"),
        (Confinement("hours", 21, 5, 0.9), "schedule"),
        (Confinement("heat", 22, 0, 0.9), "cooling"),
        (Confinement("heat", 0, 6, 0.9), "for ice"),
    ],
)
@pytest.mark.parametrize("cause", ["underperformance", "derate"])
def test_the_diagnosis_repeats_the_verdicts_window_and_the_advice_follows(confined, advised, cause):
    facts = CauseFacts("loss", 0.1, confinement=confined)
    checks = [*control_checks(HOURS), *condition_checks(facts)]
    assert [check.signal for check in checks] == list(SIGNAL_NAMES)
    assert summary(checks).startswith("Of the loss") and cause_evidence(facts).endswith(summary(checks))
    text = advice(replace(LOSS, cause=cause), checks)
    assert advised in text and text.count("Check") == 1


@pytest.mark.parametrize(
    ("facts", "said"),
    [
        (CauseFacts("icing"), "follows the frost"),
        (CauseFacts("anemometer"), "no loss to split"),
        (CauseFacts("loss"), "too few days"),
        (CauseFacts("loss", windows_searched=True), "no clear pattern"),
        (CauseFacts("loss", windows_missing=["heat"]), "exports have no temperature"),
        (CauseFacts("cap", confinement=Confinement("hours", 0, 8, 1.0)), "Time of day explains"),
    ],
)
def test_the_line_on_temperature_agrees_with_the_cause(facts, said):
    assert said in signal_sentence(condition_checks(facts)[-1])


def test_a_large_but_uneven_change_of_pitch_is_not_called_no_change():
    checks = control_checks(changed(HOURS, pitch_deg=lambda p: p + 40 * (HOURS.turbine.power - 0.22)))
    assert checks[0].change > 2 and "unevenly" in signal_sentence(checks[0])
    assert "has not changed" not in advice(LOSS, checks)


def test_missing_signals_and_too_few_hours_are_said():
    nothing = HOURS.turbine.power * np.nan
    checks = control_checks(
        replace(HOURS, turbine=replace(HOURS.turbine, pitch_deg=nothing, vane_deg=nothing))
    )
    assert summary(checks).startswith("Nothing stands out in rotor speed")
    assert summary(checks).endswith("The exports lack the signals for pitch or the vane.")
    assert advice(LOSS, checks) == WHAT_TO_CHECK["underperformance"]
    assert {check.status for check in control_checks(changed(HOURS, power=lambda p: p * np.nan))} == {
        "too_few_hours"
    }
