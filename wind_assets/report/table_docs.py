"""The page docs/tables.md, made from the definitions in `sql/tables/`.

python -m wind_assets.report.table_docs docs/tables.md
"""

import re
import sys
from collections import defaultdict
from pathlib import Path

from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.site_settings import SITE_TABLES
from wind_assets.files import bundled_path, write_text
from wind_assets.pipeline.derived import DERIVED_TABLES
from wind_assets.pipeline.stages import STAGES
from wind_assets.storage.schema import Column, TableSchema, table_schema

_INTRODUCTION = """\
<!-- Made from sql/ by: python -m wind_assets.report.table_docs docs/tables.md -->
# Tables

`warehouse.duckdb` in the farm's folder holds the tables below. Days and times are UTC. The file is a copy
that runs replace: keep your own tables elsewhere. To see newer results, close your connection and then
open the file again.

```python
import duckdb

with duckdb.connect("demo-farm/warehouse.duckdb", read_only=True) as warehouse:
    warehouse.sql("FROM incidents").show()
```

## Queries

These run as they are, in DuckDB's shell or through `warehouse.sql(text)`.

|File|Answers|
|---|---|
"""
_BY_CATEGORY = {
    "hours": "Hours at a standstill in each [category](rules/month.md#categories).",
    "mwh": "MWh lost to stops and caps in each category.",
}
_OUTAGE_LISTS = (
    "This day's part of each of its [`outages`](#outages). "
    "[`daily_energy.sql`](../sql/tables/daily_energy.sql) describes each list."
)


def tables_page() -> str:
    queries = [_query_row(path) for path in sorted(bundled_path("sql/analysts").glob("*.sql"))]
    names = [*(stage.name for stage in STAGES if stage.published), *SITE_TABLES.values(), *DERIVED_TABLES]
    return "\n".join([_INTRODUCTION + "".join(queries), *(_section(table_schema(name)) for name in names)])


def _query_row(path: Path) -> str:
    purpose = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("-- ")
    return f"|[`{path.name}`](../sql/analysts/{path.name})|{_text(purpose)}|\n"


def _section(table: TableSchema) -> str:
    rows: dict[str, list[Column]] = defaultdict(list)
    for column in table.columns:
        rows[_shared_meaning(table, column) or column.name].append(column)
    heading = f"## {table.name}\n\n{_text(table.description)}\n\n|Column|Type|Meaning|\n|---|---|---|\n"
    return heading + "".join(_row(table, columns) for columns in rows.values())


def _shared_meaning(table: TableSchema, column: Column) -> str | None:
    """The meaning that a column shares with similar ones in a single row, if it does."""
    is_repeated = table.name == "monthly_energy" and column in table_schema("daily_energy").columns
    if is_repeated and column.type == "DOUBLE":
        return "As in [`daily_energy`](#daily_energy)."
    category, _, unit = column.name.rpartition("_")
    if category in CATEGORIES:
        return _BY_CATEGORY[unit]
    return _OUTAGE_LISTS if column.name.startswith("outage_") and column.type.endswith("[]") else None


def _row(table: TableSchema, columns: list[Column]) -> str:
    names = ", ".join(f"`{column.name}`" for column in columns)
    types = ", ".join(dict.fromkeys(f"`{column.type}`" for column in columns))
    return f"|{names}|{types}|{_shared_meaning(table, columns[0]) or _text(columns[0].description)}|\n"


def _text(comment: str) -> str:
    return re.sub(r"([|*<])", r"\\\1", comment)


if __name__ == "__main__":
    write_text(Path(sys.argv[1]), tables_page())
