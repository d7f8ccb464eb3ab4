import os
import shutil
from types import SimpleNamespace

import pytest
from filelock import FileLock

from wind_assets.runtime import ONE_BLAS_THREAD

# Before NumPy loads. The developer's own farm, alert URLs and cluster are none of the tests' business.
os.environ.update(ONE_BLAS_THREAD)
for name in [name for name in os.environ if name.startswith(("WIND_", "DAGSTER_"))]:
    del os.environ[name]
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
# The tests keep all cores busy already. Those of the worker processes ask for `two_cores`.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"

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


@pytest.fixture
def two_cores():
    os.environ["LOKY_MAX_CPU_COUNT"] = "2"


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """Gives a function that calls `build(folder)` in only one of the processes that share the tests."""
    base = tmp_path_factory.getbasetemp()
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "shared"

    def folder_of(name, build):
        folder, done = shared / name, shared / f"{name}.done"
        with FileLock(shared / f"{name}.lock"):
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                build(folder)
                done.touch()
        return folder

    return folder_of


@pytest.fixture(scope="session")
def clean_farm(built_once):
    """The small farm after one undisturbed run. Read it only; `finished_farm` is a copy to change."""
    from wind_assets_tests.farms import cli, make_farm

    return built_once("clean", lambda folder: cli("run", make_farm(folder / "farm"))) / "farm"


@pytest.fixture(scope="session")
def demo_farm(built_once):
    """The `root` of the finished demo, and the command's `output`. Read it only."""
    from wind_assets_tests.farms import cli

    def build(folder):
        output = cli("demo", folder / "farm")
        (folder / "output.txt").write_text(output, encoding="utf-8")

    folder = built_once("demo", build)
    return SimpleNamespace(root=folder / "farm", output=(folder / "output.txt").read_text(encoding="utf-8"))


@pytest.fixture
def finished_farm(clean_farm, tmp_path):
    return shutil.copytree(clean_farm, tmp_path / "finished")


@pytest.fixture
def page(request):
    """A page in the system's Chromium, which can reach nothing but loopback. A parameter gives options."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "Install Chromium, as .ci/run does."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET_BROWSER)
        yield browser.new_page(viewport={"width": 1440, "height": 900}, **getattr(request, "param", {}))
        browser.close()
