import os
import shutil
from types import SimpleNamespace

import pytest

from wind_assets.runtime import ONE_BLAS_THREAD

# Before NumPy loads. The developer's own farm, alert URLs and cluster are none of the tests' business.
os.environ.update(ONE_BLAS_THREAD)
for name in [name for name in os.environ if name.startswith(("WIND_", "DAGSTER_"))]:
    del os.environ[name]
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"

_QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(autouse=True)
def _same_environment():
    before = dict(os.environ)
    yield
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture(scope="session")
def clean_farm(tmp_path_factory):
    """The small farm after one undisturbed run. Read it only; `finished_farm` is a copy to change."""
    from wind_assets_tests.farms import cli, make_farm

    root = make_farm(tmp_path_factory.mktemp("clean") / "farm")
    cli("run", root)
    return root


@pytest.fixture(scope="session")
def demo_farm(tmp_path_factory):
    """The `root` of the finished demo, and the command's `output`. Read it only."""
    from wind_assets_tests.farms import cli

    root = tmp_path_factory.mktemp("demo")
    return SimpleNamespace(root=root, output=cli("demo", root))


@pytest.fixture
def finished_farm(clean_farm, tmp_path):
    return shutil.copytree(clean_farm, tmp_path / "finished")


@pytest.fixture
def page():
    """A page in the system's Chromium, which can reach nothing but loopback."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "Install Chromium, as .ci/run does."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET_BROWSER)
        yield browser.new_page(viewport={"width": 1440, "height": 900})
        browser.close()
