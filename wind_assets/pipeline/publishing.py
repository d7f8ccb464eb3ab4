"""Bringing the warehouse's tables into line with the partition files."""

from collections.abc import Iterator
from contextlib import contextmanager

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.journal.entries import journal_digest
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.stages import STAGES
from wind_assets.pipeline.warehouse_changes import layout_digest, pending_changes
from wind_assets.pipeline.warehouse_writing import apply_changes, write_annotations
from wind_assets.storage import warehouse


def is_published(pipeline: Pipeline) -> bool:
    """Whether `publish` would change nothing."""
    return not pending_changes(pipeline) and warehouse.copy_is_current(pipeline.folder)


def publish(pipeline: Pipeline) -> None:
    """Publish what is stored and fresh. Readers see all of the change or none of it."""
    folder, plan = pipeline.folder, pipeline.plan
    with folder.lock("warehouse"):
        if changes := pending_changes(pipeline):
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
    """A connection to the published tables, provided that they are laid out as this release expects."""
    with warehouse.reading(folder) as connection:
        layout = layout_digest([stage.name for stage in STAGES if stage.published])
        if connection.execute("SELECT layout FROM bookkeeping.warehouse").fetchall() != [(layout,)]:
            raise warehouse.NoResultsError(
                f"The results in {folder.root} are from another release. Run `wind-assets run {folder.root}`."
            )
        yield connection
