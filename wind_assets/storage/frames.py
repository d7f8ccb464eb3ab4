"""Conversion of a stage's columns and state to what is stored, and back."""

import base64
import json
from collections.abc import Mapping
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.columns import Texts
from wind_assets.storage.schema import table_schema

_ARROW_TYPES = {
    "VARCHAR": pa.large_string(),
    "TIMESTAMP": pa.timestamp("us"),
    "DATE": pa.date32(),
    "DOUBLE": pa.float64(),
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
    "VARCHAR[]": pa.list_(pa.large_string()),
    "TIMESTAMP[]": pa.list_(pa.timestamp("us")),
    "BIGINT[]": pa.list_(pa.int64()),
    "DOUBLE[]": pa.list_(pa.float64()),
    "DOUBLE[][]": pa.list_(pa.list_(pa.float64())),
}
_TEXT = pd.StringDtype(na_value=np.nan)


@cache
def arrow_schema(table: str) -> pa.Schema:
    return pa.schema(_column_types(table))


@cache
def _column_types(table: str) -> list[tuple[str, pa.DataType]]:
    return [(column.name, _ARROW_TYPES[column.type]) for column in table_schema(table).columns]


def to_table(name: str, turbine: str, columns: pd.DataFrame | Mapping[str, Any]) -> pa.Table:
    """The columns in the table's declared types, with the turbine's name added. NaN becomes NULL."""
    schema, given = arrow_schema(name), dict(columns.items())
    rows = len(next(iter(given.values()), ()))
    if not rows:
        return schema.empty_table()
    arrays = [
        pa.repeat(pa.scalar(turbine, kind), rows)
        if column == "turbine" and turbine
        else _to_array(given[column], kind)
        for column, kind in _column_types(name)
    ]
    return pa.Table.from_arrays(arrays, schema=schema)


def _to_array(values: Any, kind: pa.DataType) -> pa.Array:
    if isinstance(values, Texts):
        return values.to_arrow()
    if isinstance(values, pa.Array):
        return values.cast(kind)
    if isinstance(values, pa.ChunkedArray):
        return values.combine_chunks()
    if isinstance(values, pd.Series):
        # Arrow takes a bare array several times faster than a Series.
        values = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    if kind == _ARROW_TYPES["DOUBLE[][]"]:
        return pa.array([None if matrix is None else list(matrix) for matrix in values], kind)
    if isinstance(values, np.ndarray):
        if values.dtype.kind == "M" and kind == _ARROW_TYPES["DATE"]:
            values = values.astype("datetime64[D]")
        elif values.dtype.kind == "f" and kind != _ARROW_TYPES["DOUBLE"]:
            return pa.array(values, from_pandas=True).cast(kind)
    return pa.array(values, kind, from_pandas=True)


def to_frame(table: pa.Table) -> pd.DataFrame:
    """A table as a frame. NULL is NaN in numbers and text, and None in flags. Dates are `datetime64`."""
    return pd.DataFrame({name: _frame_column(table[name]) for name in table.column_names}, copy=False)


def _frame_column(column: pa.ChunkedArray) -> Any:
    if column.type == _ARROW_TYPES["VARCHAR"]:
        return pd.arrays.ArrowStringArray(column, dtype=_TEXT)
    values = column.to_numpy()
    return values.astype("datetime64[s]") if column.type == _ARROW_TYPES["DATE"] else values


# --- A fold's state as text: JSON that also holds arrays and dates, exactly, and never runs code ---


def encode_state(state: Any) -> str:
    return json.dumps(state, default=_plain)


def decode_state(text: str) -> Any:
    """The state that `encode_state` was given, but with lists in place of tuples."""
    return json.loads(text, object_hook=_restored)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.datetime64) and not value.dtype.hasobject:
        content = base64.b64encode(value.tobytes()).decode()
        return {"$array": content, "dtype": value.dtype.str, "shape": value.shape}
    if isinstance(value, np.generic):
        return value.item()
    if type(value) is date:
        return {"$date": value.isoformat()}
    raise TypeError(f"A state cannot hold {type(value).__name__}")


def _restored(value: dict[str, Any]) -> Any:
    if "$array" in value:
        content = bytearray(base64.b64decode(value["$array"]))
        return np.frombuffer(content, value["dtype"]).reshape(value["shape"])[()]
    return date.fromisoformat(value["$date"]) if "$date" in value else value
