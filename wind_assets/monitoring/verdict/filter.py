"""The verdict's filter: an interacting multiple model (IMM) Kalman filter, for all of a site's turbines.

A healthy turbine's residuals drift by as much as the faults that we look for, so no fixed threshold parts
the two. The filter estimates the drift and the fault together, by the model (docs/model.md, equation 3)

    observation = effect of the hypothesis + H · state + noise

- The **observation** is a day's 17 values of three residuals, 8 + 8 + 1 (`observation.py`).
- A **hypothesis** is health, or one change in one size, such as a 10% loss (`hypotheses.py`). It is a Markov
  chain, so a fault begins and ends abruptly.
- The **state** is the bias: where the residuals would lie without any fault (`noise.py`). It drifts slowly.

Every hypothesis has a probability and an estimate of the state. A step in the residuals is too fast to be
drift, so the hypothesis that predicts it gains probability. `SiteFilter._step` is one day:

1. `mix`: probability flows between hypotheses, and takes their states with it.
2. `predict`: the states decay towards 0, and their covariance grows.
3. `update`: the innovation is the observation less a hypothesis's prediction. Its likelihood updates the
   probability, by Bayes' rule, and the Kalman gain times the innovation updates the state.
4. `accept_flat_caps` and `constrain` apply what the linear model cannot express.
5. `weighed_by_majority` decides between "this turbine changed" and "all of its neighbours did".

The log odds of a fault are then the `evidence`, on which `incidents.py` raises the alarm. A turbine that has
probably changed is left out of its neighbours' next observations.

The method is Blom and Bar-Shalom's (1988), but a turbine's hypotheses share one covariance, the noise has
Student-t tails, and a fault's size may vary.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.expectation.site_days import NeighbourComparison, SiteDays
from wind_assets.monitoring.verdict import hypotheses
from wind_assets.monitoring.verdict.hypotheses import RESTORED, STEP, STEP_AND_LOSS, TURBINE_LOSS, WIND_ERROR
from wind_assets.monitoring.verdict.noise import CALIBRATION, COMPONENTS, SITE_BIAS, TURBINE_BIAS, NoiseModel
from wind_assets.monitoring.verdict.observation import RESIDUAL, VALUES, Observation
from wind_assets.monitoring.verdict.tuning import LIMITS, Tuning
from wind_assets.monitoring.verdict.windows import WindowKind, window_shares
from wind_assets.scada.stops_and_caps import AT_CAP

_IN_RESIDUAL = (RESIDUAL[:, None] == np.arange(3)).astype(float)
# A fault that could shrink below its smallest size would pass for health, and its alarm would linger.
_MIN_SIZE_FACTOR = np.where(hypotheses.SMALLEST, 1.0, 1 / LIMITS.max_size_factor)


@dataclass
class Estimate:
    """All that the filter knows of a turbine. The steps below change it in place, and take it `stacked`."""

    probability: Floats
    """Probability `p` by hypothesis."""
    state: Floats
    """Mean `x` of the bias, hypotheses × components."""
    state_cov: Floats
    """Its covariance `C`, components × components."""
    size_factor: Floats
    """Fitted size `m` by hypothesis, as a multiple of its nominal size."""
    onset: Floats
    """Expected day on which the fault began, by hypothesis."""
    bias_at_onset: Floats
    """The state's component TURBINE_BIAS on that day, by hypothesis."""
    likeliest_loss: Ints
    """Hypothesis of the loss that a step in the anemometer would come on top of."""

    @classmethod
    def healthy(cls, state: Floats, state_cov: Floats, count: int = hypotheses.COUNT) -> "Estimate":
        """The stacked estimate of turbines known to be healthy, over the first `count` hypotheses."""
        shape = (len(state), count)
        return cls(
            probability=np.ones(shape) * (np.arange(count) == 0),
            state=np.repeat(state[:, None], count, axis=1),
            state_cov=state_cov,
            size_factor=np.ones(shape),
            onset=np.zeros(shape),
            bias_at_onset=np.zeros(shape),
            likeliest_loss=np.ones(len(state), int),
        )


# --- A day's steps ---


def mix(estimate: Estimate, day: int, transitions: Floats, entry_factors: Floats) -> None:
    """Take one step of the Markov chain, and average what the hypotheses carry by its flows (equation 4).

    Hypotheses without a fault carry today as their onset, so a fault is dated by when probability reached it.
    """
    onset = np.where(hypotheses.FAULT, estimate.onset, day)
    at_onset = np.where(hypotheses.FAULT, estimate.bias_at_onset, estimate.state[..., TURBINE_BIAS])
    # The last row, of ones, becomes the probability itself. With the hypotheses last, one product does all.
    carried = np.hstack([estimate.state.mT, np.stack([onset, at_onset, np.ones(onset.shape)], axis=1)])
    carried = np.multiply(carried, np.maximum(estimate.probability, 1e-300)[:, None], order="C")
    mixed = (carried.reshape(-1, len(transitions)) @ transitions).reshape(carried.shape)
    mixed *= entry_factors[:, None]
    carried *= (1 - entry_factors @ transitions.T)[:, None]
    mixed += carried
    estimate.size_factor = 1 + (estimate.size_factor - 1) * carried[:, -1] / mixed[:, -1]
    estimate.probability = mixed[:, -1].copy()
    mixed /= estimate.probability[:, None]
    estimate.state = mixed[:, :COMPONENTS].mT
    estimate.onset, estimate.bias_at_onset = mixed[:, -3], mixed[:, -2]


def predict(estimate: Estimate, days: int, bias_sd: Floats, tuning: Tuning) -> None:
    """Advance the state by so many days, as the Kalman filter's time update (equation 5)."""
    kept = NoiseModel.decay(days, tuning)
    process_cov = np.eye(COMPONENTS) * (bias_sd**2 * (1 - kept**2))[:, None]
    estimate.state = estimate.state * kept
    estimate.state_cov = estimate.state_cov * np.outer(kept, kept) + process_cov


def update(
    estimate: Estimate, observation: Observation, effects: Floats, H: Floats, R: Floats, tuning: Tuning
) -> None:
    """Update the probabilities by Bayes' rule, and the states by the Kalman gain (equations 6 to 8).

    Parameters
    ----------
    effects : what a hypothesis adds to the observation, turbines × hypotheses × values.
    H : the observation matrix, turbines × values × components.
    R : the covariance of the observation's noise, turbines × values × values.
    """
    seen, count, freedom = observation.hours > 0, effects.shape[1], tuning.degrees_of_freedom
    # Whitening gives the innovation unit covariance, and sets missing values to 0.
    cross_cov = H @ estimate.state_cov
    innovation_cov = np.where(seen[:, None] & seen[..., None], cross_cov @ H.mT + R, np.eye(VALUES))
    whitening = np.linalg.inv(np.linalg.cholesky(innovation_cov)).mT * seen[..., None]
    effects = effects @ whitening
    effects *= estimate.size_factor[..., None]
    innovation = observation.values[:, None] @ whitening - estimate.state @ (H.mT @ whitening) - effects

    # Equation 6. A fault's size varies from day to day, so the day's best size takes up some innovation.
    size_variance = (
        np.where(hypotheses.WINDOW_KIND[:count] == "", tuning.size_sd, tuning.confined_size_sd) ** 2
    )
    inflation = 1 + size_variance * np.einsum("thv,thv->th", effects, effects)
    size_change = np.einsum("thv,thv->th", effects, innovation) * size_variance / inflation
    innovation -= size_change[..., None] * effects

    # Equation 7. The likelihood is Student-t in each of the three residuals, and in the size.
    squares, exponent = innovation**2 @ _IN_RESIDUAL, freedom + (seen @ _IN_RESIDUAL)[:, None]
    log_likelihood = -(exponent * np.log1p(squares / freedom)) @ np.ones(3) / 2
    log_likelihood -= (np.log(inflation) + freedom * np.log1p(size_change**2 / size_variance / freedom)) / 2
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    probability = estimate.probability * (likelihood + tuning.outlier_probability)
    estimate.probability = probability / probability.sum(axis=1, keepdims=True)

    # Equation 8. The gain is discounted for an outlier, and for a large fault, which hides the bias under it.
    discount = np.minimum(exponent / (freedom + squares), 1.0) / np.sqrt(inflation)[..., None]
    kalman_gain = whitening.mT @ cross_cov  # Transposed, and for the whitened innovation.
    estimate.state = estimate.state + (innovation * (discount @ _IN_RESIDUAL.T)) @ kalman_gain
    mean_discount = estimate.probability[:, None] @ discount @ _IN_RESIDUAL.T
    state_cov = estimate.state_cov - (kalman_gain.mT * mean_discount) @ kalman_gain
    estimate.state_cov = (state_cov + state_cov.mT) / 2
    size_factor = estimate.size_factor * (1 + tuning.size_smoothing * size_change)
    estimate.size_factor = np.clip(size_factor, _MIN_SIZE_FACTOR[:count], LIMITS.max_size_factor)


def constrain(estimate: Estimate, bias_sd: Floats, tuning: Tuning) -> None:
    """Keep the state from following a slow decline all the way, or from cancelling a fault (equation 9)."""
    for part in (TURBINE_BIAS, SITE_BIAS):
        lowest = -tuning.max_bias_sd * bias_sd[:, part, None]
        estimate.state[..., part] = np.maximum(estimate.state[..., part], lowest)
    at_onset = np.where(hypotheses.FAULT, estimate.bias_at_onset, np.inf)
    highest = np.minimum(at_onset, tuning.max_bias_sd * bias_sd[:, TURBINE_BIAS, None])
    estimate.state[..., TURBINE_BIAS] = np.minimum(estimate.state[..., TURBINE_BIAS], highest)


def at_cap_level(site: SiteDays) -> Bools:
    """Mask of the slots with the mean power of their day's derated rows, such as a cap's first rows."""
    hours = site.hours * site.derated
    level = (site.by_day(hours * site.power) / np.maximum(site.by_day(hours), 1e-9))[:, site.day]
    return (np.abs(site.power - level) <= AT_CAP) & (level > 0)


def flat_caps(site: SiteDays, cells: dict[WindowKind, Ints], tuning: Tuning) -> Bools:
    """Mask of the caps that flat power proves, turbines × days × hypotheses.

    A low day may be weather, so the filter waits for a second one. Power that stays flat while the wind
    moves is no weather, and is known within hours. Where most of a site shows it, the cap is the site's.
    """
    flat_hours, deficit = site.hours * site.derated, site.expected - site.power
    hours, made, cost = (site.by_day(flat_hours * values) for values in (1.0, site.power, deficit))
    running = np.maximum((site.by_day(site.hours) > 0).sum(axis=0), 1)
    # A heavy loss at all speeds can pass for flat power too, but it has no one level.
    cost *= site.by_day(flat_hours * site.power**2) * hours <= (1 + tuning.flat_relative_sd**2) * made**2
    # Without the costliest turbine, or its own cap and a neighbour's stray row would pass for the site's.
    mean_cost = (cost.sum(axis=0) - cost.max(axis=0)) / np.maximum(running - 1, 1)
    site_is_capped = (cost > 0).sum(axis=0) > tuning.flat_site_share * running
    site_is_capped &= mean_cost > tuning.flat_site_cap_hours
    with_site = site_is_capped & ((cost > 0) | (site.by_day(site.hours * deficit) > mean_cost))
    unmarked = site.by_day((site.hours - flat_hours) * deficit * (at_cap_level(site) & (deficit > AT_CAP)))
    alone = ~with_site & (cost > 0) & (cost + unmarked > tuning.flat_cap_hours)
    site_level = made.sum(axis=0) / np.maximum(hours.sum(axis=0), 1e-9)
    level = np.where(with_site, site_level, made / np.maximum(hours, 1e-9))
    kinds = (with_site[..., None] & hypotheses.SITE_LOSS) | (alone[..., None] & TURBINE_LOSS)
    # A cap in a window that did not hold proves nothing, and no later day might refute it.
    kinds &= window_shares(site, cells, flat_hours, by_band=False)[:, :, hypotheses.WINDOW, 0] > 0.5
    return kinds & hypotheses.CAP & (np.abs(hypotheses.SIZE - level[..., None]) < tuning.flat_cap_tolerance)


def accept_flat_caps(estimate: Estimate, caps: Bools, tuning: Tuning) -> None:
    """Move nearly all of a turbine's probability to its `flat_caps`, if it has any."""
    if (is_capped := caps.any(axis=1, keepdims=True)).any():
        sure = hypotheses.conditional(estimate.probability, caps | ~is_capped)
        estimate.probability = sure + tuning.flat_cap_doubt * (estimate.probability - sure)


# --- An anemometer's calibration ---


@dataclass
class Anemometer:
    """Logarithmic steps in a wind reading since the reference.

    Once a step is sure, the wind is corrected for it and the filter returns to health, so that it can still
    find a loss afterwards. The methods change one turbine's estimate in place.
    """

    accepted: float = 0.0
    """Steps that have lasted so long that they are simply how it reads."""
    error: float = 0.0
    """A newer step, which is corrected for too, but is still an alarm."""
    error_since: int = 0
    sure_days: int = 0
    """Days on which a further step was sure, since `suspected_since`, when it was last unlikely."""
    suspected_since: int = 0

    @property
    def factor(self) -> float:
        """Divisor that corrects the wind reading."""
        return float(np.exp(self.accepted + self.error))

    def step_is_sure(self, tuning: Tuning) -> bool:
        return self.sure_days >= tuning.days_to_correct_step

    def error_has_lasted(self, day: int, tuning: Tuning) -> bool:
        return bool(self.error) and day >= self.error_since + tuning.anemometer_alarm_days

    def correct_step(self, estimate: Estimate) -> None:
        """Move a step that is sure out of the hypotheses and into `error`."""
        steps = estimate.probability * STEP
        step = float(steps @ (estimate.size_factor * WIND_ERROR - RESTORED * self.error) / steps.sum())
        estimate.probability = np.zeros(hypotheses.COUNT)
        for chosen, target in ((steps * ~STEP_AND_LOSS, 0), (steps * STEP_AND_LOSS, estimate.likeliest_loss)):
            estimate.probability[target] += chosen.sum() / steps.sum()
            for carried in (estimate.state, estimate.onset, estimate.bias_at_onset):
                carried[target] = carried[hypotheses.likeliest(chosen)]
        self.error_since = self.error_since if self.error else self.suspected_since
        self.error, self.sure_days = self.error + step, 0
        estimate.state_cov[CALIBRATION, CALIBRATION] += (LIMITS.step_uncertainty * step) ** 2
        if abs(self.error) < LIMITS.negligible_step:
            self._clear_error(estimate)

    def refine(self, estimate: Estimate) -> None:
        """Move what the filter has since learnt of the step's size out of the state and into `error`."""
        if self.error:
            rest = float(estimate.probability @ estimate.state[:, CALIBRATION])
            self.error += rest
            estimate.state[:, CALIBRATION] -= rest

    def accept_error(self, estimate: Estimate) -> None:
        """Move an error that has lasted into `accepted`, so that it is no longer a fault."""
        self.refine(estimate)
        self.accepted += self.error
        self._clear_error(estimate)

    def _clear_error(self, estimate: Estimate) -> None:
        self.error = 0.0
        estimate.probability[0] += estimate.probability[RESTORED].sum()
        estimate.probability[RESTORED] = 0.0
        estimate.state[:, CALIBRATION] = 0.0
        estimate.state_cov[CALIBRATION] = estimate.state_cov[:, CALIBRATION] = 0.0


# --- A site's days ---


@dataclass(frozen=True)
class FilteredDay:
    """The filter's output for one day. The first axis is the turbine's."""

    observation: Observation
    observation_cov: Floats
    bias_sd: Floats
    bias: Floats
    """Effect `H · x` of the predicted state on every value, averaged over the hypotheses."""
    probability: Floats
    """Probability by hypothesis after the day, `weighed_by_majority`."""
    log_likelihood_ratio: Floats
    """Rise in the log odds of a fault that the day's observation caused."""
    wind_error: Floats
    """Expected logarithm of the anemometer's step, given that there is one."""
    onset: Floats
    """Expected first day of the fault, given that there is one."""


@dataclass
class SiteFilter:
    """The filter of a site's turbines, whose `stacked` estimate stands at the end of `day`."""

    estimate: Estimate
    noise: NoiseModel
    anemometers: Sequence[Anemometer]
    weights: Floats
    """`Neighbourhood.weights` among the turbines."""
    day: int
    tuning: Tuning

    def run(self, site: SiteDays, cells: dict[WindowKind, Ints]) -> tuple[list[FilteredDay], Floats]:
        """Filter up to the last day, or to one after which an anemometer's correction is due to change.

        Returns those days, and `NeighboursDay.residual` for all of their slots.
        """
        comparison, caps = NeighbourComparison(site, self.weights), flat_caps(site, cells, self.tuning)
        window_share = window_shares(site, cells, site.judged_hours, by_band=True)
        probability = hypotheses.weighed_by_majority(self.estimate.probability, self.weights, self.tuning)
        filtered, residuals = [], [np.empty((len(probability), 0))]
        for index, day in enumerate(site.days.astype(np.int64).tolist()):
            neighbours = comparison.on_day(index, *hypotheses.neighbour_trust(probability, self.tuning))
            observation = Observation.of(site, index, neighbours)
            filtered.append(self._step(day, observation, window_share[:, index], caps[:, index]))
            residuals.append(neighbours.residual)
            probability = filtered[-1].probability
            if self._count_steps(probability @ STEP, site.judged[:, index].tolist()):
                break
        return filtered, np.hstack(residuals)

    def _step(self, day: int, observation: Observation, window_share: Floats, caps: Bools) -> FilteredDay:
        estimate, noise, tuning = self.estimate, self.noise, self.tuning
        errors = np.array([anemometer.error for anemometer in self.anemometers])
        entry_factors = hypotheses.entry_factors(
            observation, window_share, noise.novelty_on(day), errors, tuning
        )
        effects = hypotheses.effects(observation, window_share, estimate.likeliest_loss, errors)
        H, R = noise.observation_matrix(observation), noise.observation_cov(observation, tuning)
        bias_sd = noise.bias_sd(day, tuning)

        mix(estimate, day, hypotheses.transition_matrix(tuning), entry_factors)
        predict(estimate, day - self.day, bias_sd, tuning)
        prior, predicted_state, self.day = estimate.probability, estimate.state, day
        update(estimate, observation, effects, H, R, tuning)
        # A loss that is known already makes full power flat too, and needs no such proof.
        known_loss = (prior @ TURBINE_LOSS > tuning.sure)[:, None] & TURBINE_LOSS
        accept_flat_caps(estimate, caps & ~known_loss, tuning)
        constrain(estimate, bias_sd, tuning)
        # The likeliest loss is held while a step in the anemometer is likely on top of it.
        losses = estimate.probability * TURBINE_LOSS
        no_step = estimate.probability @ STEP_AND_LOSS < LIMITS.unlikely_step * losses.sum(axis=1)
        estimate.likeliest_loss = np.where(no_step, hypotheses.likeliest(losses), estimate.likeliest_loss)

        # The majority's factor is a prior, which must not pile up over days, so it is not kept.
        probability = hypotheses.weighed_by_majority(estimate.probability, self.weights, tuning)
        uncorrected = hypotheses.uncorrected_faults(errors)
        before, after = (hypotheses.log_odds(each, uncorrected) for each in (prior, estimate.probability))
        return FilteredDay(
            observation=observation,
            observation_cov=R,
            bias_sd=bias_sd,
            bias=(probability[:, None] @ predicted_state @ H.mT)[:, 0],
            probability=probability,
            log_likelihood_ratio=after - before,
            wind_error=(hypotheses.conditional(probability, STEP) * estimate.size_factor) @ WIND_ERROR,
            onset=(hypotheses.conditional(probability, uncorrected) * estimate.onset).sum(axis=1),
        )

    def _count_steps(self, step_probability: Floats, judged: list[bool]) -> bool:
        """Count the day towards the anemometers' steps. Return whether a correction is due to change."""
        tuning, due = self.tuning, False
        for anemometer, probability, counts in zip(self.anemometers, step_probability, judged, strict=True):
            if probability < 0.5:
                anemometer.sure_days, anemometer.suspected_since = 0, self.day
            anemometer.sure_days += bool(counts and probability > tuning.sure)
            due |= anemometer.step_is_sure(tuning) or anemometer.error_has_lasted(self.day, tuning)
        return due
