"""Constants of the posteriors and of the KLF chart, the same for every farm.

A step is 250 ten-minute rows, and `β` are a curve's coefficients. The fingerprint of `posteriors` covers
`CURVES`: a change to a name or a value makes stored partitions stale.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CurveTuning:
    # One fit.
    noise_shape: float = 2.0
    """Half the degrees of freedom of a row's Student-t scatter."""
    noise_scale: float = 0.025
    """Scale of that scatter, as a share of rated power."""
    tolerance: float = 1e-4
    """Expected gain of a Newton step below which a fit has converged, nats."""
    max_iterations: int = 300

    # The chain.
    kept_a_step: float = 0.85
    """Share of its distance from the long-run curve that a curve keeps in a step, where it sees no wind."""
    past_kept_a_step: float = 0.99
    """Share of its weight that the long-run curve keeps in a step."""
    rows_to_raise_ceiling: int = 5
    largest_drift_sd: float = 0.3
    """Largest standard deviation of ln β in any direction, however long it sees no wind."""
    level_drift: float = 1.5
    """Drift of the whole curve up or down, as a multiple of one coefficient's drift."""
    wind_drift: float = 0.25
    """Drift of the whole curve along the wind axis, likewise."""
    steepest_response: float = 6.0
    """Largest change of any ln β, as a multiple of the drift along the wind axis."""
    oldest_row_scatter: float = 3.0
    """Scatter of a segment's first row over that of its last, since the prior has seen the first."""
    start_minutes: int = 1000 * 10
    """Data after which a chain starts, if it covers the wind range."""
    longest_start_minutes: int = 4000 * 10
    """Data after which it starts in any case."""
    rows_to_cover: int = 3
    """Rows in each knot interval with which the wind range is covered."""

    # The limit of the KLF chart.
    min_reference_segments: int = 4
    min_calibration_segments: int = 16
    departure_lasts_days: int = 14
    """Time for which a neighbour's latest posterior counts, in the chart against the farm."""
    limit_folds: int = 8
    """Cross-validation folds of the reference period."""
    block_segments: int = 8
    """Block length of the bootstrap."""
    limit_runs: int = 1000
    """Runs that the bootstrap draws."""
    longest_run: int = 6
    """Cut-off of a run, in average run lengths. Fewer than one in 400 reach it."""


CURVES = CurveTuning()
