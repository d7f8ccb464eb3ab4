import time
from contextlib import ExitStack
from types import SimpleNamespace

import dagster as dg
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration import sensors
from wind_assets.orchestration.instance import farm_instance
from wind_assets.orchestration.scope import FarmScope
from wind_assets_tests.orchestration.runs import Deployment


@pytest.fixture
def clock(monkeypatch):
    """The file sensor's time, which each tick moves on."""
    clock = SimpleNamespace(now=time.time())
    monkeypatch.setattr(sensors, "time", SimpleNamespace(time=lambda: clock.now))
    return clock


@pytest.fixture
def at_home(clock):
    """Gives a farm in its own Dagster instance."""
    with ExitStack() as stack:

        def open_farm(root):
            folder = FarmFolder.at(root)
            instance = stack.enter_context(farm_instance(folder, folder.settings()))
            return Deployment(instance, FarmScope.of(folder), clock)

        yield open_farm


@pytest.fixture
def company(tmp_path, monkeypatch):
    """An instance with Dagster's stock settings, which wind-assets did not set up."""
    (home := tmp_path / "company").mkdir()
    (home / "dagster.yaml").write_text("telemetry: {enabled: false}")
    monkeypatch.setenv("DAGSTER_HOME", str(home))
    with dg.DagsterInstance.get() as instance:
        yield instance
