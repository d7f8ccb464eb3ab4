"""Which columns each column is computed from. `sql/lineage.yaml` declares it, and the UI draws it."""

from functools import cache

import dagster as dg
import yaml

from wind_assets.bundled import bundled_path
from wind_assets.orchestration.graph import SCADA_FILES, parents
from wind_assets.orchestration.scope import FarmScope
from wind_assets.storage.schema import table_schema


@cache
def declared_lineage() -> dict[str, dict[str, str]]:
    """The content of `sql/lineage.yaml`, whose heading explains it."""
    return dict(yaml.safe_load(bundled_path("sql/lineage.yaml").read_bytes()))


def input_columns(table: str) -> list[str]:
    """All columns of the tables that a table reads, as `table.column`."""
    inputs = [name for name in parents(table) if name != SCADA_FILES]
    return [f"{name}.{column.name}" for name in inputs for column in table_schema(name).columns]


def column_lineage(scope: FarmScope, table: str) -> dg.TableColumnLineage:
    """The sources of each of a table's columns."""
    rules = declared_lineage().get(table, {})
    inputs = {
        name: dg.TableColumnDep(scope.key(name.split(".")[0]), name.split(".")[1])
        for name in input_columns(table)
    }
    sources = {names: [inputs[each] for each in inputs if _fits(each, rules[names])] for names in rules}
    deps = {}
    for column in table_schema(table).columns:
        stated = [sources[names] for names in rules if _fits(column.name, names)]
        namesakes = [each for each in inputs.values() if each.column_name == column.name]
        if found := stated[0] if stated else namesakes or sources.get("rest"):
            deps[column.name] = found
    return dg.TableColumnLineage(deps)


def _fits(name: str, patterns: str) -> bool:
    return any(
        name.startswith(each[:-1]) if each.endswith("*") else name == each for each in patterns.split()
    )
