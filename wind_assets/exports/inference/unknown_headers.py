"""Going through every header in `scada/` for the tables that need a mapping."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from wind_assets.exports.cache.scratch import scratch_space
from wind_assets.exports.cells.names import path_parts
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.headings.header import Header, find_header
from wind_assets.exports.headings.mapping import MAIN, REQUIRED
from wind_assets.exports.headings.resemblance import is_elsewhere
from wind_assets.exports.inference.column_proposal import ColumnProposal, propose_columns
from wind_assets.exports.inventory import printable, require_data, take_inventory
from wind_assets.exports.readers.kinds import Layout, layout_of
from wind_assets.exports.tables.containers import tables_in
from wind_assets.exports.tables.damage import blaming_the_file
from wind_assets.exports.vendors import PLAIN
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings


def propose_mappings(
    folder: FarmFolder, settings: InputSettings
) -> tuple[list[tuple[ColumnProposal, list[str]]], list[str]]:
    """A proposal for each header that needs one, with the tables that have it; and all tables' names."""
    require_data(folder.scada, take_inventory(folder.scada, settings))
    layouts: dict[tuple[Any, ...], Layout] = {}
    proposals: dict[tuple[Any, ...], ColumnProposal] = {}
    tables = defaultdict(list)
    for header in _headers(folder, settings):
        columns = settings.reading(header.table.name).columns
        kind = (columns, *header.headings)
        tables[kind].append(header.table.name)
        # What is wrong with a table is reported when it is read.
        with suppress(BadFileError), blaming_the_file():
            if len(tables[kind]) == 1:
                layout = layouts[kind] = layout_of(header, columns)
                if _is_open(layout):
                    proposals[kind] = propose_columns(layout.header, layout.mapping)
    parts = [_main_signals(own, proposals.get(kind)) for kind, own in layouts.items()]
    elsewhere = {signal for signals in parts if len(signals) == 1 for signal in signals}
    found = [(_as_part(own, layouts[kind], elsewhere), tables[kind]) for kind, own in proposals.items()]
    return [(own, names) for own, names in found if _is_scada(own)], [
        n for own in tables.values() for n in own
    ]


def _is_open(layout: Layout) -> bool:
    """A vendor's table holds no more than its known headings."""
    if layout.kind == "measurements":
        return layout.vendor is PLAIN and layout.name != "Greenbyte"
    return layout.kind == "unknown" and not any(map(is_elsewhere, path_parts(layout.header.table.name)))


def _main_signals(layout: Layout, proposal: ColumnProposal | None) -> set[str]:
    """Which of wind speed and power a table's headings name."""
    if layout.kind != "measurements" and not proposal:
        return set()
    return (
        layout.mapping.signals() | (proposal.chosen.keys() - proposal.by_values if proposal else set())
    ) & set(MAIN)


def _as_part(proposal: ColumnProposal, layout: Layout, elsewhere: set[str]) -> ColumnProposal:
    """Where wind and power come in separate tables, neither is sought among nameless columns."""
    if elsewhere.issuperset(MAIN) and (layout.kind == "measurements" or _main_signals(layout, proposal)):
        for signal in MAIN:
            if signal in proposal.by_values or proposal.undecided.get(signal) == []:
                proposal.chosen.pop(signal, None)
                proposal.undecided.pop(signal, None)
    return proposal


def _headers(folder: FarmFolder, settings: InputSettings) -> Iterator[Header]:
    with folder.lock("exports"), scratch_space(folder.state / "exports") as place:
        for name in take_inventory(folder.scada, settings):
            for _, table in tables_in(folder.scada / name, printable(name), settings, place):
                if not isinstance(table, Exception):
                    with suppress(BadFileError), blaming_the_file():
                        yield find_header(table)


def _is_scada(proposal: ColumnProposal) -> bool:
    """Weather data has no power, and a meter no wind."""
    absent = {signal for signal in REQUIRED if proposal.undecided.get(signal) == []}
    return not absent or (
        len(absent) == 1 and "turbine" not in proposal.undecided and "turbine" in proposal.chosen
    )
