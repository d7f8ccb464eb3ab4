"""This module reads what a status, an alarm code or a message says about a turbine, and turns a log into
events.
"""

import re
from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.arrays import Ints
from wind_assets.exports.cells import as_text, distinct, tidy
from wind_assets.exports.job import TableJob
from wind_assets.exports.layouts import Header
from wind_assets.exports.periods import regular_period
from wind_assets.exports.records import (
    CURTAILED,
    EVENT,
    RUNNING,
    SECOND,
    STOPPED,
    STOPPED_ON_COMMAND,
    LoggedText,
    Messages,
    Records,
)
from wind_assets.exports.stamps import NO_TIME, StampReader
from wind_assets.exports.tables import Batch
from wind_assets.exports.vendors import Vendor
from wind_assets.exports.vendors.vendor import EntryMeaning, LogEntry
from wind_assets.farm.input_settings import States

# --- What an entry means ---


_PLAINLY_STOPPED = re.compile(
    r"stop|stopp|stopped|(?:emergency|fault|manual) stop|fault|faulted|störung|停机|故障停机"
)
_PLAINLY_CURTAILED = re.compile(r"curtailed|curtailment|限电|限功率")
_COMMANDED = re.compile(
    r"requested shutdown|\b(?:bats?|shadow|(?<!abnormal )noise|park ?master|grid operator|curtail\w*)\b|"
    r"fledermaus|schatten|schall|netzbetreiber"
)
_BY_HAND_OR_FAULT = re.compile(
    r"manual|service|maintenance|emergency|error|fault|fail|defect|timeout|communic|batt|bat\.|fehler|störung"
)


def plain_state(entry: LogEntry) -> EntryMeaning:
    """Only a status that says it in so many words counts. Codes mean nothing without `input.states`."""
    if _PLAINLY_STOPPED.fullmatch(entry.status):
        return "stopped"
    return "curtailed" if _PLAINLY_CURTAILED.fullmatch(entry.status) else "running"


def state_of(entry: LogEntry, settings: States, rule: Callable[[LogEntry], EntryMeaning]) -> int:
    """Return the logged state by the settings, else by the rule, in which a commanded stop is told from
    others.
    """
    texts = [text for text in entry if text]
    for patterns, state in (
        (settings.running, RUNNING),
        (settings.curtailed, CURTAILED),
        (settings.stopped, STOPPED),
    ):
        if any(
            fnmatchcase(text, own.lower().replace("[", "[[]")) for own in patterns or () for text in texts
        ):
            return STOPPED_ON_COMMAND if state == CURTAILED and rule(entry) == "stopped" else state
    if rule(entry) != "stopped":
        return CURTAILED if rule(entry) == "curtailed" else RUNNING
    commanded = _COMMANDED.search(f"{entry.message}, {entry.category}") and not _BY_HAND_OR_FAULT.search(
        entry.message
    )
    return STOPPED_ON_COMMAND if commanded else STOPPED


def read_states(
    cells: Mapping[str, pa.Array],
    settings: States,
    rule: Callable[[LogEntry], EntryMeaning],
    messages: Messages,
) -> tuple[Ints, Ints]:
    """Return each row's state and the key of its message, from the columns that are named like `LogEntry`'s
    fields.
    """
    texts, positions = zip(*map(distinct, cells.values()), strict=True)
    kind_of = np.zeros(len(positions[0]), np.int64)
    for own, text_of in zip(texts, positions, strict=True):
        _, firsts, kind_of = np.unique(kind_of * len(own) + text_of, return_index=True, return_inverse=True)
    found = np.zeros((len(firsts), 2), np.int64)
    for kind, row in enumerate(firsts):
        said = {role: _plain(own[at[row]]) for role, own, at in zip(cells, texts, positions, strict=True)}
        if state := state_of(LogEntry(**{role: text.lower() for role, text in said.items()}), settings, rule):
            found[kind] = (
                state,
                messages.key(LoggedText(_message(said), said.get("code", ""), said.get("category", ""))),
            )
    return found[kind_of, 0], found[kind_of, 1]


def _plain(text: str) -> str:
    """A code that has been through a column of floats reads 3.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", tidy(text))


def _message(said: Mapping[str, str]) -> str:
    if said.get("message") or said.get("code"):
        return said.get("message") or f"Code {said['code']}"
    status = said.get("status", "")
    return "" if status in ("stopped", "curtailed") else f"Status {status}" if status.isdigit() else status


# --- Logs as spans of time ---


# Databases write "no end" as their first or last date.
_STILL_OPEN = re.compile(
    r"|[-–—]|nan|nat|null|none|active|.*\b(?:9999|0001|1753|1899|1900|1970)\b.*", re.IGNORECASE
)


def read_event_log(job: TableJob, vendor: Vendor, columns: dict[str, int]) -> None:
    """`columns` has `event_start`, and any of `event_end`, `turbine` and `LogEntry`'s fields."""
    stamps = job.stamp_reader([columns[role] for role in ("event_start", "event_end") if role in columns])
    parts = [
        _entries(job, vendor, columns, batch, stamps)
        for batch in job.header.batches(list(columns.values()), job.faults)
    ]
    job.finish_stamps(stamps, sum(map(len, parts)))
    if not sum(map(len, parts)):
        return
    log = pd.concat(parts, ignore_index=True).sort_values("start", kind="stable")
    if "turbine" not in log:
        log["turbine"] = job.sole_turbine(has_all_signals=False)
    log_end = max(log["start"].max() + SECOND, log["end"].max(), _declared_end(job.header, stamps))
    for turbine, own in log.groupby("turbine"):
        if "event_end" not in columns:
            own = _until_the_next(own, job.settings.stamps == "end")
        if len(spans := _spans(own, log_end, vendor)):
            job.writer.add_events(str(turbine), spans)
    if not vendor.log_state and not log["state"].any():
        usual = ", ".join(map(repr, log["text"].value_counts().index[:8]))
        job.faults.remarks.append(
            f"none of its {len(log):,} entries is known to be a stop or a curtailment. List those that are "
            f"under input.states.stopped or input.states.curtailed. The most frequent are {usual}."
        )


def _entries(
    job: TableJob, vendor: Vendor, columns: dict[str, int], batch: Batch, stamps: StampReader
) -> pd.DataFrame:
    cells = {role: batch.columns[at] for role, at in columns.items()}
    text = pd.DataFrame({role: map(tidy, as_text(own).to_pylist()) for role, own in cells.items()})
    said = {role: cells[role] for role in LogEntry._fields if role in cells} or {"code": pa.nulls(len(text))}
    state, message = read_states(
        said, job.settings.states, vendor.log_state or plain_state, job.writer.messages
    )
    # In the doubled hour of local time, an event is given the longer of its two readings.
    log = text.filter(["turbine"]).assign(
        start=stamps.read(
            cells["event_start"], None if "event_end" in cells else cells.get("time_of_day")
        ).earlier,
        end=stamps.read(cells["event_end"]).later if "event_end" in cells else NO_TIME,
        state=state,
        message=message,
        text=next((text[role].str.lower() for role in ("message", "code", "status") if role in text), ""),
    )
    still_open = text["event_end"].map(_STILL_OPEN.fullmatch).notna() if "event_end" in text else True
    readable = (
        (log["start"] != NO_TIME) & ((log["end"] >= log["start"]) | still_open) & (text.get("turbine") != "")
    )
    if len(lost := np.flatnonzero(~readable & (text != "").any(axis=1))):
        job.faults.rows.add(len(lost), batch.lines[lost[0]], ", ".join(text.iloc[lost[0]]))
    return log[readable]


def _declared_end(header: Header, stamps: StampReader) -> int:
    """Return the end of the log's interval, or the time of the export if that was earlier."""
    if not (until := header.declared.get("until")):
        return NO_TIME
    return int(stamps.read(pa.array([until, header.declared.get("exported", until)])).later.min())


def _until_the_next(log: pd.DataFrame, stamps_at_end: bool) -> pd.DataFrame:
    """In a log of changes a status lasts until the next. In a table of periods it lasts for its period."""
    if period := regular_period(log["start"].to_numpy()):
        starts = log["start"] - period * stamps_at_end
        return log.assign(start=starts, end=starts + period)
    return log.assign(end=log["start"].shift(-1, fill_value=NO_TIME))


def _spans(log: pd.DataFrame, log_end: int, vendor: Vendor) -> Records:
    events = log[log["state"] > 0]
    spans = np.zeros(len(events), EVENT)
    for name in ("start", "end", "state", "message"):
        spans[name] = events[name]
    for at in np.flatnonzero(spans["end"] == NO_TIME):
        spans["end"][at] = _end_of_open(events.iloc[at], log, log_end, vendor)
    return np.unique(spans[spans["end"] > spans["start"]])


def _end_of_open(event: pd.Series, log: pd.DataFrame, log_end: int, vendor: Vendor) -> int:
    """An event without an end lasts until it is logged again or, if a stop, until the turbine runs."""
    same = log["text"] == event["text"]
    closed = log["end"][same & (log["start"] == event["start"]) & (log["end"] != NO_TIME)]
    if len(closed):
        return int(closed.max())
    running = log["text"].isin(vendor.running_again) if vendor.running_again else True
    ending = same | (running & (event["state"] != CURTAILED))
    return int(log["start"][ending & (log["start"] > event["start"])].to_numpy().min(initial=log_end))
