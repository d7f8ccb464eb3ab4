"""What both `status` and the report say about a farm, read from the published tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.journal.entries import journal_digest
from wind_assets.report.events import events_of, needs_attention, read_incidents
from wind_assets.report.records import Record, fill_gaps
from wind_assets.report.stoppages import read_stoppages
from wind_assets.storage.warehouse import Connection, records


@dataclass(frozen=True)
class Overview:
    incidents: list[Record]
    events: list[Record]
    stoppages: list[Record]
    findings: list[Record]
    repairs: list[Record]
    modes: list[Record]
    journal_problems: list[str]
    warranty: list[Record]
    complete: bool
    """False in the middle of a backfill."""
    exports: str
    """The digest of the rows that the tables were computed from."""
    outdated_by: str | None
    """What has changed since they were: farm.yaml, journal.yaml or wind-assets."""

    @property
    def attention(self) -> list[Record]:
        """The stoppages and the open events, most lost energy first. `kind` tells them apart."""
        events = [event | {"kind": "incident"} for event in self.events if needs_attention(event)]
        return sorted([*self.stoppages, *events], key=lambda item: -(item["lost_energy_mwh"] or 0))


def attention_across(farms: Iterable[Record]) -> list[tuple[Record, Record]]:
    """What needs attention in several farms' status, each with its farm; most lost in a day first."""
    pairs = [(farm, item) for farm in farms for item in farm.get("needs_attention", ())]
    return sorted(pairs, key=lambda pair: -pair[1]["mwh_per_day"])


def read_overview(connection: Connection, folder: FarmFolder, farm: Farm) -> Overview:
    """Call it before any other query: it also makes an earlier release's tables readable."""
    older = fill_gaps(connection)
    (stamp,) = records(connection, "report/stamp")
    changed = {
        "farm.yaml": not older and stamp["settings"] != farm.results_digest(),
        "journal.yaml": not older and stamp["journal"] != journal_digest(folder),
        "wind-assets": older,
    }
    incidents = read_incidents(connection)
    ((newest,),) = connection.execute("SELECT max(day) FROM daily_alarms").fetchall()
    return Overview(
        incidents,
        [event | {"mwh_per_day": _daily_loss(event, newest)} for event in events_of(incidents)],
        read_stoppages(connection, farm),
        records(connection, "report/findings"),
        records(connection, "report/repairs"),
        records(connection, "report/modes"),
        [entry["problem"] for entry in records(connection, "report/journal") if entry["problem"]],
        [] if older or changed["farm.yaml"] or not stamp["complete"] else _warranty(connection, farm),
        stamp["complete"],
        stamp["exports"],
        next((name for name, differs in changed.items() if differs), None),
    )


def _daily_loss(event: Record, newest: date) -> float:
    """What its open incidents lose in a day, each as a mean since its onset."""
    lasting = [incident for incident in event["incidents"] if incident["end_day"] is None]
    return float(
        sum((each["lost_energy_mwh"] or 0) / ((newest - each["onset"]).days + 1) for each in lasting)
    )


def _warranty(connection: Connection, farm: Farm) -> list[Record]:
    if not (farm.warranted_curve or any(map(farm.warranted, farm.turbines))):
        return []
    # It needs SciPy, whose import would double the time that `status` takes.
    from wind_assets.report.warranty import against_warranty

    return against_warranty(connection, farm)
