"""What a person selects on the timeline, and the checks between their choice of a category and its entry."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Allocation
from wind_assets.files import digest
from wind_assets.ingest.span_tables import Statement
from wind_assets.services.journal import turbine_named
from wind_assets.services.timeline import LedgerStop, allocations_between, began_together, ledger_outline


@dataclass(frozen=True)
class LedgerSelection:
    start: datetime
    end: datetime
    turbines: Sequence[str]
    """Empty for all."""
    allocated: Sequence[Allocation]
    """The allocations in force that share time with it."""
    stop: LedgerStop | None = None
    together: Sequence[LedgerStop] = ()
    """The unknown stops that began with it."""
    also: Sequence[LedgerStop] = ()
    """Those of them that are selected too."""

    @property
    def allocated_digest(self) -> str:
        return digest(sorted(entry.id for entry in self.allocated))

    def has_unseen(self, seen: str | None) -> bool:
        """Whether it meets allocations other than those whose digest was on the screen before the choice."""
        return bool(self.allocated) and seen != self.allocated_digest

    def statements(self, category: str, note: str | None) -> list[Statement]:
        if not self.stop:
            return [Statement(f"{self.start}Z", f"{self.end}Z", category, self.turbines, note)]
        if category == self.stop.category == "unknown" and not self.allocated:
            raise WindAssetsError("Its reason is unknown already. Choose another category, or skip it.")
        stops = (self.stop, *self.also)
        return [Statement("", "", category, note=note, stop_id=stop.outage_id) for stop in stops]


def select_stop(folder: FarmFolder, stop: LedgerStop, also_ids: Collection[str] | None) -> LedgerSelection:
    """A stop, with the named ones of those that began with it or, given None, with all of them."""
    together = began_together(folder, stop)
    also = [other for other in together if also_ids is None or other.outage_id in also_ids]
    met = {
        entry.id: entry
        for each in (stop, *also)
        for entry in allocations_between(folder, each.start, each.end, [each.turbine])
    }
    return LedgerSelection(stop.start, stop.end, [stop.turbine], [*met.values()], stop, together, also)


def select_span(folder: FarmFolder, start: datetime, end: datetime, typed: str) -> LedgerSelection:
    """A span for the turbines that a person has typed: names with commas between, or `all`."""
    known = ledger_outline(folder).turbines
    names = [name.strip() for name in typed.split(",") if name.strip()] or [typed]
    if typed in known or typed.lower() == "all":
        names = [typed] if typed in known else []
    try:
        names = [turbine_named(name, known) for name in names]
    except ValueError as error:
        raise WindAssetsError(f"Correct Turbines: {error}.") from None
    return LedgerSelection(start, end, names, allocations_between(folder, start, end, names or known))
