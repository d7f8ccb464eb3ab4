import shutil
from datetime import date

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.services.journal import record_entry
from wind_assets_tests.farms import make_farm, query
from wind_assets_tests.report import farms
from wind_assets_tests.report.browsing import settle, unfold
from wind_assets_tests.report.farms import ODD_FARM, build, odd_rows, publish_results


@pytest.fixture(scope="session")
def odd_farm(built_once):
    """A farm of awkward names, with its report. Read it only; `farm` is a copy to change."""

    def make(root):
        make_farm(root, odd_rows(), name=ODD_FARM, price={"per_mwh": 80, "currency": "<b>€"})
        publish_results(root)
        build(root)

    return built_once("odd #farm 100%", make)


@pytest.fixture
def farm(odd_farm, tmp_path):
    return shutil.copytree(odd_farm, tmp_path / "farm")


@pytest.fixture(scope="session")
def busy_farm(built_once):
    """A farm with a stop, a mode, a gap and a repair, with its report. Read it only."""
    return built_once("busy", _make_busy_farm)


def _make_busy_farm(root):
    make_farm(root, farms.busy_rows(), **farms.BUSY_SETTINGS)
    (root / "scada" / f"Status_{farms.STOPPED}.csv").write_text(farms.STATUS_LOG, encoding="utf-8")
    publish_results(root)
    costliest = "SELECT arg_max(incident_id, lost_energy_mwh) FROM incidents WHERE turbine = ?"
    ((incident,),) = query(root, costliest, [farms.REPAIRED])
    record_entry(
        FarmFolder.at(root), incident, "repaired", note="<i>New</i> vane", repaired_on=date(2014, 4, 27)
    )
    build(root)


@pytest.fixture(scope="session")
def hot_farm(built_once):
    """A farm with a hot transformer and no verdicts, with its report. Read it only."""

    def make(root):
        make_farm(root, farms.hot_rows(), input={"signals": farms.HOT_SIGNALS})
        publish_results(root, "component_days")
        build(root)

    return built_once("hot_report", make)


@pytest.fixture
def complaints(page):
    """Whatever the console says, and any request that leaves the disk. A test must end with none."""
    heard = []
    page.on("console", lambda message: heard.append(message.text))
    page.on("pageerror", lambda error: heard.append(str(error)))
    page.on("dialog", lambda dialog: (heard.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("file:") or heard.append(request.url))
    yield heard
    assert heard == []


@pytest.fixture
def visit(page, complaints):
    def visit(root, name="index.html", fragment="", unfolded=False):
        page.goto((root / "report" / name).as_uri() + fragment)
        settle(page)
        if unfolded:
            unfold(page)

    return visit
