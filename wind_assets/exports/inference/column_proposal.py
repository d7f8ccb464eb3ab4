"""Proposing which column of an unknown table holds which signal, from headings, units and values."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from wind_assets.exports.headings.header import Header
from wind_assets.exports.headings.heading import heading
from wind_assets.exports.headings.mapping import REQUIRED, ColumnMap
from wind_assets.exports.headings.resemblance import RESEMBLED, resemblance
from wind_assets.exports.headings.units import is_convertible
from wind_assets.exports.headings.wide import PLACEHOLDER
from wind_assets.exports.inference.column_values import TIME_SIGNALS, ColumnValues
from wind_assets.exports.readers.doubtful_columns import is_around_zero
from wind_assets.exports.records import FIELDS


@dataclass
class ColumnProposal:
    chosen: dict[str, str] = field(default_factory=dict)
    undecided: dict[str, list[str]] = field(default_factory=dict)
    """The headings that fit a signal equally well; none, where nothing fits a required signal."""
    by_values: set[str] = field(default_factory=set)
    """The signals whose column was found by its values alone."""


def propose_columns(header: Header, known: ColumnMap) -> ColumnProposal:
    """Columns for the signals that `known` lacks. Headings nominate; values confirm, or refuse."""
    sample, proposal = ColumnValues(header), ColumnProposal()
    if "power" in known.missing():
        proposal.chosen = _templates(header)
    wide = bool(proposal.chosen or known.per_turbine)
    taken = {signal: at for signal, at in known.columns.items() if signal in (*RESEMBLED, *FIELDS)}
    # The stamps are settled first, as repeated stamps show a turbine column.
    for signal in dict.fromkeys((*TIME_SIGNALS, *RESEMBLED)):
        if signal in (*taken, *known.from_settings) or (wide and signal not in TIME_SIGNALS):
            continue
        best = _best(signal, header, sample, taken)
        if best and not resemblance(signal, header.headings[best[0]]):
            proposal.by_values.add(signal)
        if signal == "wind_direction" and best and is_around_zero(sample.numbers(best[0]).to_numpy()):
            signal, best = "vane", best[:1] * ("vane" not in taken)
        # The three blades pitch together, so any of them will do.
        if len(best) == 1 or (best and signal == "pitch"):
            taken[signal], proposal.chosen[signal] = best[0], header.headings[best[0]].text
        elif best or signal in REQUIRED:
            proposal.undecided[signal] = [header.headings[at].text for at in best]
    return proposal


def _best(signal: str, header: Header, sample: ColumnValues, taken: dict[str, int]) -> list[int]:
    merits = {
        at: resemblance(signal, own)
        for at, own in enumerate(header.headings)
        if own.text and at not in taken.values() and is_convertible(signal, own.unit)
    }
    named = {at: merit for at, merit in merits.items() if merit > 0 and sample.allows(signal, at, taken)}
    if named:
        return [at for at, merit in named.items() if merit == max(named.values())]
    nameless = [at for at, merit in merits.items() if merit == 0]
    return [at for at in nameless if sample.shows(signal, at, taken, nameless)]


def _templates(header: Header) -> dict[str, str]:
    """Headings that recur for several turbines, like `T01 Power` and `T02 Power`."""
    names: dict[str, set[str]] = defaultdict(set)
    for own in header.headings:
        for found in re.finditer(r"(?:(?<![^\W_])[^\W\d_]+)?\d+", own.text):
            names[own.text[: found.start()] + PLACEHOLDER + own.text[found.end() :]].add(found[0])
    chosen: dict[str, str] = {}
    for signal in ("power", "wind_speed", "temperature", "pitch", "wind_direction"):
        turbines = names[chosen["power"]] if chosen else None
        merits = {
            template: resemblance(signal, heading(template.replace(PLACEHOLDER, " ")))
            for template, own in names.items()
            if len(own) > 1 and (turbines is None or own >= turbines) and template not in chosen.values()
        }
        best = [template for template, merit in merits.items() if merit == max(merits.values()) > 0]
        if len(best) == 1:
            chosen[signal] = best[0]
        elif signal in REQUIRED:
            return {}
    return chosen
