"""What the user should know about the exports and the settings, whether or not there are results."""

from datetime import UTC, datetime
from typing import NamedTuple

from wind_assets.exports.catalog import Notice, Problem, load_catalog
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.notices import settings_notices

CSV_IS_BEHIND = (
    "incidents.csv is open in another program, or protected, so it still holds older results. Close it, and "
    "`wind-assets report` or the next run will replace it."
)


class InputNotices(NamedTuple):
    set_aside: tuple[Problem, ...]
    on_settings: list[str]
    on_files: tuple[Notice, ...]


def input_notices(folder: FarmFolder, farm: Farm) -> InputNotices:
    """From the last reading of the exports, and the settings as they are now."""
    if not (catalog := load_catalog(folder)):
        return InputNotices((), [], ())
    on_settings = settings_notices(farm, catalog.spans(), datetime.now(UTC).date())
    return InputNotices(catalog.problems, on_settings, catalog.notices)
