"""An incident in a few lines, for `status`."""

from wind_assets.alerts.topics.incident_texts import describe

__all__ = ["describe"]
