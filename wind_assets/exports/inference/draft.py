"""A farm's settings as far as its exports reveal them."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from statistics import median_high, median_low
from typing import Any, NamedTuple

import pandas as pd

from wind_assets.exports.catalog import Catalog
from wind_assets.exports.identity import turbine_names
from wind_assets.exports.index import Index, Machine
from wind_assets.exports.inference.ratings import Rating, rating
from wind_assets.exports.inference.reading_settings import InputProposal, propose_input
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.settings import TurbineSpec
from wind_assets.months import months_between
from wind_assets.progress import Progress, no_progress

_YEAR_DAYS = 365
_DAYS_TO_MONITOR = 28
_LIVE_DAYS = 45
_STRAY_GAP = pd.Timedelta(days=180)
_OTHER_TYPE = 0.07


@dataclass
class Draft:
    input: InputProposal
    catalog: Catalog
    layouts: Counter[str]
    settings: dict[str, Any] = field(default_factory=dict)
    """The keys of `farm.yaml` that could be inferred, except `input`."""
    last_day: date | None = None
    rated_power_source: str = "the data"
    warnings: list[str] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        return "start" in self.settings and "turbine" in self.settings


class _History(NamedTuple):
    first: date
    first_producing: date
    last: date
    rating: Rating | None


def draft_farm(folder: FarmFolder, given: InputSettings, progress: Progress = no_progress) -> Draft:
    """Read the exports and infer the settings. Those in `given` are kept."""
    proposal, catalog, index = propose_input(folder, given, progress)
    draft = Draft(proposal, catalog, Counter(table.layout for table in index.tables() if table.has_content))
    histories, today = {}, datetime.now(UTC).date()
    for done, turbine in enumerate(catalog.spans(), 1):
        if history := _history(catalog, turbine, today):
            histories[turbine] = history
        progress("Inferring settings", done, len(catalog.spans()))
    machines = _machines(index, given, histories)
    farms = {machine.farm for machine in machines.values() if machine.farm}
    draft.settings["name"] = farms.pop() if len(farms) == 1 else folder.root.name or "Wind farm"
    if histories:
        own: dict[str, dict[str, Any]] = {turbine: {} for turbine in histories}
        _add_dates(draft, histories, today, own)
        _add_specs(draft, histories, machines, own)
        draft.settings["turbines"] = {turbine: values for turbine, values in own.items() if values}
    return draft


def _history(catalog: Catalog, turbine: str, today: date) -> _History | None:
    months = [month for month in months_between(*catalog.spans()[turbine]) if catalog.digest(turbine, month)]
    rows = pd.concat([catalog.rows(turbine, month) for month in months], ignore_index=True)
    rows = rows[rows["timestamp"] < pd.Timestamp(today + timedelta(days=1))]
    if not len(rows):
        return None
    # A few rows far from all others have a mistyped year.
    sizes = rows.groupby((rows["timestamp"].diff() > _STRAY_GAP).cumsum())["timestamp"].transform("size")
    rows = rows[sizes >= min(24, sizes.max())]
    found, times = rating(rows), rows["timestamp"]
    producing = (
        times[rows["power_kw"].between(0.1 * found.power_kw, 1.2 * found.power_kw)] if found else times
    )
    first_producing = (producing if len(producing) else times).iloc[0].date()
    return _History(times.iloc[0].date(), first_producing, times.iloc[-1].date(), found)


def _machines(index: Index, given: InputSettings, histories: dict[str, _History]) -> dict[str, Machine]:
    names = turbine_names(index.tables(), given.turbine_names)
    listed = {names[machine.name]: machine for table in index.tables() for machine in table.machines}
    return {name: machine for name, machine in listed.items() if name in histories}


def _add_dates(
    draft: Draft, histories: dict[str, _History], today: date, own: dict[str, dict[str, Any]]
) -> None:
    start, last = min(h.first for h in histories.values()), max(h.last for h in histories.values())
    draft.settings["start"], draft.last_day = start, last
    if (today - last).days > _LIVE_DAYS:
        draft.settings["end"] = last
    begins = median_low(history.first_producing for history in histories.values())
    # A few calm days at the start are no standstill.
    reference = draft.settings["reference"] = _reference(
        begins if (begins - start).days > 14 else start, last
    )
    length = reference["end"] - reference["start"]
    if length.days + 1 < _YEAR_DAYS:
        draft.warnings.append(
            f"The reference period is only {length.days + 1} days, as a year would leave too "
            "little to monitor. Seasons that it has not seen can raise false alarms: lengthen it "
            "when you have more data."
        )
    for turbine, history in histories.items():
        if history.first_producing > reference["start"] + max(length / 4, timedelta(days=14)):
            late = own[turbine]["reference"] = _reference(history.first_producing, history.last)
            days = (late["end"] - late["start"]).days + 1
            draft.warnings.append(
                f"{turbine} starts late, so it has a reference period of its own ({days} days)."
            )


def _reference(first: date, last: date) -> dict[str, date]:
    """A year if that leaves something to monitor, and otherwise the first half."""
    year_later = (pd.Timestamp(first) + pd.DateOffset(years=1)).date()
    enough = (last - year_later).days + 1 >= _DAYS_TO_MONITOR
    return {"start": first, "end": year_later - timedelta(days=1) if enough else first + (last - first) / 2}


def _add_specs(
    draft: Draft, histories: dict[str, _History], machines: dict[str, Machine], own: dict[str, dict[str, Any]]
) -> None:
    ratings = {name: history.rating for name, history in histories.items() if history.rating}
    listed = {
        name: m.rated_power_kw for name, m in machines.items() if _agrees(m.rated_power_kw, ratings.get(name))
    }
    powers = {name: found.power_kw for name, found in ratings.items() if found.reached} | listed
    if not powers and not ratings:
        draft.warnings.append("No turbine produced enough to show its rated power.")
        return
    if not powers:
        draft.warnings.append(
            "No turbine is seen to reach rated power: correct rated_power_kw from the nameplate."
        )
    if listed:
        draft.rated_power_source = "the turbine table"
    if refused := [
        name for name, machine in machines.items() if machine.rated_power_kw and name not in listed
    ]:
        draft.warnings.append(
            f"The turbine table's rated power does not fit the data of {', '.join(refused)}."
        )
    usual = (
        median_high(filter(None, powers.values())) if powers else max(r.power_kw for r in ratings.values())
    )
    if usual < 20 and not listed:
        draft.warnings.append(f"Rated power is only {usual:g} kW. If that is MW, set input.units.power.")
    others = {name: power for name, power in powers.items() if power and abs(power / usual - 1) > _OTHER_TYPE}
    trusted = {} if draft.input.doubtful_wind else ratings
    spec = {
        "rated_power_kw": usual,
        **_speeds([found for name, found in trusted.items() if name not in others]),
    }
    for name, power in others.items():
        own[name] |= {"rated_power_kw": power, **(_speeds([trusted[name]]) if name in trusted else {})}
    for figure, (low, high) in (("hub_height_m", (0, 400)), ("elevation_m", (-500, 6000))):
        values = {name: getattr(machine, figure) for name, machine in machines.items()}
        if values := {
            name: value for name, value in values.items() if value is not None and low <= value <= high
        }:
            spec[figure] = median_low(values.values())
            for name, value in values.items():
                own[name] |= {figure: value} if value != spec[figure] else {}
    draft.settings["turbine"] = spec


def _agrees(listed_kw: float | None, found: Rating | None) -> bool:
    """A table may be in MW without saying so. A turbine below its nameplate is only derated."""
    if not listed_kw or listed_kw < 0:
        return False
    return not found or (0.5 * listed_kw * found.reached <= found.power_kw <= 1.15 * listed_kw)


def _speeds(ratings: list[Rating]) -> dict[str, float]:
    """The usual values stand in for what the data does not show, or shows beyond belief."""
    speeds = {}
    for name, (low, high) in (("cut_in_ms", (1.5, 5.5)), ("rated_speed_ms", (8.5, 20))):
        seen = [value for found in ratings if (value := getattr(found, name)) and low <= value <= high]
        speeds[name] = median_low(seen) if seen else TurbineSpec.model_fields[name].default
    return speeds
