"""Publishing brings the warehouse into line with the partition files, the settings and the journal."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import duckdb
import pyarrow as pa

from wind_assets.diagnosis.tuning import FLEET, REPAIRS
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FORMAT_VERSION, FarmFolder
from wind_assets.farm.journal import journal_digest, read_journal
from wind_assets.farm.settings import Farm
from wind_assets.files import digest, sql
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.pipeline.annotations import ANNOTATION_TABLES
from wind_assets.pipeline.derived import DERIVED_TABLES, fill_derived_table, set_variables
from wind_assets.pipeline.known_ids import inherit_ids, known_ids, remember_ids
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stages import STAGES
from wind_assets.storage import warehouse
from wind_assets.storage.partition import Key
from wind_assets.storage.schema import table_schema

# --- How the warehouse differs from the partition files, the settings and the journal ---


_Chains = dict[tuple[str, str], dict[date, str]]


class Stamp(NamedTuple):
    """The stamp is the one row of `bookkeeping.warehouse`, and says what the tables were made from."""

    format_version: int
    layout: str
    settings: str
    exports: str
    complete: bool
    journal: str


@dataclass
class Changes:
    """Changes are the partitions to take out and to put in. They are false if there is nothing to do."""

    before: Stamp | None
    """There is no stamp before a warehouse is built afresh."""
    after: Stamp
    outgoing: list[Key]
    incoming: list[Key]

    def __bool__(self) -> bool:
        return bool(self.before != self.after or self.outgoing or self.incoming)


def published_stages(plan: Plan) -> list[str]:
    """Return the names of the stages that are tables of the warehouse."""
    return [stage.name for stage in plan.stages.values() if stage.published]


def layout_digest(stages: list[str]) -> str:
    """Return a digest of every table's definition. When it changes, the warehouse is built afresh."""
    tables = [f"tables/{name}" for name in (*stages, *DERIVED_TABLES, *ANNOTATION_TABLES)]
    queries = [f"derived/{name}" for name in DERIVED_TABLES]
    return digest(
        [sql(name) for name in (*tables, *queries, "warehouse/bookkeeping")], EVENTS, REPAIRS, FLEET
    )


def pending_changes(pipeline: Pipeline) -> Changes:
    """Return what publishing would change now."""
    plan = pipeline.plan
    before, published = _published(pipeline)
    outgoing, incoming, complete = [], [], True
    for stage in published_stages(plan):
        for turbine in plan.owners(stage):
            wanted, there = plan.fingerprints(stage, turbine), published.pop((stage, turbine), {})
            differing = {month for month in plan.months if there.get(month) != wanted[month]}
            missing = differing and differing.intersection(pipeline.stale(stage, turbine))
            complete &= not missing
            # A chain is never part old and part new: its later rows would rest on priors that are gone.
            if plan.stages[stage].folds and missing.intersection(there):
                continue
            ready = differing - missing
            incoming += [Key(stage, turbine, month) for month in ready]
            outgoing += [Key(stage, turbine, m) for m in there if m in ready or m not in wanted]
    outgoing += [Key(*chain, month) for chain, months in published.items() for month in months]
    sources = plan.farm.results_digest(), pipeline.catalog.content
    layout, journal = layout_digest(published_stages(plan)), journal_digest(pipeline.folder)
    after = Stamp(FORMAT_VERSION, layout, *sources, complete, journal)
    return Changes(before, after, outgoing, sorted(incoming))


def _published(pipeline: Pipeline) -> tuple[Stamp | None, _Chains]:
    """Return what the warehouse holds; nothing where it is absent, damaged or laid out differently."""
    chains: _Chains = defaultdict(dict)
    try:
        with warehouse.reading(pipeline.folder) as connection:
            (stamp,) = connection.execute("FROM bookkeeping.warehouse").fetchall()
            rows = connection.execute("FROM bookkeeping.partitions").fetchall()
    except (warehouse.NoResultsError, duckdb.Error):
        return None, chains
    if stamp[:2] != (FORMAT_VERSION, layout_digest(published_stages(pipeline.plan))):
        return None, chains
    for stage, turbine, month, fingerprint in rows:
        chains[stage, turbine][month] = fingerprint
    return Stamp(*stamp), chains


# --- Writing changes into a copy of the warehouse ---


_BYTES_AT_ONCE = 48 << 20
_PARTITIONS_AT_ONCE = 800
"""A small partition takes several times the memory of its rows."""

_Batch = tuple[pa.Table, int]
"""A batch has rows, and the number of partitions that they came from."""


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
            add_text = plan.stages[name].add_text
            connection.from_arrow(add_text(rows) if add_text else rows).insert_into(name)
            done += partitions
            pipeline.progress("warehouse", done, len(changes.incoming))
        connection.commit()
    if changes.incoming:
        entries = [key._asdict() | {"fingerprint": plan.fingerprint(key)} for key in changes.incoming]
        connection.from_arrow(pa.Table.from_pylist(entries)).insert_into("bookkeeping.partitions")
    set_variables(connection, plan.farm.price, plan.farm.contract)
    for name in DERIVED_TABLES:
        fill_derived_table(connection, name)
    write_annotations(connection, pipeline.folder, plan.farm)
    connection.execute("DELETE FROM bookkeeping.warehouse")
    connection.execute("INSERT INTO bookkeeping.warehouse VALUES (?, ?, ?, ?, ?, ?)", changes.after)


def write_annotations(connection: warehouse.Connection, folder: FarmFolder, farm: Farm) -> None:
    """Fill the journal's table, the diagnoses and the repairs' outcomes."""
    # Imported here, so that asking whether the warehouse is current stays quick.
    from wind_assets.pipeline.annotations.filling import annotate

    annotate(connection, farm, read_journal(folder), known_ids(folder))
    remember_ids(folder, connection)


def _create_table(connection: warehouse.Connection, name: str) -> None:
    schema = table_schema(name)
    connection.execute(sql(f"tables/{name}"))
    comments = {f"COLUMN {name}.{column.name}": column.description for column in schema.columns}
    comments[f"TABLE {name}"] = schema.description
    statements = [
        f"COMMENT ON {what} IS {duckdb.ConstantExpression(text)}" for what, text in comments.items()
    ]
    connection.execute(";".join(statements))


def _remove(connection: warehouse.Connection, name: str, keys: list[Key]) -> None:
    if not keys:
        return
    earliest = {"earliest": min(key.month for key in keys)}
    connection.register("outgoing", pa.Table.from_pylist([key._asdict() for key in keys]))
    statement = sql("warehouse/remove_partitions")
    connection.execute(statement.format(table=name, time=table_schema(name).time_column), earliest)
    connection.execute("DELETE FROM bookkeeping.partitions WHERE (stage, turbine, month) IN (FROM outgoing)")


def _batches(pipeline: Pipeline, name: str, keys: list[Key]) -> Iterator[_Batch]:
    """Return a table's partitions among `keys`, in batches of a bounded size."""
    # In order of time, so that the newest month lies in few of DuckDB's row groups.
    own = sorted((key for key in keys if key.stage == name), key=lambda key: key.month)
    tables, size = [], 0
    for key in own:
        tables.append(pipeline.engine.partition(key).table)
        size += tables[-1].get_total_buffer_size()
        if size >= _BYTES_AT_ONCE or len(tables) == _PARTITIONS_AT_ONCE or key == own[-1]:
            # DuckDB takes memory for each chunk, however few rows it has.
            yield pa.concat_tables(tables).combine_chunks(), len(tables)
            tables, size = [], 0


def _read_ahead(batches: Iterator[_Batch]) -> Iterator[_Batch]:
    """Yield the batches, reading the next one while DuckDB compresses the last."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while batch := coming.result():
            coming = reader.submit(next, batches, None)
            yield batch


# --- Publishing ---


def is_published(pipeline: Pipeline) -> bool:
    """Say whether `publish` would change nothing."""
    return not pending_changes(pipeline) and warehouse.copy_is_current(pipeline.folder)


def publish(pipeline: Pipeline) -> None:
    """Publish what is stored and fresh. Readers see all of the change or none of it."""
    folder, plan = pipeline.folder, pipeline.plan
    with folder.lock("warehouse"):
        if changes := pending_changes(pipeline):
            inherit_ids(folder)
            with warehouse.rewriting(folder, afresh=not changes.before) as connection:
                apply_changes(connection, pipeline, changes)
            for stage in plan.stages:
                pipeline.store.prune(stage, plan.owners(stage), set(plan.months))
        if not warehouse.copy_is_current(folder):
            warehouse.update_copy(folder)


def publish_journal(folder: FarmFolder, farm: Farm) -> None:
    """Bring the published tables into line with the journal, without looking at the exports."""
    with current_tables(folder) as connection:
        published = connection.execute("SELECT journal FROM bookkeeping.warehouse").fetchall()
    if published == [(journal_digest(folder),)]:
        return
    with folder.lock("warehouse"):
        with warehouse.rewriting(folder, afresh=False) as connection:
            # The digest first: an entry that arrives meanwhile then leaves the tables stale.
            connection.execute("UPDATE bookkeeping.warehouse SET journal = ?", [journal_digest(folder)])
            write_annotations(connection, folder, farm)
        warehouse.update_copy(folder)


@contextmanager
def current_tables(folder: FarmFolder) -> Iterator[warehouse.Connection]:
    """Open the published tables, provided that they are laid out as this release expects."""
    with warehouse.reading(folder) as connection:
        layout = layout_digest([stage.name for stage in STAGES if stage.published])
        if connection.execute("SELECT layout FROM bookkeeping.warehouse").fetchall() != [(layout,)]:
            raise warehouse.from_another_release(folder)
        yield connection


@contextmanager
def tables_with_journal(folder: FarmFolder, farm: Farm) -> Iterator[warehouse.Connection]:
    """Open the published tables, after taking in any change that was made to the journal by hand."""
    publish_journal(folder, farm)
    with current_tables(folder) as tables:
        yield tables


@contextmanager
def final_tables(folder: FarmFolder, farm: Farm) -> Iterator[warehouse.Connection]:
    """Return the published tables, provided that they are whole and follow the settings and the journal."""
    with tables_with_journal(folder, farm) as connection:
        stamp = connection.execute("SELECT settings, complete FROM bookkeeping.warehouse").fetchall()
        if stamp != [(farm.results_digest(), True)]:
            raise WindAssetsError(
                f"The results are behind farm.yaml or journal.yaml, or not all months are computed. Run "
                f"`wind-assets run {folder.root}` first."
            )
        yield connection
