"""Change in performance at a date, for `wind-assets compare`."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from wind_assets.diagnosis.change import Change
from wind_assets.diagnosis.tuning import CHANGE
from wind_assets.diagnosis.upgrade import Upgrade, WindBand, change_by_wind
from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm, Period
from wind_assets.pipeline.comparing import (
    Comparison,
    Tables,
    compare_upgrade,
    days_between,
    incidents_in,
    yearly_energy,
)
from wind_assets.storage.warehouse import Connection
from wind_assets.wording import compare as wording
from wind_assets.wording.diagnosis import listed

_WEEK = timedelta(days=7)


@dataclass(frozen=True)
class ChangeAtDate:
    """Change of one turbine, or the mean change of several, at a date."""

    day: date
    upgrade: Upgrade
    comparisons: list[Comparison]
    too_early: bool
    """Whether too few days have passed since the date."""
    aep_mwh: float | None
    """AEP of the turbines together, as they ran before the date."""
    by_wind: list[WindBand]
    notes: list[str]

    @property
    def change(self) -> Change | None:
        """None if it is too early, or there are too few hours."""
        return None if self.too_early else self.upgrade.change

    def as_json(self) -> dict[str, Any]:
        """The keys of `compare --json`. The figures are None where there is no change."""
        first, upgrade, figures = self.comparisons[0], self.upgrade, _figures(self.change)
        energies = {
            f"{end}mwh_per_year": None if pct is None or self.aep_mwh is None else self.aep_mwh * pct / 100
            for end, pct in zip(("", "low_", "high_"), figures.values(), strict=True)
        }
        turbines, neighbours = (upgrade.turbines, upgrade.neighbours) if self.change else ({}, {})
        return {
            "turbine": first.turbine,
            "turbines": list(upgrade.turbines),
            "on": self.day,
            **figures,
            **energies,
            "too_early": self.too_early,
            "before": first.earlier.model_dump(),
            "after": first.later.model_dump() if first.later.start <= first.later.end else None,
            "neighbours": sorted({name for found in self.comparisons for name in found.hours.neighbours}),
            "left_out": {name: wording.EXCLUSIONS[why] for name, why in _left_out(self.comparisons).items()},
            "by_turbine": [{"turbine": name, **_figures(change)} for name, change in turbines.items()],
            "by_wind": [
                {"from_ms": band.from_ms, "to_ms": band.to_ms, **_figures(band.change)}
                for band in self.by_wind
            ],
            "neighbour_changes": [
                {"turbine": name, **_figures(neighbours[name])} for name in sorted(neighbours)
            ],
            "drift_pct": upgrade.drift_pct if self.change else None,
            "notes": self.notes,
        }

    def as_text(self) -> str:
        periods = self.comparisons[0].earlier, self.comparisons[0].later
        if self.change:
            lines = wording.change_lines(self.day, self.upgrade, self.aep_mwh, self.by_wind, periods)
        else:
            lines = [wording.unmeasured(self.upgrade.turbines, self.day, too_early=self.too_early)]
        return "\n".join([*lines, *self.notes])


def _figures(change: Change | None) -> dict[str, Any]:
    return {name: getattr(change, name, None) for name in ("change_pct", "low_pct", "high_pct")}


def _left_out(comparisons: Sequence[Comparison]) -> dict[str, str]:
    return {name: reason for found in comparisons for name, reason in found.left_out.items()}


def change_at_date(
    connection: Connection,
    farm: Farm,
    turbines: Sequence[str],
    day: date,
    *,
    days: int | None = None,
    without: Collection[str] = (),
    alone: bool = False,
) -> ChangeAtDate:
    """The days after `day` against those before it; the day itself is left out.

    Without `days`, that is 90 days after it and up to a year before it. See `compare_periods` for the rest.
    """
    tables, turbines = Tables.published(connection, farm), list(dict.fromkeys(turbines))
    first, last = _data_span(connection, turbines, without, day)
    wanted_end = day + timedelta(days or CHANGE.period_days)
    start = max(first, day - timedelta(days or CHANGE.days_before_upgrade))
    end = max(day, min(last, wanted_end))
    start, repaired, notes = _earlier_start(tables, turbines, day, days_between(start, end), fixed=bool(days))
    earlier, later = days_between(start, day - timedelta(1)), days_between(day + timedelta(1), end)
    upgrade, comparisons = compare_upgrade(
        tables,
        turbines,
        earlier,
        later,
        healthy_earlier=set(turbines) - repaired,
        without=without,
        alone=alone,
    )
    change = upgrade.change
    # Waiting helps only where it is the time after the date that is short.
    lacks_before = not change and not any(found.hours.has_earlier_hours for found in comparisons)
    too_early = (
        not lacks_before and last < wanted_end and (not change or (end - day).days < CHANGE.check_days[0])
    )
    if too_early or not change:
        if not too_early:
            notes.append(wording.too_few_earlier_hours(start) if lacks_before else wording.TOO_FEW_HOURS)
        return ChangeAtDate(day, upgrade, comparisons, too_early, None, [], notes)

    measured = [found for found in comparisons if found.change]
    energies, days_of_wind = zip(
        *(yearly_energy(tables, found.turbine, earlier) for found in measured), strict=True
    )
    notes += wording.basis_notes([found.hours for found in measured], _left_out(measured))
    notes += wording.upgrade_notes(upgrade, [found.hours for found in measured], min(days_of_wind))
    hours = {found.turbine: found.hours for found in comparisons}
    by_wind = change_by_wind(hours, farm.spec(turbines[0]).rated_speed_ms)
    return ChangeAtDate(
        day, upgrade, comparisons, False, sum(energies) if all(energies) else None, by_wind, notes
    )


def _earlier_start(
    tables: Tables, turbines: Sequence[str], day: date, span: Period, *, fixed: bool
) -> tuple[date, set[str], list[str]]:
    """Start of the earlier period, the turbines whose incident the date ends, and notes on both.

    Unless it is `fixed`, the period begins with that incident, or else with the last lasting change.
    """
    query = "SELECT start_day FROM findings WHERE kind = 'gain' AND list_contains(?, turbine)"
    starts = {start: "gain" for (start,) in tables.connect().execute(query, [turbines]).fetchall()}
    starts |= {new.start: "new_reference" for name in turbines for new in tables.farm.references(name)[1:]}
    # A change that close to the date is the one that is being measured.
    starts = {start: why for start, why in starts.items() if (day - start).days > CHANGE.same_change_days}
    repaired, others, start, notes = set(), [], span.start, []
    for incident in incidents_in(tables, span, turbines):
        if incident.first_alarm <= day and incident.onset + _WEEK <= day <= incident.last_day + _WEEK:
            if incident.cause != "anemometer":
                repaired.add(incident.turbine)
                starts[incident.onset] = "incident"
        elif abs(incident.onset - day) > _WEEK or incident.last_day <= day:
            others.append(incident)
    if not fixed and starts and max(starts) > start:
        start = max(starts)
        notes.append(wording.start_note(start, starts[start]))
    for incident in (incident for incident in others if incident.last_day >= start):
        left_out = (
            incident.last_day <= day and incident.turbine not in repaired and incident.cause != "anemometer"
        )
        notes.append(wording.incident_note(incident, left_out=left_out))
    return start, repaired, notes


def _data_span(
    connection: Connection, turbines: Sequence[str], others: Collection[str], day: date
) -> tuple[date, date]:
    """The turbines' first and last day with rows. Unknown names and a date outside the data are refused."""
    query = "SELECT turbine, min(timestamp), max(timestamp) FROM cleaned_bins GROUP BY ALL ORDER BY ALL"
    spans = {name: (first.date(), last.date()) for name, first, last in connection.execute(query).fetchall()}
    for name in (*turbines, *others):
        if name not in spans:
            raise WindAssetsError(f"There is no turbine '{name}'. The farm has {listed(list(spans))}.")
    for name in turbines:
        first, last = spans[name]
        if not first < day <= last + timedelta(CHANGE.period_days):
            raise WindAssetsError(f"{name} has data from {first} to {last}. Choose a date between them.")
    return min(spans[name][0] for name in turbines), max(spans[name][1] for name in turbines)
