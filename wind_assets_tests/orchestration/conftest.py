from contextlib import ExitStack

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.instance import farm_instance


@pytest.fixture
def opened():
    """Gives a farm's folder and its own Dagster instance."""
    with ExitStack() as stack:

        def open_farm(root):
            folder = FarmFolder.at(root)
            return folder, stack.enter_context(farm_instance(folder, folder.settings()))

        yield open_farm
