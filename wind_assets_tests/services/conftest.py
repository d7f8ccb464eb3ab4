import shutil

import pytest

from wind_assets_tests.farms import make_farm, sample_rows, with_loss
from wind_assets_tests.services.farms import MENDED, ODD, publish_farm


@pytest.fixture(scope="session")
def workshop_rows():
    """Four turbines for five months. One is mended on 30 April; the other loses power to the end."""
    rows = sample_rows(turbines=["R80711", "R80721", "R80736", "R80790"])
    rows["turbine"] = rows["turbine"].astype(str).replace({"R80721": ODD})
    rows = with_loss(with_loss(rows, MENDED, "2014-04-05", "2014-05-01"), ODD, "2014-05-05")
    rows.loc[
        (rows["turbine"] == MENDED) & rows["timestamp"].between("2014-04-05", "2014-05-01"), "pitch_deg"
    ] += 4
    return rows


@pytest.fixture(scope="session")
def published_workshop(workshop_rows, built_once):
    return built_once("workshop", lambda root: publish_farm(make_farm(root, workshop_rows)))


@pytest.fixture
def workshop(published_workshop, tmp_path):
    return shutil.copytree(published_workshop, tmp_path / "farm")
