import pytest

from wind_assets_tests.ingest.files import Exports


@pytest.fixture
def exports(tmp_path):
    # Characters that SQL, globs and Hive partitioning give a meaning to.
    return Exports(tmp_path / "l'île [1]" / "c0=2")
