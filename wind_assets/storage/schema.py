"""Tables' columns, from `sql/tables/`: their one source for the warehouse, files, Dagster and the manual."""

import re
from dataclasses import dataclass
from functools import cache, cached_property

from wind_assets.files import bundled_path, digest, sql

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
        """Digest of the columns' names and types, but not of their descriptions."""
        return digest([(column.name, column.type) for column in self.columns])

    @property
    def time_column(self) -> str:
        """The column whose month is the row's partition."""
        names = {column.name for column in self.columns}
        if self.name == "ledger":
            return "start_time"
        if self.name == "log_events":
            return "month"
        return next(name for name in ("timestamp", "end_time", "day") if name in names)


@cache
def tables_read_by(statement: str) -> tuple[str, ...]:
    """Tables of `sql/tables/` whose names follow FROM or JOIN in a query."""
    names = sorted(set(re.findall(r"\b(?:FROM|JOIN)\s+(\w+)", statement)))
    return tuple(name for name in names if bundled_path(f"sql/tables/{name}.sql").exists())


@cache
def table_schema(name: str) -> TableSchema:
    """Schema in `sql/tables/<name>.sql`: a comment, then one commented column a line."""
    text = sql(f"tables/{name}")
    heading = " ".join(line.removeprefix("--").strip() for line in text.partition("CREATE")[0].splitlines())
    return TableSchema(name, heading, tuple(Column(*found) for found in _COLUMN.findall(text)))
