"""The KL-divergence factor (§3.3): is a posterior nearer to the healthy curve or to a degraded one?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from wind_assets.curves.posterior import Posterior
from wind_assets.monitoring.charts.limits import calibrated_limit

MIN_REFERENCE_SEGMENTS = 4


def reference_posterior(healthy: Sequence[Posterior]) -> Posterior:
    """H0: the Gaussian in `ln β` with the mean and covariance of the healthy posteriors taken together.

    One fit to all the reference rows would be sure of the mean curve and know nothing of how far a healthy
    turbine strays from it with the weather. This is a departure from Wang, Li and Tsung (arXiv 2311.02411),
    §3.3, where H0 is one posterior.

    Parameters
    ----------
    healthy : the posteriors of the reference period's segments, all on the same knots.
    """
    means = np.array([posterior.log_mean for posterior in healthy])
    within = np.mean([posterior.log_cov for posterior in healthy], axis=0)
    return Posterior(means.mean(axis=0), within + np.cov(means, rowvar=False, bias=True))


@dataclass(frozen=True)
class KlfReading:
    klf: float
    """Eq. 27. It peaks at the tolerated loss and falls again, so it is evidence and not a severity."""
    loss: float
    """The uniform loss, as a fraction, that best explains the move away from the reference."""
    alarm: bool


def klf_reading(
    posterior: Posterior, reference: Posterior, *, tolerated_loss: float = 0.10, limit: float = 1.0
) -> KlfReading:
    """Judge a posterior against H0, and against H1, which is H0 less the tolerated loss at every speed.

    The KL-divergence factor is equation 27 of Wang, Li and Tsung (arXiv 2311.02411): the posterior's
    divergence from H0 over its divergence from H1.

    Parameters
    ----------
    posterior : the segment's curve.
    reference : H0, as `reference_posterior` gives it.
    tolerated_loss : H1's loss, as a fraction of the power.
    limit : the factor above which the chart alarms. A loss beyond the tolerated one alarms in any case.

    Returns
    -------
    The factor, the uniform loss that best explains the move from H0, and whether the chart alarms.
    """
    precision = np.linalg.inv(reference.log_cov)
    shift = posterior.log_mean - reference.log_mean
    d = -log(1 - tolerated_loss)
    log_ratio = np.linalg.slogdet(reference.log_cov)[1] - np.linalg.slogdet(posterior.log_cov)[1]
    shared = np.vdot(precision, posterior.log_cov) + log_ratio - len(shift)
    from_healthy = max(shift @ precision @ shift + shared, 0.0)
    from_degraded = max((shift + d) @ precision @ (shift + d) + shared, 1e-12)
    klf = float(from_healthy / from_degraded)
    log_loss = float(-(precision @ shift).sum() / precision.sum())
    # KLF tends to 1 for a large loss, so a limit above 1 alone would miss the worst cases.
    return KlfReading(klf, float(-np.expm1(-log_loss)), klf > limit or log_loss >= d)


def calibrated_klf_limit(
    healthy: Sequence[Posterior], arl: float, tolerated_loss: float = 0.10
) -> float | None:
    """The limit at which healthy posteriors, in order, alarm once in `arl`; None if they are too few."""

    def learn(others: Sequence[Posterior]) -> Callable[[Posterior], float]:
        reference = reference_posterior(others)
        return lambda posterior: klf_reading(posterior, reference, tolerated_loss=tolerated_loss).klf

    return calibrated_limit(learn, healthy, arl)
