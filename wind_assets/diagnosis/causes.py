"""Diagnosis of an incident: which signal moved, and whether the loss is confined to some conditions."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from wind_assets.arrays import Floats, wrapped
from wind_assets.diagnosis.change import HourlyMeans, Hours
from wind_assets.diagnosis.tuning import CHANGE
from wind_assets.monitoring.verdict.incidents import CauseFacts, Pattern
from wind_assets.monitoring.verdict.windows import Confinement, WindowKind

Status = Literal["moved", "unchanged", "uneven", "missing", "too_few_hours", "no_loss", "icing"]
"""`uneven` is a large change on which the bins of power disagree. The last two leave a loss unsplit."""


@dataclass(frozen=True)
class SignalCheck:
    """What one `signal` shows of an incident: pitch, rotor_speed, vane, direction, hour or temperature."""

    signal: str
    status: Status
    change: float | None = None
    """Change at equal power: degrees for pitch and the vane, per cent for rotor speed."""
    confinement: Confinement | None = None
    better_signal: str | None = None
    """The condition to which the loss is confined, if that is another."""


# --- Pitch, rotor speed and the vane at equal power, in which no anemometer has a part ---


class ControlChange(NamedTuple):
    """Median of a signal's changes in the bins of power, and whether the bins agree on it."""

    size: float
    is_clear: bool


def control_signals(means: HourlyMeans) -> dict[str, Floats]:
    """Pitch and the vane in degrees around 0, and the logarithm of rotor speed."""
    return {
        "pitch": wrapped(means.pitch_deg),
        "rotor_speed": np.log(np.where(means.rotor_speed_rpm > 0, means.rotor_speed_rpm, np.nan)),
        "vane": wrapped(means.vane_deg),
    }


def medians_by_power(power: Floats, signal: Floats) -> Floats:
    """Median of a signal in each bin of power at part load; NaN in a bin with too few hours."""
    known = np.isfinite(signal)
    power, signal = power[known], signal[known]
    bins = (np.sort(signal[(power >= low) & (power < high)]) for low, high in pairwise(CHANGE.control_edges))
    # On a few dozen values, `np.median` takes ten times as long.
    return np.array(
        [median(bin.tolist()) if len(bin) >= CHANGE.min_hours_in_a_bin else np.nan for bin in bins]
    )


def median_change(changes: Floats) -> ControlChange | None:
    """Summary of the differences of two `medians_by_power`; None if too few bins have one."""
    changes = changes[np.isfinite(changes)]
    if len(changes) < CHANGE.min_bins:
        return None
    change = float(np.median(changes))
    spread = 1.48 * np.median(np.abs(changes - change))
    return ControlChange(change, bool(abs(change) > CHANGE.clear_control * spread / np.sqrt(len(changes))))


def control_checks(hours: Hours) -> list[SignalCheck]:
    """What pitch, rotor speed and the vane show, with the incident as the later period."""
    limits = {"pitch": CHANGE.pitch_deg, "rotor_speed": CHANGE.rotor_speed_pct, "vane": CHANGE.vane_deg}
    checks, power = [], hours.turbine.power
    for signal, values in control_signals(hours.turbine).items():
        later, earlier = (medians_by_power(power[side], values[side]) for side in (hours.later, ~hours.later))
        if change := median_change(later - earlier):
            size = 100 * float(np.expm1(change.size)) if signal == "rotor_speed" else change.size
            status: Status = "moved" if change.is_clear else "uneven"
            checks.append(SignalCheck(signal, status if abs(size) >= limits[signal] else "unchanged", size))
        else:
            is_missing = np.isnan(values).all() and np.isfinite(power).any()
            checks.append(SignalCheck(signal, "missing" if is_missing else "too_few_hours"))
    return checks


# --- Direction, hour and temperature, as the verdict has found them ---

_CONDITIONS: dict[str, WindowKind] = {"direction": "sector", "hour": "hours", "temperature": "heat"}
_NOT_SPLIT: dict[Pattern, Status] = {
    "anemometer": "no_loss",
    "suspected_anemometer": "no_loss",
    "no_loss": "no_loss",
    "icing": "icing",
}


def condition_checks(facts: CauseFacts) -> list[SignalCheck]:
    """What the facts on an incident's cause say of its loss by direction, hour and temperature."""
    confined = facts.confinement
    named = {kind: signal for signal, kind in _CONDITIONS.items()}.get(confined.family) if confined else None

    def check(signal: str) -> SignalCheck:
        if facts.pattern in _NOT_SPLIT:
            return SignalCheck(signal, _NOT_SPLIT[facts.pattern])
        if signal == named:
            return SignalCheck(signal, "moved", confinement=confined)
        if _CONDITIONS[signal] in facts.windows_missing:
            return SignalCheck(signal, "missing")
        status: Status = "unchanged" if facts.windows_searched or named else "too_few_hours"
        return SignalCheck(signal, status, better_signal=named)

    return list(map(check, _CONDITIONS))
