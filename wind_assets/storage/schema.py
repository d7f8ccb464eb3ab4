"""Table definitions. `sql/tables/` is their one source, for the warehouse, the files, Dagster and the docs."""

import re
from dataclasses import dataclass
from functools import cache

from wind_assets.bundled import sql

_COLUMN = re.compile(r"^ +(\w+) ([A-Z]+(?:\[\])*),? +-- (.+)$", re.MULTILINE)


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class TableSchema:
    name: str
    description: str
    columns: tuple[Column, ...]


@cache
def table_schema(name: str) -> TableSchema:
    """Read `sql/tables/<name>.sql`: a comment, then one commented column a line."""
    text = sql(f"tables/{name}")
    heading = " ".join(line.removeprefix("--").strip() for line in text.partition("CREATE")[0].splitlines())
    return TableSchema(name, heading, tuple(Column(*found) for found in _COLUMN.findall(text)))
