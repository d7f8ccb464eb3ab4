"""Pulls of a farm's sources, with each outcome kept for `status`, the check and the alerts.

A source that fails raises nothing: the files that it gave earlier stand, and so do the results.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, date, datetime, timedelta, tzinfo

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.source_settings import SourceSettings
from wind_assets.farm.times import write_time
from wind_assets.files import read_json, write_json
from wind_assets.ingest.inventory import is_data, take_inventory
from wind_assets.ingest.problems import Notice
from wind_assets.ingest.sources.transfer import (
    BOOKMARK_FILE,
    REPLACED_FOLDER,
    UNREADABLE_FOLDER,
    DaysAgain,
    Transfer,
)
from wind_assets.runtime import Progress, no_progress

_OUTCOMES_FILE = "sources.json"
_LONGEST_REASON = 300
_GAPS_SHOWN = 3


@dataclass(frozen=True)
class PullOutcome:
    """Outcome of a source's latest pull. Times are UTC, like 2024-03-31T06:00:00."""

    name: str
    tried_at: str | None = None
    pulled_at: str | None = None
    """Time of the latest successful pull."""
    failing_since: str | None = None
    problem: str | None = None
    files_written: int = 0
    files_waiting: int = 0
    """Files that seem to be half uploaded."""
    rows_replaced: int = 0
    """Rows that were set aside: those of an earlier query, and corrected entries of a log."""
    rows_unreadable: int = 0
    """Rows that were left out for want of a readable time."""
    gaps: list[dict[str, str | int]] = field(default_factory=list)
    """Gaps that pulls no longer ask for: `turbine`, `first_day`, `last_day`, and the `hours` without rows."""

    def sentence(self, zone: tzinfo) -> str:
        if self.problem:
            return f"Source {self.name} has failed since {_minute(self.failing_since, zone)}. {self.problem}"
        if not self.pulled_at:
            return f"Source {self.name} has not been pulled yet."
        count = self.files_written
        brought = f"{count:,} new or changed file{'s' * (count > 1)}" if count else "nothing new"
        text = f"Source {self.name} was pulled at {_minute(self.pulled_at, zone)}, and brought {brought}."
        if count := self.files_waiting:
            text += f" {count:,} file{'s' * (count > 1)} may be half uploaded, and will be pulled again."
        if count := self.rows_replaced:
            text += (
                f" It replaced {count:,} stored row{'s' * (count > 1)}, now kept in "
                f"scada/{self.name}/{REPLACED_FOLDER}/."
            )
        if count := self.rows_unreadable:
            text += (
                f" It left out {count:,} row{'s' * (count > 1)} whose time cannot be read: see "
                f"scada/{self.name}/{UNREADABLE_FOLDER}/, and correct the database."
            )
        if self.gaps:
            spans = [
                "{turbine} {hours:,} hours between {first_day} and {last_day}".format(**gap).strip()
                for gap in sorted(self.gaps, key=lambda gap: -int(gap["hours"]))[:_GAPS_SHOWN]
            ]
            more = ["more in `status --json`"] * (len(self.gaps) > _GAPS_SHOWN)
            text += f" Old gaps, which only `pull --from` asks for again: {'; '.join(spans + more)}."
        return text


def latest_pulls(folder: FarmFolder, sources: Sequence[SourceSettings]) -> list[PullOutcome]:
    stored = (read_json(folder.state / _OUTCOMES_FILE) if sources else None) or {}
    return [PullOutcome(**stored.get(source.name, {"name": source.name})) for source in sources]


def folders_without_source(folder: FarmFolder, sources: Sequence[SourceSettings]) -> list[Notice]:
    """A notice on each folder that was pulled by a source that has been renamed or removed."""
    text = (
        "no source in farm.yaml fills this folder any more, but its rows are still read, and may overrule "
        "corrected ones. If the source was renamed, put this folder in place of the new one, under the new "
        f"name. To keep it as it is, delete its {BOOKMARK_FILE}."
    )
    targets = [target for source in sources if (target := folder.scada / source.name).exists()]
    return [
        Notice(f"scada/{path.parent.name}/", text)
        for path in sorted(folder.scada.glob(f"[!.]*/{BOOKMARK_FILE}"))
        if not any(map(path.parent.samefile, targets))
    ]


def due_sources(folder: FarmFolder, sources: Sequence[SourceSettings]) -> list[SourceSettings]:
    """Sources whose interval has passed since they were last tried."""
    return [
        source
        for source, latest in zip(sources, latest_pulls(folder, sources), strict=True)
        if not latest.tried_at
        or abs(_now() - datetime.fromisoformat(latest.tried_at)) >= timedelta(minutes=source.every_minutes)
    ]


def pull_sources(
    folder: FarmFolder,
    sources: Sequence[SourceSettings],
    reading: InputSettings,
    start: date | None,
    progress: Progress = no_progress,
    again: DaysAgain | None = None,
) -> list[PullOutcome]:
    """Pull what is new in each source. `start` is the farm's first day, if that is known."""
    outcomes = []
    for source in sources:
        with folder.lock("sources"):
            (before,) = latest_pulls(folder, [source])
            try:
                _pull(transfer := Transfer(folder, source, progress), reading, start, again)
                problem = None
            except Exception as error:  # noqa: BLE001 (drivers raise anything, and may quote a password)
                problem = _explained(error, source)
            now = _now().isoformat(timespec="seconds")
            if problem:
                since = before.failing_since or now
                outcome = replace(before, tried_at=now, failing_since=since, problem=problem, files_written=0)
            else:
                outcome = PullOutcome(
                    source.name,
                    tried_at=now,
                    pulled_at=now,
                    files_written=len(transfer.written),
                    files_waiting=transfer.waiting,
                    rows_replaced=transfer.replaced,
                    rows_unreadable=len(transfer.unreadable),
                    gaps=transfer.gaps,
                )
            stored = read_json(folder.state / _OUTCOMES_FILE) or {}
            write_json(folder.state / _OUTCOMES_FILE, stored | {source.name: asdict(outcome)})
        outcomes.append(outcome)
    return outcomes


class NothingPulledError(WindAssetsError):
    """The farm has no data file yet, and its sources failed or gave no rows."""


def require_first_pull(
    folder: FarmFolder, reading: InputSettings, pulls: Sequence[PullOutcome], zone: tzinfo
) -> None:
    """Raise `NothingPulledError` if these pulls have left the farm without any data."""
    if pulls and not any(map(is_data, take_inventory(folder.scada, reading))):
        empty = (
            "Source {} gave no data. Check its url, and that any query finds rows from the farm's start on."
        )
        raise NothingPulledError(
            "\n".join(pull.sentence(zone) if pull.problem else empty.format(pull.name) for pull in pulls)
        )


def _pull(transfer: Transfer, reading: InputSettings, start: date | None, again: DaysAgain | None) -> None:
    if transfer.source.query:
        from wind_assets.ingest.sources.database import pull_database

        pull_database(transfer, reading, start, again)
    else:
        from wind_assets.ingest.sources.remote_folder import pull_folder

        pull_folder(transfer, reading, whole=again is not None)


def _explained(error: Exception, source: SourceSettings) -> str:
    if isinstance(error, WindAssetsError):
        return " ".join(str(error).split())
    # SQLAlchemy wraps the driver's error in one that repeats the query.
    cause = getattr(error, "orig", None) or error
    if isinstance(cause, TimeoutError):
        return (
            f"It sent nothing for {source.timeout_seconds:g} seconds. Check the server, or raise the "
            "source's timeout_seconds in farm.yaml."
        )
    reason = f"{type(cause).__name__}: {source.without_secrets(str(cause))}"[:_LONGEST_REASON]
    settings = "url, login and query" if source.query else "url and login"
    return f"{reason.rstrip('.')}. Check the server, and the source's {settings} in farm.yaml."


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def _minute(time: str | None, zone: tzinfo) -> str:
    return write_time(datetime.fromisoformat(str(time)).replace(second=0), zone)
