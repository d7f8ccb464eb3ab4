import os
import sqlite3
from contextlib import closing

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import read_json, write_json
from wind_assets.ingest.catalog import scan
from wind_assets.ingest.sources.pulling import pull_sources
from wind_assets_tests.farms import write_settings
from wind_assets_tests.ingest.files import all_rows
from wind_assets_tests.ingest.sources.servers import PASSWORD

QUERY = "SELECT * FROM scada WHERE timestamp >= :since"
DATABASE = {"name": "db", "url": "sqlite:///scada.db", "query": QUERY}


class PulledFarm:
    """A farm with sources, and an SQLite database in its folder."""

    def __init__(self, root):
        self.root, self.folder = root, FarmFolder.at(root)
        self.set(DATABASE)

    def set(self, *sources, **settings):
        write_settings(self.root, sources=list(sources), **settings)
        return self

    def insert(self, rows, table="scada"):
        with closing(sqlite3.connect(self.root / "scada.db")) as database:
            rows.to_sql(table, database, index=False, if_exists="append")
        return self

    def execute(self, statement):
        with closing(sqlite3.connect(self.root / "scada.db")) as database, database:
            return database.execute(statement).fetchall()

    def pull(self, **options):
        """Return the first source's outcome."""
        farm = self.folder.settings()
        return pull_sources(self.folder, farm.sources, farm.input, farm.start, **options)[0]

    def rows(self):
        """Pull, and return what is then read."""
        assert self.pull().problem is None
        catalog = scan(self.folder, self.folder.settings())
        assert catalog.problems == ()
        return all_rows(catalog)

    def files(self):
        return {path: path.stat().st_mtime_ns for path in self.folder.scada.rglob("*") if path.is_file()}


@pytest.fixture
def farm(tmp_path):
    return PulledFarm(tmp_path / "l'île #1 50%")


@pytest.fixture(autouse=True)
def _made_up_logins(monkeypatch):
    """No client may find the developer's own login, or ask a cloud's metadata service for one."""
    for name in [name for name in os.environ if name.startswith(("AWS_", "PG", "SSH_"))]:
        monkeypatch.delenv(name)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.setenv(name, os.devnull)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("SCADA_PASSWORD", PASSWORD)


def as_the_release_left_it(farm, **changes):
    """Reduce the bookmark to the keys that the first release with sources wrote."""
    bookmark = read_json(path := farm.folder.scada / "db" / ".pulled.json")
    write_json(path, {key: bookmark[key] for key in ("query", "first", "reached")} | changes)
