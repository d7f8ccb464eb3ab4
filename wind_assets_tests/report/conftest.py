import shutil

import pytest

from wind_assets_tests.farms import make_farm
from wind_assets_tests.report.farms import ODD_FARM, build, odd_rows, publish_results


@pytest.fixture(scope="session")
def odd_farm(tmp_path_factory):
    """A farm of awkward names, with its report. Read it only; `farm` is a copy to change."""
    root = tmp_path_factory.mktemp("report") / "odd #farm 100%"
    make_farm(root, odd_rows(), name=ODD_FARM, price={"per_mwh": 80, "currency": "<b>€"})
    publish_results(root)
    build(root)
    return root


@pytest.fixture
def farm(odd_farm, tmp_path):
    return shutil.copytree(odd_farm, tmp_path / "farm")
