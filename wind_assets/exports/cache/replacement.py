"""Whether what was just read from a file may take the place of what was read from it before."""

from dataclasses import replace

from wind_assets.exports.cache.index import TableRecord
from wind_assets.exports.findings import Problem

_CUT_SHORT = "it ends in the middle of a row, and has fewer rows than before. Copy or export it again."
_EMPTIED = "it no longer holds data. Restore or delete it."


def with_earlier_content(tables: list[TableRecord], earlier: list[TableRecord]) -> list[TableRecord]:
    """A table that was good and has turned bad is a problem, and keeps its earlier content."""
    earlier = [old for old in earlier if old.has_content]
    tables = [_judged(table, earlier) for table in tables]
    wholly_bad = not any(table.has_content for table in tables)
    result = []
    for table in tables:
        own = [old for old in earlier if wholly_bad or f"{old.name}/".startswith(f"{table.name}/")]
        if table.has_content or not own:
            result.append(table)
            continue
        problem = table.problem or Problem(table.name, None, _EMPTIED)
        reason = f"{problem.reason} What was read from it earlier is kept."
        result += [replace(table, problem=replace(problem, reason=reason), notices=[]), *own]
        earlier = [old for old in earlier if old not in own]
    return result


def _judged(table: TableRecord, earlier: list[TableRecord]) -> TableRecord:
    if table.ends_mid_row and any(old.name == table.name and old.rows > table.rows for old in earlier):
        return TableRecord(table.name, problem=Problem(table.name, None, _CUT_SHORT))
    return table
