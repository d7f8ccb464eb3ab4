"""What keeps a chain's curves physical where it has seen no wind lately: its own past, and rated power."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.curves.posterior import Posterior

_KEPT_A_STEP = 0.85
_PAST_KEPT_A_STEP = 0.99
_ROWS_TO_RAISE_CEILING = 5
_CEILING_TOLERANCE = 1e-4


@dataclass(frozen=True)
class LongRun:
    """The past posteriors of `ln β`, each weighted by its precision and forgotten over about 100 steps."""

    precision: Floats
    weighted_mean: Floats
    """The sum of precision × mean."""

    @classmethod
    def of(cls, posterior: Posterior, earlier: "LongRun | None" = None, steps: float = 1.0) -> "LongRun":
        precision = np.asarray(np.linalg.inv(posterior.log_cov), dtype=np.float64)
        weighted = precision @ posterior.log_mean
        if earlier is None:
            return cls(precision, weighted)
        kept = _PAST_KEPT_A_STEP**steps
        return cls(precision + kept * earlier.precision, weighted + kept * earlier.weighted_mean)

    def pulled(self, posterior: Posterior, steps: float = 1.0) -> Posterior:
        """The posterior moved towards the long run. Rows undo that at once, at the winds that they show."""
        usual, kept = np.linalg.solve(self.precision, self.weighted_mean), _KEPT_A_STEP**steps
        return Posterior(usual + kept * (posterior.log_mean - usual), kept**2 * posterior.log_cov)


def raised_ceiling(ceiling: float, power: Floats) -> float:
    """Some machines do pass their rated power. A few rows show that; one spike does not."""
    above = np.sort(power[(power > ceiling) & np.isfinite(power)])
    return float(above[-_ROWS_TO_RAISE_CEILING]) if len(above) >= _ROWS_TO_RAISE_CEILING else ceiling


def below_ceiling(posterior: Posterior, ceiling: float) -> Posterior:
    """The nearest posterior, by its own covariance, whose mean curve ends at or below the ceiling.

    So the coefficients that the rows say least about give way. The curve's top is convex in `log_mean`, which
    makes these Newton steps converge from above.
    """
    while (excess := (mean := posterior.mean).sum() - ceiling) > _CEILING_TOLERANCE:
        direction = posterior.log_cov @ mean
        posterior = Posterior(posterior.log_mean - direction * excess / (mean @ direction), posterior.log_cov)
    return posterior
