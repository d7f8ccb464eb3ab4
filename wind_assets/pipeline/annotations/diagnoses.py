"""The table `diagnoses`."""

from datetime import date, timedelta
from functools import partial

from wind_assets.farm.settings import Farm, Period
from wind_assets.journal.identity import Incident
from wind_assets.pipeline.annotations.journal_table import NamedIncident
from wind_assets.pipeline.annotations.neighbours import hours_with_neighbours
from wind_assets.pipeline.annotations.reading import alarm_spells, days_before
from wind_assets.pipeline.annotations.remembered import Remembered
from wind_assets.pipeline.annotations.rows import Row
from wind_assets.repairs.advice import advice
from wind_assets.repairs.clues import Clue
from wind_assets.repairs.diagnosis import find_clues, summary
from wind_assets.storage.warehouse import Connection

PERIOD_DAYS = 90
_LONGEST_PAUSE = timedelta(days=21)
# An open incident is diagnosed afresh so many days after its first alarm, and then every two weeks.
_LOOKS = (0, 2, 5, 9, 14, 21)
_DAYS_BETWEEN_LATE_LOOKS = 14


def diagnosis_row(named: NamedIncident, remembered: Remembered, *, is_open: bool) -> Row:
    """One incident's row."""
    incident = named.incident
    tables, turbine, days = remembered.tables, incident.turbine, _diagnosed_days(incident, is_open)
    stored = remembered.result(
        ["diagnosis", turbine, incident.onset],
        days,
        lambda: diagnose(
            tables, remembered.farm, turbine, healthy_days(tables, turbine, incident.onset), days
        ),
    )
    clues = [Clue(**fields) for fields in stored]
    changes = {clue.signal: clue.change for clue in clues}
    return {
        "incident_id": named.incident_id,
        "turbine": incident.turbine,
        "moved": any(clue.status == "moved" for clue in clues),
        "summary": summary(clues),
        "advice": advice(incident.cause, clues),
        "details": "\n".join(clue.sentence for clue in clues),
        "pitch_change_deg": changes["pitch"],
        "rotor_speed_change_pct": changes["rotor_speed"],
        "vane_change_deg": changes["vane"],
        "first_day": days.start,
        "last_day": days.end,
    }


def healthy_days(tables: Connection, turbine: str, onset: date) -> Period:
    """The 90 days before an incident or, where it closely follows others, before the first of them."""
    recent = alarm_spells(tables, onset - _LONGEST_PAUSE, onset - timedelta(1))
    earlier = [spell.onset for spell in recent if spell.turbine == turbine and spell.onset < onset]
    return healthy_days(tables, turbine, min(earlier)) if earlier else days_before(onset, PERIOD_DAYS)


def diagnose(tables: Connection, farm: Farm, turbine: str, healthy: Period, faulty: Period) -> list[Clue]:
    """What each signal says about the faulty period, against the healthy one before it."""
    read = partial(hours_with_neighbours, tables, farm, turbine, healthy, faulty, healthy_earlier=True)
    return find_clues(read(alone=True)[0], lambda: read()[0])


def _diagnosed_days(incident: Incident, is_open: bool) -> Period:
    age = (incident.last_day - incident.first_alarm).days
    look = max(age - age % _DAYS_BETWEEN_LATE_LOOKS, *(look for look in _LOOKS if look <= age))
    end = incident.first_alarm + timedelta(look) if is_open else incident.last_day
    return Period(start=max(incident.onset, end - timedelta(PERIOD_DAYS - 1)), end=end)
