"""How the warehouse differs from the partition files, the settings and the journal."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import duckdb

from wind_assets.farm.folder import FORMAT_VERSION
from wind_assets.files import digest, sql
from wind_assets.journal.entries import journal_digest
from wind_assets.pipeline.annotations import ANNOTATION_TABLES
from wind_assets.pipeline.derived import DERIVED_TABLES
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.storage import warehouse
from wind_assets.storage.partition import Key

_Chains = dict[tuple[str, str], dict[date, str]]


class Stamp(NamedTuple):
    """The row of `bookkeeping.warehouse`."""

    format_version: int
    layout: str
    settings: str
    exports: str
    complete: bool
    journal: str


@dataclass
class Changes:
    """The partitions to take out and to put in. False if there is nothing to do."""

    before: Stamp | None
    """None where the warehouse is built afresh."""
    after: Stamp
    outgoing: list[Key]
    incoming: list[Key]

    def __bool__(self) -> bool:
        return bool(self.before != self.after or self.outgoing or self.incoming)


def published_stages(plan: Plan) -> list[str]:
    """The names of the stages that are tables of the warehouse."""
    return [stage.name for stage in plan.stages.values() if stage.published]


def layout_digest(stages: list[str]) -> str:
    """Changes with the definition of any table, which has the warehouse built afresh."""
    tables = [f"tables/{name}" for name in (*stages, *DERIVED_TABLES, *ANNOTATION_TABLES)]
    queries = [f"derived/{name}" for name in DERIVED_TABLES]
    return digest([sql(name) for name in (*tables, *queries, "warehouse/bookkeeping")])


def pending_changes(pipeline: Pipeline) -> Changes:
    """What publishing would change now."""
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
    """What the warehouse holds; nothing where it is absent, damaged or laid out differently."""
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
