"""Opening the farm's Dagster instance."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.home import activate_home, dagster_home


@contextmanager
def farm_instance(folder: FarmFolder, farm: Farm) -> Iterator[dg.DagsterInstance]:
    activate_home(folder, farm)
    home = dagster_home(folder, farm)
    errors: tuple[type[Exception], ...] = (DBAPIError, sqlite3.Error)
    if farm.cluster.urls():
        from dagster_postgres.utils import DagsterPostgresException

        errors = (SQLAlchemyError, DagsterPostgresException)
    try:
        # Two processes that create Dagster's tables at the same moment trip over each other.
        with folder.lock("dagster"):
            instance = dg.DagsterInstance.from_config(str(home))
        with instance:
            yield instance
    except errors as error:
        if farm.cluster.urls():
            raise WindAssetsError(
                f"Could not use PostgreSQL ({getattr(error.__cause__ or error, 'orig', error)}). Start it, "
                "or correct cluster.postgres_url."
            ) from None
        raise WindAssetsError(
            f"Dagster could not keep its history ({getattr(error, 'orig', error)}). Check the disk. If "
            f"{home} is damaged, delete it: it holds the history of runs, and no results."
        ) from None
