"""The pipeline's kept rows, cut into the segments that every method is given."""

from datetime import date
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Bools
from wind_assets.curves.chain import Chain
from wind_assets.curves.splines import curve_knots
from wind_assets.farm.settings import Period
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stages.posteriors import stored_posteriors
from wind_assets.study.bench import period_rows
from wind_assets.study.control_charts import Profile
from wind_assets.study.curve_models import Segment

SEGMENT_ROWS = (500, 1000)


class Variant(NamedTuple):
    """A way to run the chain of posteriors."""

    segment_rows: int
    literal: bool = False


VARIANTS = (*(Variant(rows) for rows in SEGMENT_ROWS), Variant(SEGMENT_ROWS[0], literal=True))


def variant_engine(engine: Engine, variant: Variant) -> Engine:
    """The pipeline with half-overlapping segments of the variant's length; itself if it has them already."""
    farm, (rows, literal) = engine.plan.farm, variant
    if (farm.method.segment_rows, farm.method.step, farm.method.literal) == (rows, rows // 2, literal):
        return engine
    method = farm.method.model_copy(update={"segment_rows": rows, "segment_step": None, "literal": literal})
    return Engine(Plan(farm.model_copy(update={"method": method}), engine.plan.source), engine.store)


class TurbineRows:
    """One turbine's kept rows, segments and posteriors up to a month. Power is a share of rated."""

    def __init__(self, engine: Engine, turbine: str, variant: Variant, until: date | None = None) -> None:
        engine = variant_engine(engine, variant)
        farm = engine.plan.farm
        self.turbine, self.spec, self.segment_rows = turbine, farm.spec(turbine), farm.method.segment_rows
        knots = curve_knots(self.spec.cut_in_ms, self.spec.rated_speed_ms)
        self.new_chain = Chain(knots, farm.method.drift, farm.method.step)
        period = Period(start=farm.start, end=max(until or engine.plan.last_day, farm.start))
        cleaned, segments, self.posteriors = (
            period_rows(engine, stage, turbine, period)
            for stage in ("cleaned_bins", "segments", "posteriors")
        )
        kept = cleaned["reject_reason"].isna().to_numpy()
        times, self.wind_ms, power_kw, self._minutes = (
            cleaned[name].to_numpy()[kept]
            for name in ("timestamp", "wind_normalised_ms", "power_kw", "period_minutes")
        )
        self.power = power_kw / self.spec.rated_power_kw
        self.starts, self.ends, self.gap_days = (
            segments[name].to_numpy() for name in ("start_time", "end_time", "gap_days")
        )
        bounds = np.searchsorted(times, self.starts), np.searchsorted(times, self.ends, side="right")
        self.spans = [slice(first, stop) for first, stop in zip(*bounds, strict=True)]

    def segment(self, index: int) -> Segment:
        # As in the pipeline, a chain begins with the first segment and not with rows before an early outage.
        beginning, span = self.spans[0].start, self.spans[index]
        so_far = slice(beginning, span.stop)
        return Segment(
            self.wind_ms[so_far],
            self.power[so_far],
            self._minutes[so_far],
            span.start - beginning,
            self.gap_days[index],
        )

    def profiles(self, chosen: Bools) -> list[Profile]:
        spans = (self.spans[index] for index in np.flatnonzero(chosen))
        pairs = zip(spans, stored_posteriors(self.posteriors[chosen]), strict=True)
        return [
            Profile(self.wind_ms[span], self.power[span], posterior, self.spec) for span, posterior in pairs
        ]
