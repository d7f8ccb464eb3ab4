import shutil
import time
from contextlib import ExitStack
from types import SimpleNamespace

import dagster as dg
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration import sensors
from wind_assets.orchestration.instance import farm_instance
from wind_assets.orchestration.scope import FarmScope
from wind_assets_tests.farms import cli
from wind_assets_tests.orchestration.runs import Deployment, make_tiny_farm


@pytest.fixture
def clock(monkeypatch):
    """The sensors' time, which each tick moves on."""
    clock = SimpleNamespace(now=time.time())
    monkeypatch.setattr(sensors, "time", SimpleNamespace(time=lambda: clock.now))
    return clock


@pytest.fixture
def dedicated(clock):
    """A function that deploys a farm in its dedicated instance."""
    with ExitStack() as stack:

        def open_farm(root):
            folder = FarmFolder.at(root)
            instance = stack.enter_context(farm_instance(folder, folder.settings()))
            return Deployment(instance, FarmScope.of(folder), clock)

        yield open_farm


@pytest.fixture
def settled_farm(clean_farm, tmp_path):
    """As `finished_farm`, but with nothing due, since `scada/` is a link and no copy. Never write to that."""
    root = shutil.copytree(clean_farm, tmp_path / "settled", ignore=shutil.ignore_patterns("scada"))
    try:
        (root / "scada").symlink_to(clean_farm / "scada")
    except OSError:
        pytest.skip("This account may not make symbolic links.")
    return root


@pytest.fixture(scope="session")
def tiny_farm(built_once):
    """The tiny farm after one undisturbed run. Read it only."""
    return built_once("tiny", lambda root: cli("run", make_tiny_farm(root)))


@pytest.fixture
def company(built_once, tmp_path, monkeypatch):
    """An instance with Dagster's stock settings, which wind-assets did not set up."""

    def build(home):
        home.mkdir()
        (home / "dagster.yaml").write_text("telemetry: {enabled: false}")
        dg.DagsterInstance.from_config(str(home)).dispose()

    home = shutil.copytree(built_once("company", build), tmp_path / "company")
    monkeypatch.setenv("DAGSTER_HOME", str(home))
    with dg.DagsterInstance.get() as instance:
        yield instance
