"""The states' probabilities, summed up into what an incident needs: the odds of a fault and of each cause."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.conditions import FAMILIES
from wind_assets.monitoring.verdict.evidence import states
from wind_assets.monitoring.verdict.evidence.tracking import given, log_odds

CAUSES = ("underperformance", "derate", "anemometer", "farm_wide")
"""Those that the states tell apart. `icing` is told by the temperature."""
TRAITS = (*CAUSES, "capped", *FAMILIES)
_CAP = states.SHAPE == "cap"
_OWN = states.of_kind("loss", "sensor_in_loss")
_MEMBERS = np.column_stack(
    [_OWN & ~_CAP, _OWN & _CAP, states.of_kind("sensor"), states.of_kind("farm_loss"), _CAP]
    + [family == states.FAMILY for family in FAMILIES]
).astype(float)


@dataclass(frozen=True)
class FaultOdds:
    """Arrays of days × turbines."""

    evidence: Floats
    """The logarithm of the odds of a fault, other than a sensor's error that is already corrected for."""
    sensor_evidence: Floats
    """The same that such an error is still there; minus infinity where there is none."""
    traits: Floats
    """With a last axis over `TRAITS`: the probability of each, if there is a fault."""
    gain: Floats
    """The probability that the turbine makes more than it did in its reference period."""

    @classmethod
    def of(cls, probability: Floats, sensor_errors: Floats) -> "FaultOdds":
        """From days × turbines × states, and each turbine's `Sensor.error`."""
        corrected = sensor_errors != 0
        faulty = np.where(corrected[:, None], states.LOSING, states.LOSING | states.SENSOR_STEP)
        returned = np.abs(sensor_errors[:, None] + states.MISREADING) < 0.5 * np.abs(sensor_errors[:, None])
        returned = states.SENSOR_RETURN | (returned & states.SENSOR_STEP)
        return cls(
            evidence=log_odds(probability, faulty),
            sensor_evidence=np.where(corrected, -log_odds(probability, returned), -np.inf),
            traits=given(probability, faulty) @ _MEMBERS,
            gain=probability @ states.of_kind("gain"),
        )
