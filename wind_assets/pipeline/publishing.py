"""Publishing: bringing the warehouse into line with the partition files, the settings and the journal."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import duckdb
import pyarrow as pa

from wind_assets.farm.folder import FORMAT_VERSION
from wind_assets.farm.journal import journal_digest
from wind_assets.farm.settings import Farm
from wind_assets.farm.site_settings import SITE_TABLES
from wind_assets.files import sql
from wind_assets.pipeline import decisions, derived
from wind_assets.pipeline.journal_table import apply_journal, record_computed_allocations
from wind_assets.pipeline.known_ids import inherit_ids
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.stage import Stage
from wind_assets.pipeline.stages import STAGES
from wind_assets.pipeline.stages.diagnoses import repair_checks
from wind_assets.pipeline.summaries import publishing_digest, store_summaries, summaries_reading
from wind_assets.storage import warehouse
from wind_assets.storage.partition import Key
from wind_assets.storage.schema import table_schema

_STORED = [stage for stage in STAGES if stage.table]
_TABLES = {stage.name: str(stage.table) for stage in (*_STORED, repair_checks([]))} | {
    name: name for name in (*SITE_TABLES.values(), *derived.DERIVED_TABLES)
}
"""Each table's qualified name in the warehouse."""

# --- How the warehouse differs from the partition files, the settings and the journal ---

_Chains = dict[tuple[str, str], dict[date, str]]


class Provenance(NamedTuple):
    """What the tables were made from: the one row of `bookkeeping.warehouse`."""

    format_version: int
    layout: str
    settings: str
    exports: str
    complete: bool
    journal: str
    site: list[str]


@dataclass
class Changes:
    """Partitions to take out and to put in. False if there is nothing to do."""

    before: Provenance | None
    """None if the warehouse is built afresh."""
    after: Provenance
    outgoing: list[Key]
    incoming: list[Key]

    def __bool__(self) -> bool:
        return bool(self.before != self.after or self.outgoing or self.incoming)

    @property
    def site_tables(self) -> list[str]:
        """The site's tables whose rows change."""
        before = self.before.site if self.before else [""] * len(SITE_TABLES)
        digests = zip(SITE_TABLES.values(), before, self.after.site, strict=True)
        return [table for table, old, new in digests if old != new]

    @property
    def tables(self) -> set[str]:
        """The stages' and the site's tables whose rows change, and the tables that are derived from them."""
        stages = {key.stage for key in (*self.outgoing, *self.incoming)} if self.before else set(_TABLES)
        stages.update(self.site_tables)
        return stages | {name for name in derived.QUERIED_TABLES if stages & {*derived.sources_of(name)}}

    @property
    def of_ledger(self) -> derived.LedgerChange | None:
        """Where the ledger changes; None if its sums may change anywhere, as with farm.yaml."""
        if not self.before or self.before.settings.partition("+")[0] != self.after.settings.partition("+")[0]:
            return None
        keys = [key for key in (*self.outgoing, *self.incoming) if key.stage == "ledger"]
        first = min((key.month for key in keys), default=date.max)
        return derived.LedgerChange(sorted({key.turbine for key in keys}), first - timedelta(days=1))


def _layout(farm: Farm) -> str:
    """`publishing_digest` and the farm's zone, since sentences give hours on its clock."""
    return f"{publishing_digest()} {farm.zone}"


def pending_changes(pipeline: Pipeline) -> Changes:
    """What publishing would change now."""
    plan = pipeline.plan
    before, published = _published(pipeline)
    outgoing, incoming, complete = [], [], True
    for stage in (stage.name for stage in _STORED):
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
    site = [pipeline.catalog.site_digests().get(table, "") for table in SITE_TABLES.values()]
    after = Provenance(
        FORMAT_VERSION, _layout(plan.farm), *sources, complete, journal_digest(pipeline.folder), site
    )
    return Changes(before, after, outgoing, sorted(incoming))


def _published(pipeline: Pipeline) -> tuple[Provenance | None, _Chains]:
    """What the warehouse holds; nothing where it is absent, damaged or laid out differently."""
    chains: _Chains = defaultdict(dict)
    try:
        with warehouse.reading(pipeline.folder) as connection:
            (provenance,) = connection.execute("FROM bookkeeping.warehouse").fetchall()
            rows = connection.execute("FROM bookkeeping.partitions").fetchall()
    except (warehouse.NoResultsError, duckdb.Error):
        return None, chains
    if provenance[:2] != (FORMAT_VERSION, _layout(pipeline.plan.farm)):
        return None, chains
    for stage, turbine, month, fingerprint in rows:
        chains[stage, turbine][month] = fingerprint
    return Provenance(*provenance), chains


# --- Writing changes into a copy of the warehouse ---


_BYTES_AT_ONCE = 48 << 20
_PARTITIONS_AT_ONCE = 800
"""Limit on a batch, since a small partition takes several times the memory of its rows."""

_Batch = tuple[pa.Table, int]
"""Rows, and the number of partitions that they came from."""


def apply_changes(connection: warehouse.Connection, pipeline: Pipeline, changes: Changes) -> None:
    """Move the partitions, and fill the tables that are made from them."""
    plan, done = pipeline.plan, 0
    if not changes.before:
        # In one transaction, as each column's comment would otherwise wait for the disk.
        connection.begin()
        connection.execute(sql("warehouse/bookkeeping"))
        for name in _TABLES:
            _create_table(connection, name)
        connection.commit()
    for stage in _STORED:
        _remove(connection, stage, [key for key in changes.outgoing if key.stage == stage.name])
    for stage in _STORED:
        # In one transaction, or DuckDB would write the table's last rows anew after each batch.
        connection.begin()
        for rows, partitions in _read_ahead(_batches(pipeline, stage.name, changes.incoming)):
            worded = stage.add_text(rows, plan.farm.zone) if stage.add_text else rows
            connection.from_arrow(worded).insert_into(_TABLES[stage.name])
            done += partitions
            pipeline.progress("warehouse", done, len(changes.incoming))
        connection.commit()
    if changes.incoming:
        entries = [key._asdict() | {"fingerprint": plan.fingerprint(key)} for key in changes.incoming]
        connection.from_arrow(pa.Table.from_pylist(entries)).insert_into("bookkeeping.partitions")
    for table in changes.site_tables:
        connection.execute(f"DELETE FROM {table}")
        if table in pipeline.catalog.site_digests():
            connection.from_arrow(pipeline.catalog.site_rows(table)).insert_into(table)
    connection.execute("DELETE FROM bookkeeping.warehouse")
    connection.execute("INSERT INTO bookkeeping.warehouse VALUES (?, ?, ?, ?, ?, ?, ?)", changes.after)
    _derive(connection, plan.farm, changes)
    if changes.after.complete:
        record_computed_allocations(connection, plan.farm.allocations())
    # The journal reads the ledger's extent, and then dismisses incidents.
    after_journal = summaries_reading({"incidents"})
    store_summaries(connection, summaries_reading(changes.tables) - after_journal)
    incidents = apply_journal(connection, pipeline.folder, plan.farm.zone)
    store_summaries(connection, after_journal)
    decisions.fill_diagnoses(connection, plan.farm.zone)
    repairs = decisions.recorded_repairs(connection, incidents)
    if changes.after.complete:
        decisions.check_repairs(connection, pipeline, list(repairs.values()))
    decisions.fill_repairs(connection, repairs, incidents)


def _derive(connection: warehouse.Connection, farm: Farm, changes: Changes) -> None:
    derived.prepare_queries(connection, farm.price, farm.contract)
    derived.fill_ledger_prices(connection, has_series=bool(farm.site.price))
    for name in derived.QUERIED_TABLES:
        derived.fill_derived_table(connection, name, changes.of_ledger)
    if farm.site.price:
        connection.execute(sql("warehouse/incident_revenue"))
        connection.execute("UPDATE incidents SET currency = ?", [farm.reporting_currency])
    derived.fill_ledger_events(connection)
    derived.add_comparison_findings(connection, farm)


def _create_table(connection: warehouse.Connection, name: str) -> None:
    schema, table, kind = table_schema(name), _TABLES[name], "TABLE"
    if any(stage.name == name and stage.packed for stage in _STORED):
        connection.execute(sql(f"tables/{name}_packed"))
        connection.execute(f"CREATE VIEW {name} AS {sql(f'warehouse/unpack_{name}').format(packed=table)}")
        table, kind = name, "VIEW"
    else:
        connection.execute(sql(f"tables/{name}"))
    comments = {f"COLUMN {table}.{column.name}": column.description for column in schema.columns}
    comments[f"{kind} {table}"] = schema.description
    statements = [
        f"COMMENT ON {what} IS {duckdb.ConstantExpression(text)}" for what, text in comments.items()
    ]
    connection.execute(";".join(statements))


def _remove(connection: warehouse.Connection, stage: Stage, keys: list[Key]) -> None:
    if not keys:
        return
    connection.register("outgoing", pa.Table.from_pylist([key._asdict() for key in keys]))
    statement = sql("warehouse/remove_partitions").format(
        table=stage.table,
        time=table_schema(stage.stored_as).time_column,
        same_turbine="true" if stage.whole_farm else "stored.turbine = outgoing.turbine",
    )
    connection.execute(statement, {"earliest": min(key.month for key in keys)})
    connection.execute("DELETE FROM bookkeeping.partitions WHERE (stage, turbine, month) IN (FROM outgoing)")


def _batches(pipeline: Pipeline, name: str, keys: list[Key]) -> Iterator[_Batch]:
    """A table's partitions among `keys`, in batches of a bounded size."""
    # In order of time, so that the newest month lies in few of DuckDB's row groups.
    keys = sorted((key for key in keys if key.stage == name), key=lambda key: key.month)
    tables, size = [], 0
    for key in keys:
        tables.append(pipeline.engine.partition(key).table)
        size += tables[-1].get_total_buffer_size()
        if size >= _BYTES_AT_ONCE or len(tables) == _PARTITIONS_AT_ONCE or key == keys[-1]:
            # DuckDB takes memory for each chunk, however few rows it has.
            yield pa.concat_tables(tables).combine_chunks(), len(tables)
            tables, size = [], 0


def _read_ahead(batches: Iterator[_Batch]) -> Iterator[_Batch]:
    """The batches, reading the next one while DuckDB compresses the last."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while batch := coming.result():
            coming = reader.submit(next, batches, None)
            yield batch


# --- Publishing ---


def is_published(pipeline: Pipeline) -> bool:
    """Whether `publish` would change nothing."""
    return not pending_changes(pipeline) and warehouse.copy_is_current(pipeline.folder)


def publish(pipeline: Pipeline) -> None:
    """Publish what is stored and fresh. Readers see all of the change or none of it."""
    folder, plan = pipeline.folder, pipeline.plan
    internal = [stage.name for stage in _STORED if stage.internal]
    # A run that selects only the public tables still gets the diagnoses and findings that follow from them.
    if not pipeline.is_fresh(*internal) and pipeline.is_fresh(*(s.name for s in _STORED if s.published)):
        for name in internal:
            pipeline.refresh(name, plan.owners(name), plan.months)
    with folder.lock("warehouse"):
        if changes := pending_changes(pipeline):
            inherit_ids(folder)
            with warehouse.rewriting(folder, afresh=not changes.before) as connection:
                apply_changes(connection, pipeline, changes)
            for stage in plan.stages:
                pipeline.store.prune(stage, plan.owners(stage), set(plan.months))
        if not warehouse.copy_is_current(folder):
            warehouse.update_copy(folder)
