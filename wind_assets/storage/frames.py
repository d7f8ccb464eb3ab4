"""Between the stages' frames and the Arrow tables that are stored."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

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


@cache
def arrow_schema(table: str) -> pa.Schema:
    return pa.schema([(column.name, _ARROW_TYPES[column.type]) for column in table_schema(table).columns])


def to_table(name: str, turbine: str, frame: pd.DataFrame) -> pa.Table:
    """The frame in the table's declared types, with the turbine's name added. NaN becomes NULL."""
    schema = arrow_schema(name)
    if not len(frame):
        return schema.empty_table()
    columns = [
        pa.repeat(pa.scalar(turbine, field.type), len(frame))
        if field.name == "turbine" and turbine
        else _to_array(frame[field.name], field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def _to_array(values: pd.Series, kind: pa.DataType) -> pa.Array:
    if kind == _ARROW_TYPES["DOUBLE[][]"]:
        return pa.array([None if matrix is None else list(matrix) for matrix in values], kind)
    if kind == _ARROW_TYPES["DATE"] and values.dtype.kind == "M":
        return pa.array(values.to_numpy("datetime64[D]"), kind, from_pandas=True)
    if values.dtype == float and not pa.types.is_floating(kind):
        return pa.array(values, from_pandas=True).cast(kind)
    return pa.array(values, kind, from_pandas=True)


def to_frame(table: pa.Table) -> pd.DataFrame:
    """NULL is NaN in numbers and text, and None in flags. Dates are `datetime64`, lists are arrays."""
    columns: dict[str, Any] = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_large_string(column.type):
            columns[name] = pd.arrays.ArrowStringArray(column, dtype=pd.StringDtype(na_value=np.nan))
        else:
            columns[name] = column.to_numpy()
    return pd.DataFrame(columns, copy=False)
