"""Schemas, rows and plots as Dagster's UI shows them."""

import base64
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import dagster as dg

from wind_assets.pipeline.engine import Engine
from wind_assets.report.pictures import partition_plot
from wind_assets.storage.schema import table_schema

_MOST_ROWS = 100


def column_schema(table: str) -> dg.TableSchema:
    columns = table_schema(table).columns
    return dg.TableSchema([dg.TableColumn(each.name, each.type, each.description) for each in columns])


def rows_metadata(label: str, rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A table, or nothing where there are no rows. Unlike Markdown, it leaves users' text as text."""
    if not rows:
        return {}
    records = [dg.TableRecord({name: _cell(value) for name, value in row.items()}) for row in rows]
    schema = dg.TableSchema([dg.TableColumn(name) for name in rows[0]])
    if len(rows) > _MOST_ROWS:
        label = f"{label} (the first {_MOST_ROWS} of {len(rows)})"
    return {label: dg.MetadataValue.table(records[:_MOST_ROWS], schema)}


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.1f}"
    return "" if value is None else str(value)


def plot_metadata(engine: Engine, stage: str, turbines: Sequence[str], month: date) -> dict[str, Any]:
    png = partition_plot(engine, stage, turbines, month)
    if png is None:
        return {}
    return {
        "plot": dg.MetadataValue.md(f"![{stage}](data:image/png;base64,{base64.b64encode(png).decode()})")
    }
