"""Every turbine against its own reference and against its neighbours, summed up by day and band."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.farm.settings import TurbineSpec
from wind_assets.monitoring.days import Columns, summed_up
from wind_assets.monitoring.expectation import Expectation, Expected, learn_expectation
from wind_assets.monitoring.neighbours import Timeline
from wind_assets.monitoring.operation import Operation
from wind_assets.monitoring.siting import learn_siting, speed_up


@dataclass(frozen=True)
class Baseline:
    """What a turbine's reference period taught."""

    expectation: Expectation
    siting: Floats

    def to_state(self) -> dict[str, Any]:
        return {"expectation": vars(self.expectation), "siting": self.siting}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Baseline":
        return cls(Expectation(**state["expectation"]), state["siting"])


def compare(rows: Mapping[str, Operation], baselines: Mapping[str, Baseline]) -> dict[str, Columns]:
    """The band summaries of the turbines that have a baseline. Only these serve as neighbours."""
    if not baselines:
        return {}
    farm = _Farm({name: baseline.expectation.expected(rows[name]) for name, baseline in baselines.items()})
    return farm.summaries(farm.speed_ups(baselines))


def learn(
    rows_of: Callable[[str], Operation],
    learners: Mapping[str, TurbineSpec],
    known: Mapping[str, Baseline],
    *,
    conditions: bool = True,
) -> tuple[dict[str, Baseline], dict[str, Columns]]:
    """The learners' baselines from a reference period's rows, and its band summaries out of sample.

    Turbines with a `known` baseline serve as neighbours. A learner with too few rows is left out.
    Rows are fetched a turbine at a time, since a large farm's year is most of a gigabyte.
    """
    attempts = {
        name: learn_expectation(rows_of(name), spec, conditions=conditions) for name, spec in learners.items()
    }
    fits = {name: fit for name, fit in attempts.items() if fit}
    if not fits:
        return {}, {}
    settled = {name: baseline.expectation.expected(rows_of(name)) for name, baseline in known.items()}
    farm = _Farm(settled | {name: held_out for name, (_, held_out) in fits.items()})
    speed_ups = farm.speed_ups(known)
    # Newcomers take over the scale of the settled turbines, so that all adjusted winds stay comparable.
    anchor = farm.adjusted_log_wind(speed_ups) if known else farm.log_wind
    baselines = {}
    for name, (expectation, held_out) in fits.items():
        siting, speed_ups[name] = learn_siting(held_out.rows, farm.log_wind[name], anchor[name])
        baselines[name] = Baseline(expectation, siting)
    return baselines, {name: bands for name, bands in farm.summaries(speed_ups).items() if name in fits}


class _Farm:
    """The turbines' judged rows, side by side."""

    def __init__(self, turbines: Mapping[str, Expected]) -> None:
        self.turbines = turbines
        self.timeline = Timeline([own.rows.times for own in turbines.values()])
        self.log_wind = self.adjusted_log_wind(dict.fromkeys(turbines, np.zeros(1)))

    def speed_ups(self, baselines: Mapping[str, Baseline]) -> dict[str, Floats]:
        return {
            name: speed_up(baseline.siting, self.turbines[name].rows, self.log_wind[name])
            for name, baseline in baselines.items()
        }

    def adjusted_log_wind(self, speed_ups: Mapping[str, Floats]) -> dict[str, Floats]:
        """The farm's wind at each turbine's rows, by those turbines whose speed-up is given."""
        return dict(zip(self.turbines, self.timeline.median(self._log_winds(speed_ups)), strict=True))

    def summaries(self, speed_ups: Mapping[str, Floats]) -> dict[str, Columns]:
        log_winds = self._log_winds(speed_ups)
        excess = [_relative_excess(own) for own in self.turbines.values()]
        their_excess, their_wind = map(self.timeline.median_of_others, (excess, log_winds))
        others: list[Ints] = self.timeline.others()
        return {
            name: summed_up(own, others[index], their_excess[index], log_winds[index] - their_wind[index])
            for index, (name, own) in enumerate(self.turbines.items())
        }

    def _log_winds(self, speed_ups: Mapping[str, Floats]) -> list[Floats]:
        return [np.log(own.rows.wind_ms) - speed_ups.get(name, np.nan) for name, own in self.turbines.items()]


def _relative_excess(own: Expected) -> Floats:
    """As a fraction of the expected power, so that turbines of any size and in any wind can be compared."""
    return (own.rows.power - own.power) / np.maximum(own.power, own.curve / 2)
