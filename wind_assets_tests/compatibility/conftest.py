import json
import shutil
import sqlite3
import tarfile
from contextlib import closing
from types import SimpleNamespace

import pytest
import yaml

from wind_assets.alerts.channels import channels_of
from wind_assets.farm.folder import FarmFolder
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.compatibility.make_released_farm import RELEASES, farm_archive
from wind_assets_tests.farms import cli, confirm_after
from wind_assets_tests.stand_ins import Webhook


def unpack(directory, release=RELEASES[0]):
    with tarfile.open(farm_archive(release)) as archive:
        archive.extractall(directory, filter="data")
    return directory / "farm"


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def farm_of(built_once):
    """A function that gives a release's farm at one of the stages below, with what its webhook received."""

    def farm(release, prepare):
        def build(folder):
            root = unpack(folder, release)
            with Webhook() as webhook, pytest.MonkeyPatch.context() as monkeypatch:
                prepare(root, webhook.url, monkeypatch)
            (folder / "received.json").write_text(json.dumps(webhook.received))

        folder = built_once(f"{release}-{prepare.__name__}", build)
        return SimpleNamespace(
            root=folder / "farm", received=json.loads((folder / "received.json").read_text())
        )

    return farm


def as_released(root, url, monkeypatch):
    """Just as the release left it."""


def after_upgrade(root, url, monkeypatch):
    """After two runs of today's code."""
    _move_webhook(FarmFolder.at(root), url)
    for _ in range(2):
        assert "1 file was set aside" in cli("run", root, code=1)


def upgraded_unconfirmed(root, url, monkeypatch):
    """The same, had its incident not been confirmed."""
    confirm_after(monkeypatch, 1000)
    leave_out_dagster(monkeypatch)
    after_upgrade(root, url, monkeypatch)


def started_today(root, url, monkeypatch):
    """Computed by today's code from nothing but the user's files."""
    _move_webhook(FarmFolder.at(root), url)
    shutil.rmtree(root / ".wind-assets")
    (root / "warehouse.duckdb").unlink()
    leave_out_dagster(monkeypatch)
    cli("run", root, code=1)


@pytest.fixture
def stored(release, farm_of):
    """The root of the farm as released. Read it only; `released_farm` is a copy to change."""
    return farm_of(release, as_released).root


@pytest.fixture
def released_farm(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "farm")


@pytest.fixture
def upgraded(release, farm_of):
    return farm_of(release, after_upgrade)


def _move_webhook(folder, url):
    """As if the webhook had always been at this port. A channel is known by a digest of its URL."""
    (before,) = channels_of(folder.settings())
    settings = yaml.safe_load(folder.settings_file.read_text())
    folder.settings_file.write_text(yaml.safe_dump(settings | {"alerts": {"urls": [url]}}))
    (after,) = channels_of(folder.settings())
    with closing(sqlite3.connect(folder.state / "alerts.sqlite")) as outbox, outbox:
        for table in ("deliveries", "channels"):
            moved = outbox.execute(
                f"UPDATE {table} SET channel = ? WHERE channel = ?", [after.name, before.name]
            )
            assert moved.rowcount
