"""A stage is a fold over months: `(state, this month's input) → (state, this month's output)`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cache
from types import UnionType
from typing import TYPE_CHECKING, Any, Protocol, get_args, get_origin, get_type_hints

from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.farm.settings import Farm, Period
from wind_assets.months import month_end, next_month

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from wind_assets.columns import Columns
    from wind_assets.scada.source import Source


State = dict[str, Any]
"""A state holds JSON values, dates and NumPy arrays. It is empty before the first month."""


@dataclass(frozen=True)
class Scope:
    """A scope describes the partition that is being planned or computed."""

    farm: Farm
    source: Source
    turbine: str
    """The turbine is `WHOLE_FARM` in a stage that covers all turbines."""
    month: date
    last_day: date
    """The last day is the month's or, if earlier, the farm's newest with data. A stage that uses it must list
    it in `depends_on`.
    """
    turbines: tuple[str, ...]
    """The turbines whose data begins in this month or earlier are listed here, sorted."""

    def references(self, turbine: str | None = None) -> list[Period]:
        """Return the reference periods as far as this month can know them."""
        return self._so_far(self.farm.references(turbine or self.turbine))

    def exclusions(self) -> list[Period]:
        """Return the excluded days of this month."""
        periods = self._so_far(self.farm.exclusions(self.turbine))
        return [Period(start=max(p.start, self.month), end=p.end) for p in periods if p.end >= self.month]

    def allocations(self) -> list[AllocatedSpan]:
        """Return the turbine's allocations, cut to this month and to the farm's newest row."""
        if not (spans := self.farm.allocations(self.turbine)):
            return []
        newest = max(last for _, last in self.source.spans().values())
        first, stop = (datetime.combine(day, time()) for day in (self.month, next_month(self.month)))
        cut = [
            replace(span, start=max(span.start, first), end=min(span.end, stop, newest + timedelta(hours=1)))
            for span in spans
        ]
        return [span for span in cut if span.start < span.end]

    def _so_far(self, periods: list[Period]) -> list[Period]:
        # Cut off, so that a change to later dates leaves this month's fingerprint alone.
        beyond = next_month(self.month)
        return [
            period if period.end <= beyond else period.model_copy(update={"end": beyond})
            for period in periods
            if period.start <= month_end(self.month)
        ]


class Inputs(Protocol):
    """Through its inputs a stage sees other stages' rows, and its own earlier months."""

    def read(self, stage: str, turbine: str | None = None) -> Columns:
        """Return this month's rows. Only a whole-farm stage names a turbine."""

    def history(self, stage: str, first: date, last: date, turbine: str | None = None) -> Columns:
        """Return all rows of the months from that of `first` to that of `last`, and none after this month."""


@dataclass(frozen=True)
class Stage:
    """A stage makes one table of the pipeline. Its columns are declared in `sql/tables/<name>.sql`."""

    name: str
    version: int
    """Raise it with any change of method that changes results: stored partitions then become stale."""
    inputs: tuple[str, ...]
    depends_on: Callable[[Scope], Any]
    """This function returns all that the result depends on besides inputs and state, with a stable `str`."""
    step: Callable[[Scope, Inputs, State], tuple[pd.DataFrame | Mapping[str, Any], State]]
    """This function returns a month's columns, as a frame or by name, and the state after that month."""
    summarize: Callable[[Columns], Mapping[str, Any]]
    """This function returns what an engineer would want to read of a partition: numbers and short text."""
    folds: bool = True
    """A stage does not fold if a month's result is independent of earlier months."""
    whole_farm: bool = False
    """A whole-farm stage has one partition a month for all turbines, shared by the stages that read it."""
    published: bool = True
    """A published stage is a table in the warehouse."""
    add_text: Callable[[pa.Table], pa.Table] | None = None
    """Fills the table's columns of sentences from its facts, at publishing. Partitions store no sentence."""


# --- Dataclasses in a fold's state, which itself holds only JSON values, dates and arrays ---


_field_types: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def to_state(value: Any) -> Any:
    """Return a dataclass as nested dictionaries and lists.

    Unlike `dataclasses.asdict`, it copies no array.
    """
    if is_dataclass(value):
        return {name: to_state(getattr(value, name)) for name in _field_types(type(value))}
    return [to_state(each) for each in value] if isinstance(value, list) else value


def from_state(kind: Any, state: Any) -> Any:
    """Return the reverse of `to_state`, for a value of this type: a dataclass, a list, or either `| None`."""
    if not isinstance(state, dict | list) or get_origin(kind) is dict:
        return state
    if isinstance(kind, UnionType):
        return from_state(get_args(kind)[0], state)
    if get_origin(kind) is list:
        return [from_state(get_args(kind)[0], each) for each in state]
    assert isinstance(state, dict)
    return kind(**{name: from_state(each, state[name]) for name, each in _field_types(kind).items()})
