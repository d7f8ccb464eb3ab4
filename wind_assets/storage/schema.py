"""Each table is defined once, in `sql/tables/`, and its columns are read from there.

`sql/tables/` is their one source, for the warehouse, files, Dagster and docs.
"""

import re
from dataclasses import dataclass
from functools import cache, cached_property

from wind_assets.files import digest, sql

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

    @cached_property
    def layout(self) -> str:
        """Return a digest that changes with the columns' names and types, but not with their descriptions."""
        return digest([(column.name, column.type) for column in self.columns])

    @property
    def time_column(self) -> str:
        """Return the column whose month is the row's partition."""
        names = {column.name for column in self.columns}
        return next(name for name in ("timestamp", "end_time", "day") if name in names)


@cache
def table_schema(name: str) -> TableSchema:
    """Read `sql/tables/<name>.sql`: a comment, then one commented column a line."""
    text = sql(f"tables/{name}")
    heading = " ".join(line.removeprefix("--").strip() for line in text.partition("CREATE")[0].splitlines())
    return TableSchema(name, heading, tuple(Column(*found) for found in _COLUMN.findall(text)))
