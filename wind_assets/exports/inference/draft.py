"""A farm's settings as far as its exports reveal them."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from statistics import median_low
from typing import Any, NamedTuple

import pandas as pd

from wind_assets.exports.cache.index import Index, Machine, TableRecord
from wind_assets.exports.catalog import Catalog
from wind_assets.exports.inference.input_proposal import InputProposal, propose_input
from wind_assets.exports.inference.ratings import Rating, rating
from wind_assets.exports.inference.turbine_specs import infer_specs
from wind_assets.exports.merging.turbine_names import turbine_names
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.months import months_between
from wind_assets.progress import Progress, no_progress

_YEAR_DAYS = 365
_DAYS_TO_MONITOR = 28
_LIVE_DAYS = 45
_STRAY_GAP = pd.Timedelta(days=180)


@dataclass
class Draft:
    input: InputProposal
    catalog: Catalog
    tables: list[TableRecord]
    """Those that were read."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The keys of `farm.yaml` that could be inferred, except `input`."""
    last_day: date | None = None
    rated_power_source: str = "the data"
    warnings: list[str] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        return "start" in self.settings and "rated_power_kw" in self.settings.get("turbine", {})


class _History(NamedTuple):
    first: date
    first_producing: date
    last: date
    rating: Rating | None


def draft_farm(
    folder: FarmFolder, given: InputSettings, rated: RatedPowers, progress: Progress = no_progress
) -> Draft:
    """Infer the settings from the exports. `given` is kept, and `rated` where the data cannot show it."""
    proposal, catalog, index = propose_input(folder, given, progress)
    draft = Draft(proposal, catalog, [table for table in index.tables() if table.has_content])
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
        ratings = {name: history.rating for name, history in histories.items() if history.rating}
        in_shares = any("power_kw" in table.shares_of_rated for table in index.tables())
        specs = infer_specs(ratings, machines, not proposal.doubtful_wind, rated if in_shares else None)
        draft.settings["turbine"], draft.rated_power_source = specs.usual, specs.source
        draft.warnings += specs.warnings
        own = {turbine: values | specs.own.get(turbine, {}) for turbine, values in own.items()}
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
