"""A stage: one table, computed month by month from its inputs so far and the previous month's state."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, is_dataclass
from datetime import date, datetime, time, tzinfo
from functools import cache
from types import UnionType
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter
from pydantic_core import to_json

from wind_assets.farm.commercial import ORDERS, AllocatedSpan
from wind_assets.farm.settings import Farm, Period
from wind_assets.months import month_end, next_month

if TYPE_CHECKING:
    import pyarrow as pa

    from wind_assets.columns import Columns
    from wind_assets.scada.source import Source


State = dict[str, Any]
"""What one month hands to the next: JSON values, dates and NumPy arrays. Empty before the first month."""


@dataclass(frozen=True)
class Scope:
    """The partition that is being planned or computed, with the farm's settings and data."""

    farm: Farm
    source: Source
    turbine: str
    """`WHOLE_FARM` in a stage that covers all turbines."""
    month: date
    last_day: date
    """The month's last day or, if earlier, the farm's newest with data."""
    turbines: tuple[str, ...]
    """Turbines whose data begins in this month or earlier, sorted."""
    whole_until: Mapping[str, date]
    """Each turbine's newest day whose end its rows reach. It may lie in a later month."""
    newest_rows: Mapping[str, datetime]
    """Timestamp of each turbine's newest row up to the farm's end, which may too."""
    newest_row: datetime
    """The latest of these."""

    def references(self, turbine: str | None = None) -> list[Period]:
        """Reference periods, as far as this month can know them."""
        return self._so_far(self.farm.references(turbine or self.turbine))

    def exclusions(self) -> list[Period]:
        """Excluded periods, cut to this month."""
        periods = self._so_far(self.farm.exclusions(self.turbine))
        return [Period(start=max(p.start, self.month), end=p.end) for p in periods if p.end >= self.month]

    def allocations(self) -> list[AllocatedSpan]:
        """The turbine's allocations in this month, in order of time and without overlaps."""
        first, stop = (datetime.combine(day, time()) for day in (self.month, next_month(self.month)))
        return self.farm.allocations().between(self.turbine, first, stop)

    def orders(self) -> list[AllocatedSpan]:
        """The allocations that are orders. No other changes a row's state."""
        return [span for span in self.allocations() if span.category in ORDERS]

    def _so_far(self, periods: list[Period]) -> list[Period]:
        # Cut off, so that a change to later dates leaves this month's fingerprint alone.
        beyond = next_month(self.month)
        return [
            period if period.end <= beyond else period.model_copy(update={"end": beyond})
            for period in periods
            if period.start <= month_end(self.month)
        ]


class Inputs(Protocol):
    """A stage's access to its input stages' rows, and to its own earlier months."""

    def read(self, stage: str, turbine: str | None = None) -> Columns:
        """This month's rows. Only a whole-farm stage names a turbine."""

    def history(self, stage: str, first: date, last: date, turbine: str | None = None) -> Columns:
        """All rows of the months from that of `first` to that of `last`, and none after this month."""


@dataclass(frozen=True)
class Stage:
    """The method behind one table, whose columns are declared in `sql/tables/<name>.sql`."""

    name: str
    version: int
    """Raise it with any change of method that changes results: stored partitions then become stale."""
    inputs: tuple[str, ...]
    depends_on: Callable[[Scope], Any] | None
    """All that `step` takes from its scope, such as settings or `last_day`, with a stable `str`.

    What its inputs depend on may be left out, and so this may be None."""
    step: Callable[[Scope, Inputs, State], tuple[Mapping[str, Any], State]]
    """One month's columns by name, and the state after that month."""
    summarize: Callable[[Columns], Mapping[str, Any]] | None = None
    """A partition's key figures, for Dagster's UI, which shows no partitions of a whole-farm stage."""
    signals: tuple[str, ...] = ()
    """Columns of `raw_scada` that it reads besides the timestamp. It sees, and depends on, no other."""
    folds: bool = True
    """Whether a month depends on earlier months."""
    whole_farm: bool = False
    """Whether it has one partition a month for all turbines."""
    internal: bool = False
    """Whether it is a table of the warehouse's schema `internal`, from which derived tables are made."""
    add_text: Callable[[pa.Table, tzinfo], pa.Table] | None = None
    """Fills the table's columns of sentences from its facts, at publishing. Partitions store no sentence."""
    packed: bool = False
    """Whether its rows are stored as `<name>_packed`, and read through `sql/warehouse/unpack_<name>.sql`."""

    @property
    def published(self) -> bool:
        """Whether it is a public table of the warehouse."""
        return not self.whole_farm

    @property
    def stored_as(self) -> str:
        """Name of the file in `sql/tables/` that declares its partitions' columns."""
        return f"{self.name}_packed" if self.packed else self.name

    @property
    def table(self) -> str | None:
        """Its qualified name in the warehouse, if it is there."""
        if self.internal or self.packed:
            return f"internal.{self.stored_as}"
        return self.name if self.published else None


# --- Nested records as a table's rows ---

_Facts = TypeVar("_Facts")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def fact_columns(rows: list[tuple[str, date, Any]]) -> dict[str, Any]:
    """Columns of a table of facts, from each row's turbine, day and record."""
    stored = [(turbine, day, to_json(record).decode()) for turbine, day, record in rows]
    return dict(zip(("turbine", "day", "facts"), zip(*stored, strict=True), strict=False))


def read_facts(kind: type[_Facts], column: Iterable[str]) -> list[_Facts]:
    """Records of one type, from the column `facts`."""
    return [_adapter(kind).validate_json(text) for text in column]


# --- Dataclasses in a fold's state, which itself holds only JSON values, dates and arrays ---


_field_types: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def to_state(value: Any) -> Any:
    """A dataclass as nested dictionaries and lists. Unlike `dataclasses.asdict`, it copies no array."""
    if is_dataclass(value):
        return {name: to_state(getattr(value, name)) for name in _field_types(type(value))}
    return [to_state(item) for item in value] if isinstance(value, list) else value


def from_state(kind: Any, state: Any) -> Any:
    """Inverse of `to_state`, for a value of this type: a dataclass, a list, or either `| None`."""
    if not isinstance(state, dict | list) or get_origin(kind) is dict:
        return state
    if isinstance(kind, UnionType):
        return from_state(get_args(kind)[0], state)
    if get_origin(kind) is list:
        return [from_state(get_args(kind)[0], item) for item in state]
    assert isinstance(state, dict)
    return kind(**{name: from_state(hint, state[name]) for name, hint in _field_types(kind).items()})
