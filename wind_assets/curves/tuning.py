"""These constants shape the posteriors and the paper's chart. They are the same for every farm.

The fingerprint of `posteriors` covers `CURVES`, so a change here makes stored partitions stale by itself.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CurveTuning:
    """A step is 250 ten-minute rows, and `β` are a curve's coefficients."""

    # One fit.
    noise_shape: float = 2.0
    """A row's scatter is Student-t with twice this many degrees of freedom."""
    noise_scale: float = 0.025
    """Its scale is this share of rated power."""
    tolerance: float = 1e-4
    """A fit has converged when a further step promises less than this many nats."""
    most_iterations: int = 300
    """A fit that needs more Newton steps has not converged."""

    # The chain.
    kept_a_step: float = 0.85
    """Where it sees no wind, a curve keeps this share of its distance from the long run in each step."""
    past_kept_a_step: float = 0.99
    """The long run keeps this share of its weight in each step."""
    rows_to_raise_ceiling: int = 5
    """This many rows above the ceiling show that the machine can pass it."""
    largest_drift_sd: float = 0.3
    """No direction of ln β gets a larger standard deviation, however long it sees no wind."""
    level_drift: float = 1.5
    """The whole curve drifts up or down this many times as far as one coefficient does alone."""
    wind_drift: float = 0.25
    """It drifts along the wind this many times as far."""
    steepest_response: float = 6.0
    """A drift along the wind moves no ln β by more than this many times itself."""
    oldest_row_scatter: float = 3.0
    """A segment's first row scatters this many times as much as its last, as the prior has seen it."""
    start_minutes: int = 1000 * 10
    """A chain starts after this many minutes of rows, if they cover the wind range."""
    longest_start_minutes: int = 4000 * 10
    """It starts after this many in any case."""
    rows_to_cover: int = 3
    """The range is covered when each knot interval holds this many rows."""

    # The limit of the KLF chart.
    least_reference_segments: int = 4
    """A reference with fewer segments gives no chart."""
    least_calibration_segments: int = 16
    """One with fewer than this many gives no calibrated limit."""
    departure_lasts_days: int = 14
    """For the chart against the farm, a neighbour's latest posterior counts for this many days."""
    limit_folds: int = 8
    """The reference is cut into this many stretches, each of which is judged by the others."""
    block_segments: int = 8
    """Runs are strung together from blocks of this many segments."""
    limit_runs: int = 1000
    """This many runs are drawn."""
    longest_run: int = 6
    """A run is cut off after this many average run lengths, which under one in 400 reaches."""


CURVES = CurveTuning()
