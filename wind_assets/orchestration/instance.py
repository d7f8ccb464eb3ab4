"""Opening a Dagster instance that wind-assets keeps."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import dagster as dg
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.home import activate_home


def farm_instance(folder: FarmFolder, farm: Farm) -> AbstractContextManager[dg.DagsterInstance]:
    """A farm's own instance."""
    return open_instance(folder, activate_home(folder, farm), on_cluster=bool(farm.cluster.urls()))


@contextmanager
def open_instance(folder: FarmFolder, home: Path, *, on_cluster: bool) -> Iterator[dg.DagsterInstance]:
    """The instance at `home` in a farm's folder. Trouble with its database becomes a plain message."""
    errors: tuple[type[Exception], ...] = (DBAPIError, sqlite3.Error)
    if on_cluster:
        from dagster_postgres.utils import DagsterPostgresException

        errors = (SQLAlchemyError, DagsterPostgresException)
    try:
        # Two processes that create Dagster's tables at the same moment trip over each other.
        with folder.lock("dagster"), nullcontext() if on_cluster else _made_whole(home):
            instance = dg.DagsterInstance.from_config(str(home))
        with instance:
            yield instance
    except errors as error:
        if on_cluster:
            raise WindAssetsError(
                f"Could not use PostgreSQL ({getattr(error.__cause__ or error, 'orig', error)}). Start it, "
                "or correct cluster.postgres_url."
            ) from None
        raise WindAssetsError(
            f"Dagster could not keep its history ({getattr(error, 'orig', error)}). Check the disk. If "
            f"{home} is damaged, delete it: it holds the history of runs, and no results."
        ) from None


@contextmanager
def _made_whole(home: Path) -> Iterator[None]:
    """Dagster cannot use SQLite files that it was interrupted in creating, so those are made again.

    The mark exists only from before the first of them is created until the last is whole.
    """
    mark = home / "being-created"
    if mark.exists():
        for name in ("history", "schedules"):
            shutil.rmtree(home / name, ignore_errors=True)
    elif not (home / "history").exists():
        mark.touch()
    yield
    mark.unlink(missing_ok=True)
