"""The picture that goes with an alert: the turbine's daily performance before and during an incident."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np

from wind_assets.present import wording
from wind_assets.report import palette
from wind_assets.report.picture import Mark, Panel, panels_png
from wind_assets.report.ticks import day_ticks, number_ticks
from wind_assets.storage.warehouse import Connection, records

_BEFORE, _AFTER = timedelta(days=60), timedelta(days=30)


def incident_plot(connection: Connection, incident: Mapping[str, Any]) -> bytes | None:
    """A PNG for a row of `incidents`; None where no day around it has been judged.

    For an anemometer it shows the wind reading against the neighbours', and else the performance.
    """
    onset, end = incident["onset"] or incident["first_alarm"], incident["end_day"]
    span = {"first": onset - _BEFORE, "last": end and end + _AFTER}
    sensor = incident["cause"] == "anemometer"
    column = "wind_vs_neighbours" if sensor else "performance_ratio"
    rows = records(connection, "report/days_around", turbine=incident["turbine"], **span)
    if not (rows := [row for row in rows if row[column] is not None]):
        return None
    days = np.array([row["day"].toordinal() for row in rows], dtype=float)
    values, alarm = np.array([row[column] for row in rows]), np.array([row["alarm"] for row in rows], bool)
    low, high = np.quantile(values, (0.02, 0.98))
    up = number_ticks(max(0, min(0.85, low - 0.05)), min(2, max(1.1, high + 0.05)), ".0%")
    across = day_ticks(min(onset, rows[0]["day"]), rows[-1]["day"], most=6)
    during = np.array([onset.toordinal() - 0.5, (end or rows[-1]["day"]).toordinal() + 0.5])
    marks = [
        Mark("area", during[[0, 1, 1, 0]], np.repeat([up.low, up.high], 2), palette.INCIDENT_SHADE),
        Mark("line", np.array([across.low, across.high]), np.ones(2), palette.MUTED),
        Mark("dots", days[~alarm], values[~alarm], palette.BLUE, 2.5),
        Mark("dots", days[alarm], values[alarm], palette.VERMILION, 3),
    ]
    heading = [
        f"{incident['turbine']}: {wording.cause(incident).lower()} since about {wording.day(onset)}",
        "Shaded: the incident. Orange: an alarm day.",
    ]
    title = "Wind reading against the neighbours', by day" if sensor else "Produced / expected, by day"
    return panels_png([Panel(title, marks)], heading, across, up, (620, 260))
