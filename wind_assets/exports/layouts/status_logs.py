"""Greenbyte's status logs as spans of time in which a turbine was stopped or told to hold back."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.exports.cells.names import as_text, tidy
from wind_assets.exports.cells.stamps import StampReader
from wind_assets.exports.cells.zones import NO_TIME
from wind_assets.exports.index import TableRecord
from wind_assets.exports.layouts.context import require_readable, sole_turbine, stamp_reader
from wind_assets.exports.layouts.header import Header
from wind_assets.exports.layouts.headings import STATUS_LOG
from wind_assets.exports.pieces import PieceWriter
from wind_assets.exports.rows import (
    CURTAILED,
    EVENT,
    RUNNING,
    SECOND,
    STOPPED,
    STOPPED_ON_COMMAND,
    Messages,
    Records,
)
from wind_assets.exports.tables.table import Batch, Faults
from wind_assets.farm.input_settings import Reading

# A turbine that reduces its own power, to protect a hot gearbox say, has a loss that must stay visible.
_COMMANDED = re.compile(r"externally reduced|parameteri[sz]ed p red|curtail")
_COMMANDED_STOP = re.compile(
    r"\b(?:bats?|shadow|(?<!abnormal )noise|park ?master|grid operator|curtail\w*)\b"
)
_BY_HAND_OR_FAULT = re.compile(
    r"manual|service|maintenance|emergency|error|fault|fail|defect|timeout|communic"
)
_RUNNING_AGAIN = ("system ok", "mains operation")
_STILL_OPEN = ("", "-", "–", "—", "nan")


def is_status_log(header: Header) -> bool:
    return {"start", "end", "status", "message"} <= header.first_positions(STATUS_LOG).keys()


def read_status_log(header: Header, settings: Reading, record: TableRecord, writer: PieceWriter) -> Faults:
    columns, faults = header.first_positions(STATUS_LOG), Faults()
    stamps = stamp_reader(header, [columns["start"], columns["end"]], settings)
    parts = [
        _events(batch, columns, stamps, faults) for batch in header.batches(list(columns.values()), faults)
    ]
    require_readable(sum(map(len, parts)), faults)
    if not parts:
        return faults
    log = pd.concat(parts, ignore_index=True)
    if "turbine" not in log:
        log["turbine"] = sole_turbine(header, settings, record)
    log_end = max(log["start"].max() + SECOND, log["end"].max(), _declared_end(header, stamps))
    for turbine, own in log.groupby("turbine"):
        if len(spans := _spans(own, log_end, writer.messages)):
            writer.add_events(str(turbine), spans)
    record.date_order = stamps.proven_order
    return faults


def _events(batch: Batch, columns: dict[str, int], stamps: StampReader, faults: Faults) -> pd.DataFrame:
    text = pd.DataFrame(
        {role: map(tidy, as_text(batch.columns[at]).to_pylist()) for role, at in columns.items()}
    )
    # In the doubled hour of local time, an event is given the longer of its two readings.
    log = text.assign(
        start=stamps.read(batch.columns[columns["start"]]).earlier,
        end=stamps.read(batch.columns[columns["end"]]).later,
        status=text["status"].str.lower(),
        message=text["message"].str.lower(),
        wording=text["message"],
        category=text["category"].str.lower() if "category" in text else "",
    )
    readable = (log["start"] != NO_TIME) & (
        (log["end"] >= log["start"]) | text["end"].str.lower().isin(_STILL_OPEN)
    )
    if len(lost := np.flatnonzero(~readable & (text != "").any(axis=1))):
        faults.rows.add(len(lost), batch.lines[lost[0]], ", ".join(text.iloc[lost[0]]))
    return log[readable]


def _declared_end(header: Header, stamps: StampReader) -> int:
    """The end of the log's interval, or the time of the export if that was earlier."""
    interval = re.search(r" - (\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)", header.declared.get("timeinterval", ""))
    if not interval:
        return NO_TIME
    return int(stamps.read(pa.array([interval[1], header.declared.get("exported", interval[1])])).later.min())


def _spans(log: pd.DataFrame, log_end: int, messages: Messages) -> Records:
    """Codes are reused over the years, so events are known by status and message."""
    commanded = log["message"].str.contains(_COMMANDED) | (log["status"] == "curtailment")
    stop = log["status"] == "stop"
    requested = (log["category"] == "requested shutdown") | log["message"].str.contains(_COMMANDED_STOP)
    requested &= ~log["message"].str.contains(_BY_HAND_OR_FAULT)
    state = np.select([stop & requested, stop, commanded], [STOPPED_ON_COMMAND, STOPPED, CURTAILED], RUNNING)
    events = log.assign(state=state)[state != RUNNING]
    spans = np.zeros(len(events), EVENT)
    for name in ("start", "end", "state"):
        spans[name] = events[name]
    spans["message"] = [messages.code(text) for text in events["wording"]]
    for at in np.flatnonzero(spans["end"] == NO_TIME):
        spans["end"][at] = _end_of_open(events.iloc[at], log, log_end)
    return np.unique(spans[spans["end"] > spans["start"]])


def _end_of_open(event: pd.Series, log: pd.DataFrame, log_end: int) -> int:
    """An event without an end lasts until it is logged again or, if a stop, until the turbine runs."""
    same = log["message"] == event["message"]
    closed = log["end"][same & (log["start"] == event["start"]) & (log["end"] != NO_TIME)]
    if len(closed):
        return int(closed.max())
    ending = same | log["message"].isin(_RUNNING_AGAIN if event["state"] != CURTAILED else ())
    return int(log["start"][ending & (log["start"] > event["start"])].to_numpy().min(initial=log_end))
