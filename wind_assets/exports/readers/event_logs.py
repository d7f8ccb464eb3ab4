"""Status and alarm logs as spans of time in which a turbine was stopped or told to hold back."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.exports.cells.names import as_text, tidy
from wind_assets.exports.cells.stamps import StampReader
from wind_assets.exports.cells.zones import NO_TIME
from wind_assets.exports.headings.header import Header
from wind_assets.exports.merging.periods import regular_period
from wind_assets.exports.readers.job import Job
from wind_assets.exports.readers.states import plain_state, read_states
from wind_assets.exports.records import CURTAILED, EVENT, SECOND, Records
from wind_assets.exports.tables.table import Batch
from wind_assets.exports.vendors import Vendor
from wind_assets.exports.vendors.vendor import Entry

# Databases write "no end" as their first or last date.
_STILL_OPEN = re.compile(
    r"|[-–—]|nan|nat|null|none|active|.*\b(?:9999|0001|1753|1899|1900|1970)\b.*", re.IGNORECASE
)


def read_event_log(job: Job, vendor: Vendor, columns: dict[str, int]) -> None:
    """`columns` has `event_start`, and any of `event_end`, `turbine` and `Entry`'s fields."""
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
    job: Job, vendor: Vendor, columns: dict[str, int], batch: Batch, stamps: StampReader
) -> pd.DataFrame:
    cells = {role: batch.columns[at] for role, at in columns.items()}
    text = pd.DataFrame({role: map(tidy, as_text(own).to_pylist()) for role, own in cells.items()})
    said = {role: cells[role] for role in Entry._fields if role in cells} or {"code": pa.nulls(len(text))}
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
    """The end of the log's interval, or the time of the export if that was earlier."""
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
