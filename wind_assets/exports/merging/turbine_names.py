"""One name for each turbine, however the files spell it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

from wind_assets.exports.cache.index import TableRecord


def loose(name: str) -> str:
    """What remains of a name without letter case, separators and leading zeros."""
    words = re.findall(r"\d+|[^\d\s_-]+", unicodedata.normalize("NFC", name).casefold())
    return re.sub(r"(?<=\D) | (?=\D)", "", " ".join(word.lstrip("0") or "0" for word in words)) or name


def turbine_names(tables: Sequence[TableRecord], renamed: Mapping[str, str]) -> dict[str, str]:
    """The turbine behind each spelling in the tables.

    Spellings are one turbine if they are loosely equal, or aliases in a static table, unless one table
    uses both. The name is the spelling of the oldest rows, so that a new export renames nothing.
    """
    group = _groups(tables, renamed)
    ranks: dict[str, list[tuple[bool, bool, date, bool, int, str]]] = defaultdict(list)
    for table in tables:
        for piece in table.pieces:
            name = renamed.get(piece.turbine, piece.turbine)
            chosen = piece.turbine in renamed
            rank = (not chosen, piece.kind == "events", piece.month, table.named_by_path, -len(name), name)
            ranks[group[name]].append(rank)
    best = {key: min(candidates)[-1] for key, candidates in ranks.items()}
    spellings = {name: name for name in group} | dict(renamed)
    return {old: best.get(group[new], new) for old, new in spellings.items() if new in group}


def _groups(tables: Sequence[TableRecord], renamed: Mapping[str, str]) -> dict[str, str]:
    machines = [machine for table in tables for machine in table.machines]
    owners = defaultdict(set)
    for machine in machines:
        for alias in (machine.name, *machine.aliases):
            owners[loose(alias)].add(loose(machine.name))
    aliases = {alias: next(iter(names)) for alias, names in owners.items() if len(names) == 1}

    def key(name: str) -> str:
        return aliases.get(loose(name), loose(name))

    together = {frozenset(renamed.get(p.turbine, p.turbine) for p in table.pieces) for table in tables}
    keys = {
        name: key(name) for name in frozenset(renamed.get(m.name, m.name) for m in machines).union(*together)
    }
    distinct = set()
    for names in (*together, frozenset(renamed.values()) & keys.keys()):
        seen = [keys[name] for name in names]
        distinct |= (
            {found for found in seen if seen.count(found) > 1} if len(set(seen)) < len(seen) else set()
        )
    return {name: f"={name}" if found in distinct else f"~{found}" for name, found in keys.items()}
