"""This module measures and words the change in performance at a date, for `wind-assets compare`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from wind_assets.diagnosis.causes import listed
from wind_assets.diagnosis.change import Change
from wind_assets.diagnosis.repair_outcome import LOOKS, OWN_WIND_WARNING, with_interval
from wind_assets.diagnosis.tuning import REPAIRS
from wind_assets.diagnosis.upgrade import WindBand, change_by_wind, has_all_seasons
from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm, Period
from wind_assets.pipeline.annotations.analyses import PERIOD_DAYS
from wind_assets.pipeline.comparing import (
    Comparison,
    UpgradeComparison,
    alarm_spells,
    compare_upgrade,
    yearly_energy,
)
from wind_assets.storage.warehouse import Connection

_WEEK = timedelta(days=7)
_SEASON_WARNING = (
    "The days before the date do not cover a year, so the season is not allowed for. It alone can move a "
    "nacelle curve by 5 to 10%, and the interval is widened for that."
)

# --- The result, as JSON and as text ---


@dataclass(frozen=True)
class ChangeAtDate:
    """This is the change of one turbine, or the mean change of several, at a date."""

    day: date
    found: UpgradeComparison
    too_early: bool
    """Too few days have passed since the date."""
    yearly_mwh: float | None
    """The turbines together would make this in a year as they ran before the date."""
    by_wind: list[WindBand]
    notes: list[str]

    @property
    def who(self) -> str:
        return listed([each.turbine for each in self.found.comparisons])

    @property
    def change(self) -> Change | None:
        """Return the change, unless it is too early or there are too few hours."""
        return None if self.too_early else self.found.upgrade.change

    def as_json(self) -> dict[str, Any]:
        """Return the keys of `compare --json`. The figures are None where there is no change."""
        first, upgrade, figures = self.found.comparisons[0], self.found.upgrade, _figures(self.change)
        energies = {
            f"{end}mwh_per_year": None
            if pct is None or self.yearly_mwh is None
            else self.yearly_mwh * pct / 100
            for end, pct in zip(("", "low_", "high_"), figures.values(), strict=True)
        }
        own, theirs = (upgrade.turbines, upgrade.neighbours) if self.change else ({}, {})
        return {
            "turbine": first.turbine,
            "turbines": list(upgrade.turbines),
            "on": self.day,
            **figures,
            **energies,
            "too_early": self.too_early,
            "before": first.earlier.model_dump(),
            "after": first.later.model_dump() if first.later.start <= first.later.end else None,
            "neighbours": sorted({name for hours in self.found.hours.values() for name in hours.neighbours}),
            "left_out": {name: why for each in self.found.comparisons for name, why in each.left_out.items()},
            "by_turbine": [{"turbine": name, **_figures(change)} for name, change in own.items()],
            "by_wind": [
                {"from_ms": band.from_ms, "to_ms": band.to_ms, **_figures(band.change)}
                for band in self.by_wind
            ],
            "neighbour_changes": [{"turbine": name, **_figures(theirs[name])} for name in sorted(theirs)],
            "drift_pct": upgrade.drift_pct if self.change else None,
            "notes": self.notes,
        }

    def as_text(self) -> str:
        """Return the result in sentences."""
        subject, change, upgrade = f"{self.who} on {self.day}", self.change, self.found.upgrade
        if self.too_early:
            why = f"it is too early to tell. That takes at least {LOOKS[0]} days with wind after the date."
            return "\n".join([f"{subject}: {why}", *self.notes])
        if not change:
            return "\n".join([f"{subject}: no change can be measured.", *self.notes])
        verdict = "a gain" if change.low_pct > 0 else "a loss" if change.high_pct < 0 else "no clear change"
        lines = [f"{subject}: {verdict}, {with_interval(change)}."]
        if self.yearly_mwh is not None:
            mwh, least, most = (self.yearly_mwh * pct / 100 for pct in _figures(change).values())
            lines.append(f"That is about {mwh:+z,.0f} MWh a year ({least:+z,.0f} to {most:+z,.0f}).")
        sections: dict[str, Mapping[str, Change | None]] = {
            "Each turbine": upgrade.turbines if len(upgrade.turbines) > 1 else {},
            "By wind speed": {
                f"{band.from_ms:g} to {band.to_ms:g} m/s": band.change for band in self.by_wind
            },
            "As a check, each neighbour against the others": dict(sorted(upgrade.neighbours.items())),
        }
        for heading, changes in sections.items():
            rows = [f"  {name}: {with_interval(each)}" for name, each in changes.items() if each]
            lines += [f"\n{heading}:", *rows] if rows else []
        first = self.found.comparisons[0]
        before, after = (f"{period.start} to {period.end}" for period in (first.earlier, first.later))
        return "\n".join([*lines, f"\nBefore: {before}. After: {after}.", *self.notes])


def _figures(change: Change | None) -> dict[str, Any]:
    return {name: getattr(change, name, None) for name in ("change_pct", "low_pct", "high_pct")}


# --- Measuring it ---


def change_at_date(
    tables: Connection,
    farm: Farm,
    turbines: Sequence[str],
    day: date,
    *,
    days: int | None = None,
    without: Collection[str] = (),
    alone: bool = False,
) -> ChangeAtDate:
    """Compare the days after `day` with those before it; the day itself is left out.

    Without `days`, that is 90 days after it and up to a year before it.
    """
    turbines = list(dict.fromkeys(turbines))
    first, last = _data_span(tables, turbines, without, day)
    wanted_end = day + timedelta(days or PERIOD_DAYS)
    start = max(first, day - timedelta(days or REPAIRS.days_before_upgrade))
    end = max(day, min(last, wanted_end))
    before = _before(tables, farm, turbines, day, Period(start=start, end=end), may_shorten=days is None)
    earlier = Period.model_construct(start=before.start, end=day - timedelta(1))
    later = Period.model_construct(start=day + timedelta(1), end=end)
    healthy = [name for name in turbines if name not in before.faulty]
    found = compare_upgrade(
        tables, farm, turbines, earlier, later, healthy_earlier=healthy, without=without, alone=alone
    )
    change, notes = found.upgrade.change, before.notes
    # Waiting helps only where it is the time after the date that is short.
    lacks_before = not change and not any(each.hours.has_earlier_hours for each in found.comparisons)
    too_early = not lacks_before and last < wanted_end and (not change or (end - day).days < LOOKS[0])
    if too_early or not change:
        if lacks_before:
            notes.append(f"Too few hours before the date, from {earlier.start} on, can be compared.")
        elif not too_early:
            notes.append("Too few hours on one side of the date can be compared. Try a larger --days.")
        return ChangeAtDate(day, found, too_early, None, [], notes)

    measured = [each for each in found.comparisons if each.change]
    years = [yearly_energy(tables, each.turbine, earlier) for each in measured]
    notes += _upgrade_notes(found)
    if (days_of_wind := min(count for _, count in years)) < REPAIRS.all_seasons_days:
        notes.append(f"The yearly energy is scaled up from the wind of {days_of_wind} days.")
    yearly_mwh = sum(mwh or 0 for mwh, _ in years) if all(mwh for mwh, _ in years) else None
    by_wind = change_by_wind(found.hours, farm.spec(turbines[0]).rated_speed_ms)
    return ChangeAtDate(day, found, False, yearly_mwh, by_wind, notes)


@dataclass
class _Before:
    """The earlier period begins on `start`, and the `notes` say why."""

    start: date
    faulty: set[str]
    """The date ends an incident on these turbines, so that its days are those to compare with."""
    notes: list[str]


def _before(
    tables: Connection, farm: Farm, turbines: Sequence[str], day: date, span: Period, *, may_shorten: bool
) -> _Before:
    """Begin with an incident that the date ends, or else after a turbine's last lasting change."""
    before = _Before(span.start, set(), [])
    query = "SELECT start_day FROM findings WHERE kind = 'gain' AND list_contains(?, turbine)"
    starts = {each: "an earlier gain" for (each,) in tables.execute(query, [turbines]).fetchall()}
    starts |= {each.start: "a new reference" for name in turbines for each in farm.references(name)[1:]}
    # A change that close to the date is the one that is being measured.
    starts = {start: why for start, why in starts.items() if (day - start).days > REPAIRS.same_change_days}
    spells = [each for each in alarm_spells(tables, span.start, span.end) if each.turbine in turbines]
    others = []
    for spell in spells:
        if spell.first_alarm <= day and spell.onset + _WEEK <= day <= spell.last_day + _WEEK:
            if spell.cause != "anemometer":
                before.faulty.add(spell.turbine)
                starts[spell.onset] = "the incident"
        elif abs(spell.onset - day) > _WEEK or spell.last_day <= day:
            others.append(spell)
    if may_shorten and starts and max(starts) > span.start:
        before.start = max(starts)
        before.notes.append(
            f"The earlier period begins with {starts[before.start]} of {before.start}. "
            "--days sets its length."
        )
    for spell in (spell for spell in others if spell.last_day >= before.start):
        which = f"{spell.turbine}'s incident from {spell.onset} to {spell.last_day}"
        is_blank = (
            spell.last_day <= day and spell.turbine not in before.faulty and spell.cause != "anemometer"
        )
        before.notes.append(
            f"The days of {which} are left out." if is_blank else f"The days compared hold {which}."
        )
    return before


def _upgrade_notes(found: UpgradeComparison) -> list[str]:
    measured = [each for each in found.comparisons if each.change]
    notes = basis_notes(*measured)
    notes += [
        f"{each.turbine} is left out: it has too few hours." for each in found.comparisons if not each.change
    ]
    if any(not (each.hours.neighbours or has_all_seasons(each.hours)) for each in measured):
        notes.append(_SEASON_WARNING)
    moved = [
        name
        for name, each in found.upgrade.neighbours.items()
        if each and not each.low_pct < 0 < each.high_pct
    ]
    if moved:
        notes.append(
            f"{listed(moved)} moved too, as one in ten does by chance. --without leaves a turbine out."
        )
    return notes


def basis_notes(*found: Comparison) -> list[str]:
    """Return sentences on what some comparisons rest on, and on the neighbours that they left out."""
    neighbours = sorted({name for each in found for name in each.hours.neighbours})
    basis = f"It is compared with the power of {listed(neighbours)}, so its own anemometer plays no part."
    notes = [basis if all(each.hours.neighbours for each in found) else OWN_WIND_WARNING]
    if len(neighbours) == 1:
        notes.append("With one neighbour, a change in that neighbour would look the same.")
    left_out = {name: reason for each in found for name, reason in each.left_out.items()}
    return notes + [f"{name} is left out: {reason}." for name, reason in sorted(left_out.items())]


def _data_span(
    tables: Connection, turbines: Sequence[str], others: Collection[str], day: date
) -> tuple[date, date]:
    """Return the turbines' first and last day with rows, once the names and the date make sense."""
    query = "SELECT turbine, min(timestamp), max(timestamp) FROM cleaned_bins GROUP BY ALL ORDER BY ALL"
    spans = {name: (first.date(), last.date()) for name, first, last in tables.execute(query).fetchall()}
    for name in (*turbines, *others):
        if name not in spans:
            raise WindAssetsError(f"There is no turbine '{name}'. The farm has {listed(list(spans))}.")
    for name in turbines:
        first, last = spans[name]
        if not first < day <= last + timedelta(PERIOD_DAYS):
            raise WindAssetsError(f"{name} has data from {first} to {last}. Choose a date between them.")
    return min(spans[name][0] for name in turbines), max(spans[name][1] for name in turbines)
