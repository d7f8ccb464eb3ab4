import sqlite3
import tarfile
from contextlib import closing
from types import SimpleNamespace

import pytest
import yaml

from wind_assets.alerts.channels import channels_of
from wind_assets.farm.folder import FarmFolder
from wind_assets_tests.compatibility.make_released_farm import RELEASES, farm_archive
from wind_assets_tests.farms import cli
from wind_assets_tests.stand_ins import Webhook


def unpack(directory, release=RELEASES[0]):
    with tarfile.open(farm_archive(release)) as archive:
        archive.extractall(directory, filter="data")
    return directory / "farm"


@pytest.fixture(scope="package", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def released_farm(release, tmp_path):
    """The farm just as the release left it."""
    return unpack(tmp_path, release)


@pytest.fixture(scope="package")
def upgraded(release, tmp_path_factory):
    """The released farm after two runs of today's code, and what its webhook received from them."""
    root = unpack(tmp_path_factory.mktemp("upgraded"), release)
    with Webhook() as webhook:
        _move_webhook(FarmFolder.at(root), webhook.url)
        for _ in range(2):
            assert "1 file was set aside" in cli("run", root, code=1)
    return SimpleNamespace(root=root, titles=webhook.titles)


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
