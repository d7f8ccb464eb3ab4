"""An anemometer's calibration. Once a step in its reading is sure, the wind is corrected for it.

The sensor and the rotor thus each have their own state, and a loss is found and priced after a new sensor.
"""

from dataclasses import dataclass

import numpy as np

from wind_assets.monitoring.verdict.evidence import states
from wind_assets.monitoring.verdict.evidence.filtering import Belief
from wind_assets.monitoring.verdict.evidence.noise import CALIBRATION
from wind_assets.monitoring.verdict.tuning import Tuning

_NEGLIGIBLE = 0.015
_UNKNOWN_SHARE = 0.25
"""Of a step, when it is first corrected for. The filter's level then finds the rest."""
_IN_LOSS = states.of_kind("sensor_in_loss")


@dataclass
class Sensor:
    """Steps are logarithms of the reading's gain since the reference period. Days are counted from 1970."""

    accepted: float = 0.0
    """The steps that have lasted so long that they are simply how the sensor reads."""
    error: float = 0.0
    """A newer step. It is corrected for too, but it is still an alarm."""
    error_since: int = 0
    sure_days: int = 0
    """On how many days a further step has been sure, since it last was unlikely."""
    suspected_since: int = 0

    @property
    def gain(self) -> float:
        """What the wind reading is divided by."""
        return float(np.exp(self.accepted + self.error))

    def step_is_sure(self, tuning: Tuning) -> bool:
        """Whether `correct_step` is due."""
        return self.sure_days >= tuning.days_to_be_sure

    def error_has_lasted(self, day: int, tuning: Tuning) -> bool:
        """Whether `accept_error` is due."""
        return bool(self.error) and day >= self.error_since + tuning.sensor_alarm_days

    def correct_step(self, belief: Belief) -> None:
        """Move the step out of one turbine's belief and into the calibration."""
        odds = belief.probability * states.SENSOR_STEP
        step = float(
            odds @ (belief.size * states.MISREADING - states.SENSOR_RETURN * self.error) / odds.sum()
        )
        belief.probability = np.zeros(states.STATES)
        for chosen, state in ((odds * ~_IN_LOSS, 0), (odds * _IN_LOSS, belief.standing_loss)):
            likeliest = chosen.argmax()
            belief.probability[state] += chosen.sum() / odds.sum()
            for carried in (belief.level, belief.onset, belief.level_at_onset):
                carried[state] = carried[likeliest]
        self.error_since = self.error_since if self.error else self.suspected_since
        self.error, self.sure_days = self.error + step, 0
        belief.level_cov[CALIBRATION, CALIBRATION] += (_UNKNOWN_SHARE * step) ** 2
        if abs(self.error) < _NEGLIGIBLE:
            self._forget_error(belief)

    def refine(self, belief: Belief) -> None:
        """Take over what the filter has since learnt of the step's size."""
        if self.error:
            rest = float(belief.probability @ belief.level[:, CALIBRATION])
            self.error += rest
            belief.level[:, CALIBRATION] -= rest

    def accept_error(self, belief: Belief) -> None:
        """The step has lasted, and is no longer a fault."""
        self.refine(belief)
        self.accepted += self.error
        self._forget_error(belief)

    def _forget_error(self, belief: Belief) -> None:
        self.error = 0.0
        belief.probability[0] += belief.probability[states.SENSOR_RETURN].sum()
        belief.probability[states.SENSOR_RETURN] = 0.0
        belief.level[:, CALIBRATION] = belief.level_cov[CALIBRATION] = belief.level_cov[:, CALIBRATION] = 0.0
