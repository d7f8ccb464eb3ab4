"""Reader of status and alarm logs, and the meaning of statuses, codes and messages."""

import re
import zlib
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.arrays import Bools, Ints
from wind_assets.farm.input_settings import States
from wind_assets.ingest.cells import as_text, distinct, tidy
from wind_assets.ingest.job import TableJob, grouped_names
from wind_assets.ingest.layouts import Header, log_by_values
from wind_assets.ingest.log_entries import paired_ends
from wind_assets.ingest.periods import regular_period
from wind_assets.ingest.problems import quoted
from wind_assets.ingest.records import (
    LOG_ROW,
    MINUTE,
    SECOND,
    SEVERITIES,
    LoggedText,
    LogRole,
    State,
    records_of,
)
from wind_assets.ingest.stamps import NO_TIME, StampReader
from wind_assets.ingest.tables import Batch
from wind_assets.ingest.vendors import PLAIN, Vendor
from wind_assets.ingest.vendors.vendor import EntryMeaning, LogEntry

_PLAINLY_STOPPED = re.compile(
    r"stop|stopp|stopped|(?:emergency|fault|manual) stop|fault|faulted|störung|停机|故障(?:停机|\d)?"
)
_PLAINLY_CURTAILED = re.compile(r"curtailed|curtailment|限电|限功率")
_PLAINLY_RUNNING = re.compile(
    r"ok|run|running|normal|(?:in )?operation|operating|production|producing|ready|info|information(?:al)?|"
    r"warning|warnung|communication|betrieb|运行|正常|告警|报警|信息"
)
_WARNS = re.compile(r"warn|alarm|alert|caution|告警|报警|警告", re.IGNORECASE)
_COMMANDED = re.compile(
    r"requested shutdown|\b(?:bats?|shadow|(?<!abnormal )noise|park ?master|grid operator|curtail\w*)\b|"
    r"fledermaus|schatten|schall|netzbetreiber"
)
_BY_HAND_OR_FAULT = re.compile(
    r"manual|service|maintenance|emergency|error|fault|fail|defect|timeout|communic|batt|bat\.|fehler|störung"
)


def plain_state(entry: LogEntry) -> EntryMeaning:
    """Meaning of a status in plain words. Codes mean nothing without `input.states`."""
    if _PLAINLY_STOPPED.fullmatch(entry.status):
        return "stopped"
    if _PLAINLY_CURTAILED.fullmatch(entry.status):
        return "curtailed"
    return "running" if _PLAINLY_RUNNING.fullmatch(entry.status) else "unknown"


def state_of(entry: LogEntry, settings: States, vendor: Vendor) -> int | None:
    """The logged state by the settings, else by the vendor's rule or plain words, else None."""
    meaning = vendor.log_state(entry) if vendor.log_state else "unknown"
    meaning = plain_state(entry) if meaning == "unknown" else meaning
    texts = [text for text in entry if text]
    lists = {
        State.RUNNING: settings.running,
        State.CURTAILED: settings.curtailed,
        State.STOPPED: settings.stopped,
    }
    for state, listed in lists.items():
        patterns = [pattern.lower().replace("[", "[[]") for pattern in listed or ()]
        if any(fnmatchcase(text, pattern) for pattern in patterns for text in texts):
            return State.STOPPED_ON_COMMAND if state == State.CURTAILED and meaning == "stopped" else state
    if meaning != "stopped":
        return {"curtailed": State.CURTAILED, "running": State.RUNNING}.get(meaning)
    on_command = _COMMANDED.search(f"{entry.message}, {entry.category}")
    by_hand_or_fault = _BY_HAND_OR_FAULT.search(entry.message)
    return State.STOPPED_ON_COMMAND if on_command and not by_hand_or_fault else State.STOPPED


class LoggedStates(NamedTuple):
    """Logged state and text of every row."""

    state: Ints
    message: Ints
    """Key of the row's text; 0 where the row is known to be no stop or curtailment."""
    unknown: Bools
    """Whether the row's meaning is unknown, in which case its state is `RUNNING`."""
    entry: Ints
    """Key of the row's text, whatever its state."""

    def known_messages(self) -> Ints:
        return np.where(self.unknown, 0, self.message)


def read_states(cells: Mapping[str, pa.Array], job: TableJob, vendor: Vendor = PLAIN) -> LoggedStates:
    """States from the columns that are named like `LogEntry`'s fields."""
    texts, positions = zip(*map(distinct, cells.values()), strict=True)
    kind_of = np.zeros(len(positions[0]), np.int64)
    for column, text_of in zip(texts, positions, strict=True):
        _, firsts, kind_of = np.unique(
            kind_of * len(column) + text_of, return_index=True, return_inverse=True
        )
    states, keys, entries = np.zeros((3, len(firsts)), np.int64)
    unknown = np.zeros(len(firsts), bool)
    for kind, row in enumerate(firsts):
        logged = {
            role: _plain(column[at[row]]) for role, column, at in zip(cells, texts, positions, strict=True)
        }
        entry = LogEntry(**{role: text.lower() for role, text in logged.items()})
        state = state_of(entry, job.settings.states, vendor)
        text = LoggedText(_message(logged), logged.get("code", ""), logged.get("category", ""))
        entries[kind] = job.writer.messages.key(
            text._replace(message=text.message or logged.get("status", ""))
        )
        if state != State.RUNNING:
            states[kind], unknown[kind] = state or State.RUNNING, state is None
            keys[kind] = job.writer.messages.key(text)
    return LoggedStates(states[kind_of], keys[kind_of], unknown[kind_of], entries[kind_of])


def _plain(text: str) -> str:
    """The tidied text. A code that went through a column of floats turns from 3.0 back into 3."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", tidy(text))


def _message(logged: Mapping[str, str]) -> str:
    if logged.get("message") or logged.get("code"):
        return logged.get("message") or f"Code {logged['code']}"
    status = logged.get("status", "")
    return "" if status in ("stopped", "curtailed") else f"Status {status}" if status.isdigit() else status


# --- Logs as spans of time ---


# Databases write "no end" as their first or last date.
_STILL_OPEN = re.compile(
    r"|[-–—]|nan|nat|null|none|active|.*\b(?:9999|0001|1753|1899|1900|1970)\b.*", re.IGNORECASE
)
_ENDS = {"event_end", "edge"}
"""Roles of the columns that give an event its end."""
_BEGINS = re.compile(
    r"begin|start(?:ed)?|on|active|raised?|set|came|open(?:ed)?|kommt|gekommen|开始|发生|触发", re.IGNORECASE
)
_CLOSES = re.compile(
    r"end(?:ed)?|off|inactive|clear(?:ed)?|reset|went|gone|closed?|geht|gegangen|关闭|结束|恢复|复位",
    re.IGNORECASE,
)
_ACKNOWLEDGES = re.compile(r"ack(?:ed|nowledged?)?|quittiert|确认", re.IGNORECASE)
_PLAIN_EDGE = re.compile(r"begin|end|raised|cleared|came|went|kommt|gekommen|geht|gegangen|开始|结束|关闭")
"""Words that need no pair to show what they mean, as in a day's log with a single row."""


def read_event_log(job: TableJob, vendor: Vendor, columns: dict[str, int]) -> None:
    """Read a log as events. `columns` has `event_start`, and any of the other roles of a log."""
    stamps = job.stamp_reader([columns[role] for role in ("event_start", "event_end") if role in columns])
    groups = _GroupRows()
    if "event_end" not in columns:
        columns = _with_edges(job.header, columns)
    parts = [
        _entries(job, vendor, columns, batch, stamps, groups)
        for batch in job.header.batches(list(columns.values()), job.faults)
    ]
    job.finish_stamps(stamps, sum(map(len, parts)))
    if not sum(map(len, parts)):
        return
    log = pd.concat(parts, ignore_index=True).sort_values("start", kind="stable")
    if "turbine" not in log:
        log["turbine"] = job.sole_turbine(has_all_signals=False)
    ends = log["end"][log["end"] != NO_TIME]
    log = log.assign(
        log_end=max(log["start"].max() + SECOND, log["end"].max(), _declared_end(job.header, stamps)),
        in_minutes=not ((log["start"] % MINUTE).any() or (ends % MINUTE).any()),
        headings=zlib.crc32(repr([heading.text for heading in job.header.headings]).encode()),
    )
    superseded = unopened = 0
    for turbine, logged in log.groupby("turbine"):
        rows = logged
        if "edge" in columns:
            log.loc[logged.index, "end"], lone = paired_ends(logged)
            unopened += lone
        elif "event_end" not in columns:
            lasting = _until_the_next(logged, job.settings.stamps == "end")
            superseded += ((lasting["state"] > 0) & (lasting["end"] == lasting["start"])).sum()
            rows = _with_superseded(lasting, logged.drop(lasting.index))
        fields = {name: rows[name].to_numpy() for name in rows} | {"message": rows["entry"].to_numpy()}
        job.writer.add_log(str(turbine), np.unique(records_of(fields, LOG_ROW)))
    job.record.marks_rows = bool(
        ((log["state"] > 0) | (log["may_name_stop"] & (log["end"] != NO_TIME))).any()
    )
    if unopened:
        job.faults.remarks.append(
            f"{unopened:,} of its stops or curtailments close without having begun in it. They mark rows "
            "only if an earlier log has their beginning."
        )
    elif (log["role"] == LogRole.CLEARS).all():
        job.faults.remarks.append(
            "All its rows close an event, so they count only where another log has the beginning. "
            "If its times are those at which the events began, export it without the column that says so."
        )
    if superseded:
        job.faults.remarks.append(
            f"{superseded:,} of its stops or curtailments are followed by another entry in the same instant, "
            "and mark no row. If it has a column of ends, name that in input.columns.event_end."
        )
    job.faults.remarks += _remarks(job, log[log["role"] != LogRole.CLEARS], columns)


def _remarks(job: TableJob, log: pd.DataFrame, columns: dict[str, int]) -> Iterator[str]:
    """A sentence on every kind of entry that marks no row, so that none is dropped in silence."""
    unknown, has_ends = log[log["unknown"]], bool(columns.keys() & _ENDS)
    if len(unknown) and not job.settings.states.complete:
        usual = ", ".join(map(quoted, unknown["label"].value_counts().index[:8]))
        yield (
            f"{len(unknown):,} of its {len(log):,} entries are not known to be a stop, a curtailment or "
            f"neither{', and only name the stops that the rows show' * has_ends}. List them "
            "under input.states.stopped, input.states.curtailed or input.states.running (* matches all), or "
            f"set input.states.complete to true. The most frequent are {usual}."
        )
    if ends_later := log["ends_later"].sum():
        yield f"entries that end in the future, and are taken as still open: {ends_later:,}."
    # Greenbyte logs stops that are over within the second.
    instants = ((log["state"] > 0) & (log["end"] == log["start"])).sum()
    if instants and "exported" not in job.header.declared:
        yield f"{instants:,} of its entries end when they begin, and mark no row. Give them a later end."
    if not has_ends and not job.settings.columns.event_end:
        offered = log_by_values(job.header)
        if offered and offered["event_start"] == job.header.headings[columns["event_start"]].text:
            yield (
                f"each entry is taken to last until the next. If {quoted(offered['event_end'])} is its end, "
                "name that in input.columns.event_end; if not, set that to none."
            )


class _GroupRows:
    """Reader of reports that name a turbine in a separate row, and number its entries in that column."""

    def __init__(self) -> None:
        self._turbine = ""

    def ungrouped(self, text: pd.DataFrame) -> pd.DataFrame:
        """The entries with their turbine's name, and the rows that only named it as empty ones."""
        names, others = text["turbine"], text.drop(columns=["turbine", "group"], errors="ignore")
        heads = (names != "") & (others == "").all(axis=1)
        if not (heads.any() or self._turbine):
            return text
        above = names.where(heads).ffill().fillna(self._turbine)
        self._turbine = above.iloc[-1]
        unnamed = names.str.fullmatch(r"\d*") & (above != "") & (others != "").any(axis=1)
        return text.assign(turbine=names.mask(unnamed, above)).mask(heads, "", axis=0)


def _entries(
    job: TableJob,
    vendor: Vendor,
    columns: dict[str, int],
    batch: Batch,
    stamps: StampReader,
    groups: _GroupRows,
) -> pd.DataFrame:
    cells = {role: batch.columns[at] for role, at in columns.items()}
    text = pd.DataFrame({role: map(tidy, as_text(column).to_pylist()) for role, column in cells.items()})
    logged = {role: cells[role] for role in LogEntry._fields if role in cells}
    states = read_states(logged or {"code": pa.nulls(len(text))}, job, vendor)
    if "turbine" in text:
        text = groups.ungrouped(text)
        if "group" in text:
            text["turbine"] = grouped_names(pa.array(text["group"]), pa.array(text["turbine"])).to_pylist()
    clocks = None if "event_end" in cells else cells.get("time_of_day")
    # In the doubled hour of local time, an event is given the longer of its two readings.
    log = text.filter(["turbine"]).assign(
        start=stamps.read(cells["event_start"], clocks).earlier,
        end=stamps.read(cells["event_end"]).later if "event_end" in cells else NO_TIME,
        **states._asdict(),
        severity=_severities(text, states.state),
        has_reason=states.entry == states.message,
        label=next((text[role] for role in ("status", "message", "code") if role in text), ""),
        may_name_stop=states.unknown & bool(_ENDS.intersection(text)),
        role=LogRole.SPAN if "event_end" in text else LogRole.CHANGE,
        ends_stop="edge" not in text,
    )
    if vendor.running_again and "message" in text:
        log["ends_stop"] &= text["message"].str.lower().isin(vendor.running_again)
    if "edge" in text:
        log["role"] = np.where(text["edge"].map(_CLOSES.fullmatch).notna(), LogRole.CLEARS, LogRole.RAISES)
        log["event"] = text["code" if "code" in text else "message"].map(_plain).str.lower()
    still_open = text["event_end"].map(_STILL_OPEN.fullmatch).notna() if "event_end" in text else True
    has_times = (log["start"] != NO_TIME) & ((log["end"] >= log["start"]) | still_open)
    readable = has_times & (text.get("turbine") != "")
    if len(lost := np.flatnonzero(~readable & (text != "").any(axis=1))):
        job.faults.rows.add(len(lost), batch.lines[lost[0]], ", ".join(text.iloc[lost[0]]))
    # An entry whose end has not come is still open.
    early = job.hold_future(log["start"].to_numpy(), batch.lines)
    log["ends_later"] = job.await_future(np.where(early, NO_TIME, log["end"]))
    log.loc[log["ends_later"], "end"] = NO_TIME
    if "edge" in text:
        readable &= text["edge"].map(_ACKNOWLEDGES.fullmatch).isna()
    return log[readable & ~early]


def _severities(text: pd.DataFrame, states: Ints) -> Ints:
    """Position in `SEVERITIES` of every entry."""
    if "status" in text:
        warns = text["status"].map(_WARNS.search).notna().to_numpy()
    else:
        # Entries with an end and without a status are a list of alarms.
        warns = (states == State.RUNNING) & bool(_ENDS.intersection(text))
    severities = SEVERITIES.index("stop"), SEVERITIES.index("warning")
    return np.select([states >= State.DOWNTIME, warns], severities, SEVERITIES.index("info"))


def _with_superseded(lasting: pd.DataFrame, superseded: pd.DataFrame) -> pd.DataFrame:
    """A turbine's entries. `superseded` ones are followed by another in the same instant, and end there."""
    log = pd.concat([lasting, superseded.assign(end=superseded["start"])])
    return log[~(log.duplicated(["start", "entry"]) & log.index.isin(superseded.index))]


def _with_edges(header: Header, columns: dict[str, int]) -> dict[str, int]:
    """The columns with `edge`, if one says of every row whether its event begins or closes.

    A column of the events' kinds, such as fault and warning, then serves as the status.
    """
    name_at = columns.get("code", columns.get("message"))
    if name_at is None or not (batch := header.first_batch(range(len(header.headings)))):
        return columns
    cells = {at: distinct(column) for at, column in batch.columns.items()}
    words = {at: [tidy(text).lower() for text in texts] for at, (texts, _) in cells.items()}
    for at, (_, word_of) in cells.items():
        edges = [word for word in words[at] if word and not _ACKNOWLEDGES.fullmatch(word)]
        if at == name_at or not edges or not all(_BEGINS.fullmatch(w) or _CLOSES.fullmatch(w) for w in edges):
            continue
        closes = np.array([bool(_CLOSES.fullmatch(word)) for word in words[at]])[word_of]
        names = cells[name_at][1]
        # On and off may be the turbine's own state, and "closed" a ticket's. Then no event has both words.
        are_paired = 2 * np.isin(names[closes], names[~closes]).sum() > closes.sum()
        if are_paired or all(map(_PLAIN_EDGE.fullmatch, edges)):
            others = {role: other for role, other in columns.items() if other != at}
            kinds = (
                other
                for other in words
                if other not in columns.values()
                and any(plain_state(LogEntry(word)) != "unknown" for word in words[other])
            )
            return dict(zip(["status"], kinds, strict=False)) | others | {"edge": at}
    return columns


def _declared_end(header: Header, stamps: StampReader) -> int:
    """The end of the log's interval, or the time of the export if that was earlier."""
    if not (until := header.declared.get("until")):
        return NO_TIME
    return int(stamps.read(pa.array([until, header.declared.get("exported", until)])).later.min())


def _until_the_next(log: pd.DataFrame, stamps_at_end: bool) -> pd.DataFrame:
    """The entries with an end: the next entry in a log of changes, or the period's end in a regular table."""
    log = log.drop_duplicates(["start", "state", "message"], keep="last")
    if period := regular_period(log["start"].to_numpy()):
        starts = log["start"] - period * stamps_at_end
        return log.assign(start=starts, end=starts + period)
    return log.assign(end=log["start"].shift(-1, fill_value=NO_TIME))
