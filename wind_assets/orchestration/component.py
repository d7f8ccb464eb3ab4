"""A farm as a Dagster Component, for projects that are laid out by `dg`."""

from pathlib import Path

import dagster as dg
from pydantic import Field

from wind_assets.orchestration.factory import farm_definitions


class WindFarmComponent(dg.Component, dg.Model, dg.Resolvable):
    """A wind farm that wind-assets monitors: its assets, checks, sensors and journal job.

    Example:
        .. code-block:: yaml

            type: wind_assets.orchestration.WindFarmComponent
            attributes:
              path: /srv/farms/north
              key_prefix: north
    """

    path: str = Field(description="The farm's folder. A relative path starts at the folder of this file.")
    key_prefix: str | None = Field(None, description="Put before each asset's key, as in north/posteriors.")

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        """The result of `farm_definitions` for these attributes."""
        here = context.path if context.path.is_dir() else context.path.parent
        return farm_definitions(here / Path(self.path).expanduser(), self.key_prefix)
