"""Learning every turbine's siting against the wind of the whole farm."""

import numpy as np

from wind_assets.monitoring.verdict.comparison.farm_days import FarmDays
from wind_assets.monitoring.verdict.comparison.side_by_side import Timeline
from wind_assets.monitoring.verdict.reference.curve import ExpectedRows
from wind_assets.monitoring.verdict.reference.siting import Siting, learn_siting


def learn_sitings(turbines: list[ExpectedRows], known: list[Siting]) -> tuple[list[Siting], FarmDays]:
    """The turbines with a `known` siting come last. The others take over their scale of wind speeds.

    Returns all sitings, and the farm's days with the learners' winds adjusted out of sample.
    """
    timeline, learners = Timeline.of(turbines), len(turbines) - len(known)
    winds, logs = timeline.farm_winds(turbines), [np.log(own.rows.wind_ms) for own in turbines]
    sitings = [*known]
    adjusted = [own * (np.nan if known else 1.0) for own in logs[:learners]]
    adjusted += [logs[at] - siting.speed_up(winds[at]) for at, siting in enumerate(known, learners)]
    # The plain mean jumps when a waked turbine drops out, and the mean of the adjusted winds does not.
    for _ in range(1 if known else 2):
        anchors = timeline.mean(adjusted)
        fits = [
            learn_siting(winds[at], logs[at] - anchors[at], turbines[at].rows.hours) for at in range(learners)
        ]
        sitings = [siting for siting, _ in fits] + known
        adjusted[:learners] = [logs[at] - sitings[at].speed_up(winds[at]) for at in range(learners)]
    adjusted[:learners] = [logs[at] - held_out for at, (_, held_out) in enumerate(fits)]
    weights = [siting.weight[wind.sectors()] for siting, wind in zip(sitings, winds, strict=True)]
    return sitings, FarmDays(turbines, timeline, adjusted, weights)
