"""Learning every turbine's siting against the wind of the whole farm."""

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.side_by_side import FarmWinds, Timeline
from wind_assets.monitoring.verdict.reference.curve import ExpectedRows
from wind_assets.monitoring.verdict.reference.siting import Siting, learn_siting


def learn_sitings(
    turbines: list[ExpectedRows], known: list[Siting]
) -> tuple[list[Siting], list[Floats], list[Floats]]:
    """The turbines with a `known` siting come last. The others take over their scale of wind speeds.

    Returns all sitings, and each turbine's `log_winds` and `wind_weights` for `FarmDays`. The learners' winds
    are adjusted out of sample.
    """
    timeline, learners = Timeline.of(turbines), len(turbines) - len(known)
    winds = FarmWinds(turbines, timeline)
    adjusted = [np.log(own.rows.wind_ms) * (np.nan if known else 1.0) for own in turbines[:learners]]
    for at, siting in enumerate(known, learners):
        adjusted.append(np.log(turbines[at].rows.wind_ms) - siting.speed_up(winds.at(at)))
    # The plain mean jumps when a waked turbine drops out, and the mean of the adjusted winds does not.
    for last_round in (True,) if known else (False, True):
        anchor, sitings = timeline.mean(adjusted), []
        for at, own in enumerate(turbines[:learners]):
            wind, log_wind = winds.at(at), np.log(own.rows.wind_ms)
            siting, held_out = learn_siting(wind, log_wind - anchor[timeline.positions[at]], own.rows.hours)
            adjusted[at] = log_wind - (held_out if last_round else siting.speed_up(wind))
            sitings.append(siting)
    sitings += known
    return sitings, adjusted, [siting.weight[winds.at(at).sectors()] for at, siting in enumerate(sitings)]
