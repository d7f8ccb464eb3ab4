"""The `monitor` section of `farm.yaml`: how readily the verdict alarms."""

from pydantic import Field

from wind_assets.farm.section import Section


class MonitorSettings(Section):
    """The limits of `daily_alarms.alarm`."""

    false_alarm_days_pct: float = Field(
        1.0,
        ge=0.1,
        le=5,
        description="The share of a healthy turbine's days that may be alarm days, in per cent. It is an "
        "aim, not a guarantee. A lower one makes alarms rarer and later.",
    )
