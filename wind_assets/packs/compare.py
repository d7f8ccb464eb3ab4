"""This module holds the change in a turbine's performance at a date, as `wind-assets compare` reports it."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm, Period
from wind_assets.pipeline.annotations.analyses import PERIOD_DAYS
from wind_assets.pipeline.annotations.comparing import (
    Comparison,
    alarm_spells,
    compare_periods,
    yearly_energy,
)
from wind_assets.repairs.diagnosis import listed
from wind_assets.repairs.outcome import LOOKS, OWN_WIND_WARNING
from wind_assets.storage.warehouse import Connection

_WEEK = timedelta(days=7)
_NEARLY_A_YEAR = 330


@dataclass(frozen=True)
class ChangeAtDate:
    day: date
    comparison: Comparison
    too_early: bool
    yearly_mwh: float | None
    """It says what the turbine would make in a year as it ran before the date."""
    notes: list[str]

    def as_json(self) -> dict[str, Any]:
        """The figures are None where it is too early, or there are too few hours."""
        found, figures = self.comparison, {}
        change = None if self.too_early else found.change
        for name, energy in (
            ("change", "mwh_per_year"),
            ("low", "low_mwh_per_year"),
            ("high", "high_mwh_per_year"),
        ):
            figures[f"{name}_pct"] = pct = getattr(change, f"{name}_pct", None)
            figures[energy] = None if pct is None or self.yearly_mwh is None else self.yearly_mwh * pct / 100
        return {
            "turbine": found.turbine,
            "on": self.day,
            **figures,
            "too_early": self.too_early,
            "before": found.earlier.model_dump(),
            "after": found.later.model_dump() if found.later.start <= found.later.end else None,
            "neighbours": sorted(found.hours.neighbours),
            "left_out": found.left_out,
            "notes": self.notes,
        }


def change_at_date(
    tables: Connection,
    farm: Farm,
    turbine: str,
    day: date,
    *,
    days: int | None = None,
    without: Collection[str] = (),
    alone: bool = False,
) -> ChangeAtDate:
    """Compare the days after `day` with those before it; the day itself is left out.

    Without `days`, that is 90 on each side, or less before it if the date ends an incident that was shorter.
    """
    first, last = _data_span(tables, turbine, without, day)
    length, notes = timedelta(days or PERIOD_DAYS), []
    start, end = max(first, day - length), max(day, min(last, day + length))
    for spell in (spell for spell in alarm_spells(tables, start, end) if spell.turbine == turbine):
        at_the_date = spell.first_alarm <= day and spell.onset + _WEEK <= day <= spell.last_day + _WEEK
        if days is None and at_the_date and start < spell.onset and spell.cause != "anemometer":
            start = spell.onset
            notes.append(f"The earlier period begins with the incident of {start}. --days sets its length.")
        elif not at_the_date and (abs(spell.onset - day) > _WEEK or spell.last_day <= day):
            notes.append(f"The days compared hold an incident, from {spell.onset} to {spell.last_day}.")
    earlier = Period.model_construct(start=start, end=day - timedelta(1))
    later = Period.model_construct(start=day + timedelta(1), end=end)
    found = compare_periods(tables, farm, turbine, earlier, later, without=without, alone=alone)
    yearly_mwh, days_of_wind = yearly_energy(tables, turbine, earlier)

    too_early = end >= last and end < day + length and (not found.change or (end - day).days < LOOKS[0])
    if found.change and not too_early:
        notes += basis_notes(found)
        if days_of_wind < _NEARLY_A_YEAR:
            notes.append(f"The yearly energy is scaled up from the wind of {days_of_wind} days.")
    return ChangeAtDate(day, found, too_early, yearly_mwh, notes)


def basis_notes(found: Comparison) -> list[str]:
    """Return sentences on what a comparison rests on, and on the neighbours that it left out."""
    neighbours = sorted(found.hours.neighbours)
    basis = f"It is compared with the power of {listed(neighbours)}, so its own anemometer plays no part."
    notes = [basis if neighbours else OWN_WIND_WARNING]
    if len(neighbours) == 1:
        notes.append("With one neighbour, a change in that neighbour would look the same.")
    return notes + [f"{name} is left out: {reason}." for name, reason in sorted(found.left_out.items())]


def _data_span(tables: Connection, turbine: str, others: Collection[str], day: date) -> tuple[date, date]:
    """Return the turbine's first and last day with rows, once the names and the date are known to
    make sense.
    """
    query = "SELECT turbine, min(timestamp), max(timestamp) FROM cleaned_bins GROUP BY ALL ORDER BY ALL"
    spans = {name: (first.date(), last.date()) for name, first, last in tables.execute(query).fetchall()}
    for name in (turbine, *others):
        if name not in spans:
            raise WindAssetsError(f"There is no turbine '{name}'. The farm has {listed(list(spans))}.")
    first, last = spans[turbine]
    if not first < day <= last + timedelta(PERIOD_DAYS):
        raise WindAssetsError(f"{turbine} has data from {first} to {last}. Choose a date between them.")
    return first, last
