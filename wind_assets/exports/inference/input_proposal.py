"""Proposing the `input` section: a mapping for unknown tables, and what only the user can settle."""

import os
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from wind_assets.exports.cache.index import Index, TableRecord
from wind_assets.exports.catalog import Catalog, survey
from wind_assets.exports.findings import quoted
from wind_assets.exports.inference.column_proposal import ColumnProposal
from wind_assets.exports.inference.unknown_headers import propose_mappings
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.progress import Progress


@dataclass(frozen=True)
class Undecided:
    """A setting that is written as a comment, for the user to confirm."""

    value: str
    why: str
    assumed: bool = False
    """Whether the value stands in while dates and ratings are inferred."""


@dataclass
class InputProposal:
    section: dict[str, Any]
    inferred: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    doubtful_wind: bool = False
    guessing: bool = False
    """Whether a unit stands in that the user has not confirmed."""

    def settings(self) -> InputSettings:
        return InputSettings(**_decided(self.section))

    def put(self, patterns: list[str], setting: str, value: str | Undecided) -> None:
        """Set a dotted setting for the files that match the patterns or, without any, for all."""
        *sections, key = setting.split(".")
        for place in [["files", pattern] for pattern in patterns] or [[]]:
            target = self.section
            for name in (*place, *sections):
                target = target.setdefault(name, {})
            target.setdefault(key, value)
        where = f" for {', '.join(patterns[:3])}{' and others' * (len(patterns) > 3)}" if patterns else ""
        if isinstance(value, Undecided):
            self.undecided.append(f"input.{setting}{where}: {value.why}")
        else:
            self.inferred.append(f"input.{setting}{where}: {value}")


def propose_input(
    folder: FarmFolder, given: InputSettings, progress: Progress
) -> tuple[InputProposal, Catalog, Index]:
    """Add to the given settings what the files suggest, and read the files with the result."""
    proposal = InputProposal(given.model_dump(mode="json", exclude_defaults=True))
    _add_columns(proposal, *propose_mappings(folder, given))
    used = proposal.settings()
    catalog, index = survey(folder, used, progress)
    # A file's units are judged only once its dates can be read.
    for add in (_add_day_one, _add_date_order, _add_units):
        add(proposal, index.tables())
        if proposal.settings() != used:
            used = proposal.settings()
            catalog, index = survey(folder, used, progress, guessing=proposal.guessing)
    return proposal, catalog, index


def _decided(section: dict[str, Any]) -> dict[str, Any]:
    def decided(value: Any) -> Any:
        if isinstance(value, Undecided):
            return value.value if value.assumed else None
        return _decided(value) if isinstance(value, dict) else value

    return {key: decided(value) for key, value in section.items()}


def _add_columns(
    proposal: InputProposal, found: list[tuple[ColumnProposal, list[str]]], everything: list[str]
) -> None:
    """A mapping applies only to files with its columns, so it needs patterns only where tables disagree."""
    uses: dict[str, dict[str | Undecided, list[str]]] = defaultdict(lambda: defaultdict(list))
    for columns, tables in found:
        for signal, name in columns.chosen.items():
            uses[signal][name] += tables
        for signal, names in columns.undecided.items():
            why = f"could be {' or '.join(map(quoted, names[:6]))}" if names else "no column seems to hold it"
            uses[signal][Undecided(names[0] if names else "its heading", why)] += tables
    for signal, values in uses.items():
        general = len(values) == 1 and signal not in proposal.section.get("columns", {})
        for value, tables in values.items():
            proposal.put([] if general else _patterns(tables, everything), f"columns.{signal}", value)


def _add_day_one(proposal: InputProposal, tables: list[TableRecord]) -> None:
    if any("day_one" in table.suggestions for table in tables):
        proposal.put([], "day_one", Undecided("2020-01-01", "the days are counted: give the date of day 1"))


def _add_date_order(proposal: InputProposal, tables: list[TableRecord]) -> None:
    """Written even where no file needs it yet: tomorrow's may hold only the 3rd of April."""
    if swapped := [table.name for table in tables if table.suggestions.get("date_order") == "year_day_month"]:
        patterns = [] if len(swapped) == len(tables) else _patterns(swapped, [table.name for table in tables])
        proposal.put(patterns, "date_order", Undecided("year_day_month", "day and month seem to be swapped"))
    if "date_order" in proposal.section:
        return
    suggested = {table.suggestions.get("date_order") for table in tables} - {None, "year_day_month"}
    orders = ({table.date_order for table in tables} | suggested) - {None, ""}
    if len(orders) == 1 and orders != {"year_first"}:
        proposal.put([], "date_order", str(orders.pop()))
    elif suggested:
        proposal.put([], "date_order", Undecided("day_first", "the dates fit both day_first and month_first"))


def _add_units(proposal: InputProposal, tables: list[TableRecord]) -> None:
    doubts = defaultdict(list)
    for table in tables:
        for setting, likely in table.suggestions.items():
            if setting.startswith("units."):
                doubts[setting, likely].append(table.name)
    measured = [t.name for t in tables if t.suggestions or any(piece.kind != "events" for piece in t.pieces)]
    for (setting, likely), names in doubts.items():
        patterns = [] if len(names) == len(measured) else _patterns(names, measured)
        why = f"the values look like {likely}, which the heading does not say"
        proposal.put(patterns, setting, Undecided(likely, why, assumed=True))
        proposal.guessing = True
        proposal.doubtful_wind |= setting == "units.wind_speed"


def _patterns(names: list[str], everything: list[str]) -> list[str]:
    """One pattern if the names share a beginning that no other has, so that it covers later exports too."""
    shared = os.path.commonprefix(names).rstrip("0123456789-")  # noqa: RUF071 (by character, on purpose)
    return (
        [f"{shared}*"]
        if len(names) > 1 and sum(n.startswith(shared) for n in everything) == len(names)
        else names
    )
