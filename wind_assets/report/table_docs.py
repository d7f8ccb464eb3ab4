"""This module writes docs/tables.md, from the definitions in `sql/tables/`.

python -m wind_assets.report.table_docs docs/tables.md
"""

import re
import sys
from pathlib import Path

from wind_assets.files import bundled_path, write_text
from wind_assets.pipeline.annotations import ANNOTATION_TABLES
from wind_assets.pipeline.derived import DERIVED_TABLES
from wind_assets.pipeline.stages import STAGES
from wind_assets.storage.schema import TableSchema, table_schema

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

| File | Answers |
|---|---|
"""


def tables_page() -> str:
    queries = [_query_row(path) for path in sorted(bundled_path("sql/analysts").glob("*.sql"))]
    names = [*(stage.name for stage in STAGES if stage.published), *DERIVED_TABLES, *ANNOTATION_TABLES]
    return "\n".join([_INTRODUCTION + "".join(queries), *(_section(table_schema(name)) for name in names)])


def _query_row(path: Path) -> str:
    purpose = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("-- ")
    return f"| [`{path.name}`](../sql/analysts/{path.name}) | {_text(purpose)} |\n"


def _section(table: TableSchema) -> str:
    rows = [
        f"| `{column.name}` | `{column.type}` | {_text(column.description)} |\n" for column in table.columns
    ]
    heading = f"## {table.name}\n\n{_text(table.description)}\n\n"
    return f"{heading}| Column | Type | Meaning and unit |\n|---|---|---|\n{''.join(rows)}"


def _text(comment: str) -> str:
    return re.sub(r"([|*<])", r"\\\1", comment)


if __name__ == "__main__":
    write_text(Path(sys.argv[1]), tables_page())
