"""Writing changes into a copy of the warehouse."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pyarrow as pa

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import sql
from wind_assets.journal.entries import read_journal
from wind_assets.pipeline.annotations import ANNOTATION_TABLES
from wind_assets.pipeline.derived import DERIVED_TABLES, fill_derived_table
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.warehouse_changes import Changes, published_stages
from wind_assets.storage import warehouse
from wind_assets.storage.partition import Key
from wind_assets.storage.schema import table_schema

_BYTES_AT_ONCE = 48 << 20
_PARTITIONS_AT_ONCE = 800
"""A small partition takes several times the memory of its rows."""

_Batch = tuple[pa.Table, int]
"""Rows, and the number of partitions that they came from."""


def apply_changes(connection: warehouse.Connection, pipeline: Pipeline, changes: Changes) -> None:
    """Move the partitions, and fill the tables that are made from them."""
    plan, done = pipeline.plan, 0
    if not changes.before:
        # In one transaction, as each column's comment would otherwise wait for the disk.
        connection.begin()
        connection.execute(sql("warehouse/bookkeeping"))
        for name in (*published_stages(plan), *DERIVED_TABLES, *ANNOTATION_TABLES):
            _create_table(connection, name)
        connection.commit()
    for name in published_stages(plan):
        _remove(connection, name, [key for key in changes.outgoing if key.stage == name])
    for name in published_stages(plan):
        # In one transaction, or DuckDB would write the table's last rows anew after each batch.
        connection.begin()
        for rows, partitions in _read_ahead(_batches(pipeline, name, changes.incoming)):
            connection.from_arrow(rows).insert_into(name)
            done += partitions
            pipeline.progress("warehouse", done, len(changes.incoming))
        connection.commit()
    if changes.incoming:
        entries = [key._asdict() | {"fingerprint": plan.fingerprint(key)} for key in changes.incoming]
        connection.from_arrow(pa.Table.from_pylist(entries)).insert_into("bookkeeping.partitions")
    for name in DERIVED_TABLES:
        fill_derived_table(connection, name, plan.farm.price)
    write_annotations(connection, pipeline.folder, plan.farm)
    connection.execute("DELETE FROM bookkeeping.warehouse")
    connection.execute("INSERT INTO bookkeeping.warehouse VALUES (?, ?, ?, ?, ?, ?)", changes.after)


def write_annotations(connection: warehouse.Connection, folder: FarmFolder, farm: Farm) -> None:
    """Fill the journal's table, the diagnoses and the repairs' outcomes."""
    # Imported here, so that asking whether the warehouse is current stays quick.
    from wind_assets.pipeline.annotations.filling import annotate

    annotate(connection, farm, read_journal(folder))


def _create_table(connection: warehouse.Connection, name: str) -> None:
    schema = table_schema(name)
    connection.execute(sql(f"tables/{name}"))
    comments = {f"COLUMN {name}.{column.name}": column.description for column in schema.columns}
    for target, text in {f"TABLE {name}": schema.description, **comments}.items():
        connection.execute(f"COMMENT ON {target} IS {duckdb.ConstantExpression(text)}")


def _remove(connection: warehouse.Connection, name: str, keys: list[Key]) -> None:
    if not keys:
        return
    earliest = {"earliest": min(key.month for key in keys)}
    connection.register("outgoing", pa.Table.from_pylist([key._asdict() for key in keys]))
    statement = sql("warehouse/remove_partitions")
    connection.execute(statement.format(table=name, time=table_schema(name).time_column), earliest)
    connection.execute("DELETE FROM bookkeeping.partitions WHERE (stage, turbine, month) IN (FROM outgoing)")


def _batches(pipeline: Pipeline, name: str, keys: list[Key]) -> Iterator[_Batch]:
    """A table's partitions among `keys`, in batches of a bounded size."""
    # In order of time, so that the newest month lies in few of DuckDB's row groups.
    own = sorted((key for key in keys if key.stage == name), key=lambda key: key.month)
    tables, size = [], 0
    for key in own:
        tables.append(pipeline.engine.partition(key).table)
        size += tables[-1].nbytes
        if size >= _BYTES_AT_ONCE or len(tables) == _PARTITIONS_AT_ONCE or key == own[-1]:
            # DuckDB takes memory for each chunk, however few rows it has.
            yield pa.concat_tables(tables).combine_chunks(), len(tables)
            tables, size = [], 0


def _read_ahead(batches: Iterator[_Batch]) -> Iterator[_Batch]:
    """The next batch is read while DuckDB compresses this one."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while batch := coming.result():
            coming = reader.submit(next, batches, None)
            yield batch
