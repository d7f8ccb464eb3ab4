"""The `input` section of `farm.yaml`: how to read exports that do not explain themselves."""

from wind_assets.farm.section import Section


class InputSettings(Section):
    """How the files in `scada/` are read."""
