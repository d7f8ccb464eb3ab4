"""Comparing the farm's state with what has been announced, and queueing a message for each difference."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from wind_assets.alerts import wording
from wind_assets.alerts.channels import channels_of
from wind_assets.alerts.outbox import Outbox, open_outbox
from wind_assets.alerts.silence import last_rows, silent_turbines, utc_now
from wind_assets.alerts.wording import Incident, Text
from wind_assets.exports.catalog import load_catalog
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.storage import warehouse


def note_changes(folder: FarmFolder, farm: Farm) -> None:
    """Queue messages on incidents, silent turbines and files set aside."""
    # The state is read under the outbox's lock, so that an older reading never follows a newer one.
    with open_outbox(folder) as outbox:
        if _channels(farm):
            outbox.forget_unaddressed()
        if catalog := load_catalog(folder):
            problems = {problem.file: problem for problem in catalog.problems}
            _announce_new(
                outbox, farm, "file", problems, lambda new: wording.set_aside(farm.name, [*new.values()])
            )
            silent = silent_turbines(farm, last_rows(farm, catalog, utc_now()), utc_now())
            _announce_new(outbox, farm, "silent", silent, lambda new: wording.silent(farm.name, new))
        with suppress(warehouse.NoResultsError), warehouse.reading(folder) as tables:
            # In the middle of a backfill, an old incident would look open.
            if tables.execute("SELECT complete FROM bookkeeping.warehouse").fetchone() == (True,):
                fleet = warehouse.records(tables, "status/fleet")
                newest = {turbine["turbine"]: turbine["last_data"].date() for turbine in fleet}
                note_incidents(outbox, farm, warehouse.records(tables, "status/incidents"), newest)


def note_failure(folder: FarmFolder, farm: Farm, reason: str) -> None:
    """One message for a spell of failures, which `note_success` ends."""
    with open_outbox(folder) as outbox:
        _announce_new(outbox, farm, "failure", {"run": reason}, lambda _: wording.failure(farm.name, reason))


def note_success(folder: FarmFolder) -> None:
    with open_outbox(folder) as outbox:
        outbox.forget("failure", ["run"])


def note_incidents(
    outbox: Outbox, farm: Farm, incidents: Sequence[Incident], newest: Mapping[str, date]
) -> None:
    """`newest` is each turbine's last day with rows. Dates can move, so incidents go by turbine."""
    now_open = {incident["turbine"]: incident for incident in incidents if not incident["end_day"]}
    ended: dict[str, Incident | None] = {}
    for turbine, told in outbox.conditions("incident").items():
        onset, seen = date.fromisoformat(told["onset"]), date.fromisoformat(told["seen"])
        current = now_open.get(turbine)
        past = [i for i in incidents if i["turbine"] == turbine and (i["end_day"] or date.min) >= onset]
        finished = min(past, key=lambda incident: abs(incident["end_day"] - seen), default=None)
        if current and (current["onset"] <= seen or not finished):
            outbox.update("incident", turbine, _remembered(now_open.pop(turbine), newest))
        # Data that was taken away, perhaps to be replaced, says nothing about the turbine.
        elif finished or newest.get(turbine, date.min) >= seen:
            ended[turbine] = finished
    outbox.forget("incident", ended)
    if ended:
        outbox.post("cleared", wording.cleared(farm.name, ended), _channels(farm), {})
    if now_open:
        remembered = {turbine: _remembered(incident, newest) for turbine, incident in now_open.items()}
        outbox.post("incident", wording.opened(farm.name, [*now_open.values()]), _channels(farm), remembered)


def _remembered(incident: Incident, newest: Mapping[str, date]) -> dict[str, date]:
    return {"onset": incident["onset"], "seen": newest.get(incident["turbine"], incident["first_alarm"])}


def _announce_new(
    outbox: Outbox, farm: Farm, kind: str, holding: Mapping[str, Any], word: Callable[[dict[str, Any]], Text]
) -> None:
    """One message for all conditions that are new. Those that no longer hold are forgotten."""
    announced = outbox.conditions(kind)
    outbox.forget(kind, announced.keys() - holding.keys())
    if new := {subject: details for subject, details in holding.items() if subject not in announced}:
        outbox.post(kind, word(new), _channels(farm), new)


def _channels(farm: Farm) -> list[str]:
    return [channel.name for channel in channels_of(farm)]
