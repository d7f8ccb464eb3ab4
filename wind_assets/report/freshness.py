"""Whether the report needs building."""

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm


def report_is_current(folder: FarmFolder, farm: Farm) -> bool:
    return (folder.report / "index.html").exists()
