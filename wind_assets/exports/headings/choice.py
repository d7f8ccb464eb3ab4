"""The best column for each signal among one turbine's columns."""

from collections import defaultdict
from collections.abc import Collection

from wind_assets.exports.cells.names import squashed
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.headings.heading import Heading
from wind_assets.exports.headings.meanings import Rank, meanings
from wind_assets.exports.headings.units import ENERGY_UNITS, USUAL_UNITS, is_convertible
from wind_assets.exports.headings.wide import HeadingsAt
from wind_assets.exports.vendors import VENDORS

_FIRST_CHOICE, _LAST_CHOICE = -1, 1000
_INDISPENSABLE = ("turbine", "timestamp", "wind_speed", "power")


def choose_columns(columns: HeadingsAt, settled: Collection[str] = ()) -> dict[str, int]:
    """Position by signal, except for the `settled` signals. Energy stands in where there is no power."""
    keys = {own.key for own in columns.values()}
    by_signature = {
        squashed(name): {signal: (_FIRST_CHOICE, place)}
        for vendor in VENDORS
        if vendor.signature and keys.issuperset(map(squashed, vendor.signature))
        for signal, names in vendor.columns.items()
        for place, name in enumerate(names)
    }
    ranks: dict[str, dict[int, Rank]] = defaultdict(dict)
    for at, own in columns.items():
        for signal, rank in (by_signature.get(own.key) or meanings(own.key)).items():
            # A bare P may be a pressure.
            if own.key == "p" and own.unit not in ("kW", "W", "MW"):
                continue
            if signal == "energy" or (signal == "power" and own.unit in ENERGY_UNITS):
                ranks["power"][at] = _LAST_CHOICE + rank[0], rank[1]
            elif signal in _INDISPENSABLE or is_convertible(signal, own.unit):
                ranks[signal][at] = rank
    return {
        signal: only_column(signal, {at: columns[at] for at in own if own[at] == min(own.values())})
        for signal, own in ranks.items()
        if signal not in settled
    }


def only_column(signal: str, columns: HeadingsAt) -> int:
    """Of columns that differ only in their unit or time zone, the one that needs least converting."""

    def merit(own: Heading) -> tuple[bool, bool, bool]:
        return (
            is_convertible(signal, own.unit),
            own.unit == USUAL_UNITS.get(signal),
            "utc" in own.text.lower(),
        )

    highest = max(map(merit, columns.values()))
    best = [at for at, own in columns.items() if merit(own) == highest]
    if len(best) == 1 or signal not in _INDISPENSABLE:
        return best[0]
    first, second = (columns[at].text for at in best[:2])
    if first == second:
        raise BadFileError(
            f"columns {best[0] + 1} and {best[1] + 1} could both be {quoted(first)}. Two columns with one "
            "heading are not supported: rename one."
        )
    raise BadFileError(
        f"{quoted(first)} and {quoted(second)} could both be its {signal}. Name the right one in "
        f"input.columns.{signal} in farm.yaml, with {{turbine}} for a turbine's name in it.",
        suggestions={f"columns.{signal}": first},
    )
