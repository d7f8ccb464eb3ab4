"""A turbine that was weak from the start looks healthy against its own past, but not beside its twins."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.findings.finding import Finding
from wind_assets.monitoring.verdict.reference.curve import ExpectedRows, ReferenceCurve
from wind_assets.monitoring.verdict.tuning import Tuning

_FULL_POWER, _LOW_PEAK = 0.95, 0.96


def below_fleet(
    curves: Mapping[str, ReferenceCurve], rows: Mapping[str, ExpectedRows], start: date, tuning: Tuning
) -> dict[str, Finding]:
    """Among turbines of one type, those whose reference curve gives far less energy in the same winds.

    Half of that gap is enough if the highest power is low too, since no anemometer explains that.
    """
    if len(curves) < 2:
        return {}
    bins = np.concatenate([np.rint(10 * own.rows.wind_ms) for own in rows.values()]).astype(np.int64)
    frequency = np.bincount(bins)
    speeds = np.arange(len(frequency)) / 10
    energy = np.array([curve(speeds) @ frequency for curve in curves.values()])
    peak = np.array([np.quantile(rows[name].rows.power, 0.999) for name in curves])
    least = tuning.below_fleet * (1.5 if len(curves) == 2 else 1.0)
    found = {}
    for index, name in enumerate(curves):
        gap, their_peak = 1 - energy[index] / _of_others(energy, index), _of_others(peak, index)
        low_peak = their_peak > _FULL_POWER and peak[index] < _LOW_PEAK * their_peak
        if gap > least or (low_peak and gap > least / 2):
            why = (
                f"Its power peaks at {peak[index]:.0%} of rated, and theirs at {their_peak:.0%}."
                if low_peak
                else "That may also be its anemometer or its site."
            )
            message = (
                f"In the reference period its power curve gave {gap:.1%} less energy in the same winds "
                f"than those of the other turbines of its type. {why} The verdict takes it as healthy."
            )
            found[name] = Finding("below_fleet", start, None, message)
    return found


def _of_others(values: Floats, index: int) -> float:
    return float(np.median(np.delete(values, index)))
