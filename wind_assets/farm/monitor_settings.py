"""The `monitor` section of `farm.yaml`: how readily the verdict alarms."""

from wind_assets.farm.section import Section


class MonitorSettings(Section):
    """The limits of `daily_alarms.alarm`."""
