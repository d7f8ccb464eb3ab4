"""Merging of all of a turbine's logs into one, from which `log_events`, the rows and the ledger are served.

Exports may overlap, repeat each other, or end while an entry is open.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Ints
from wind_assets.columns import Texts
from wind_assets.ingest.records import (
    DAY,
    ENTRY,
    EVENT,
    MINUTE,
    SEVERITIES,
    LoggedText,
    LogRole,
    Messages,
    Records,
    State,
    concatenated,
    records_of,
)
from wind_assets.ingest.stamps import NO_TIME
from wind_assets.scada.source import Ending, LoggedStop, RawColumns

_LONGEST_SILENCE = 7 * DAY
"""Longest time between two exports that still adjoin. Beyond it, one is taken to be missing."""


def merge_logs(exports: Sequence[Records], messages: Messages) -> tuple[Records, Records]:
    """A turbine's `ENTRY` and `EVENT` records, from the `LOG_ROW`s of its exports, given earliest first."""
    rows = pd.DataFrame(concatenated(exports))
    rows["export"] = np.repeat(np.arange(len(exports)), list(map(len, exports)))
    rows["sequence"] = _sequences(exports)[rows["export"]]
    rows = _with_finer_stamps(rows.join(_identities(rows, messages)))
    log = _each_once(rows)
    is_edge = log["role"].isin([LogRole.RAISES, LogRole.CLEARS])
    log.loc[is_edge, "end"] = paired_ends(log[is_edge])[0]
    log = log[log["role"] != LogRole.CLEARS]
    for at in log.index[(log["role"] == LogRole.CHANGE) & (log["end"] == NO_TIME)]:
        later = rows["start"][_follows(rows, log.loc[at])]
        log.loc[at, "end"] = later.min() if len(later) else NO_TIME
    return _records(log, ENTRY), _events(log, rows, messages)


def _records(log: pd.DataFrame, kind: np.dtype[np.void]) -> Records:
    return np.unique(records_of({name: log[name].to_numpy() for name in kind.names or ()}, kind))


def _sequences(exports: Sequence[Records]) -> Ints:
    """A number for each export, shared with those of the same headings that it overlaps or adjoins."""
    extents = sorted(
        (e["headings"][0], e["start"].min(), e["log_end"][0], at) for at, e in enumerate(exports)
    )
    numbers = np.zeros(len(exports), np.int64)
    for _, alike in groupby(extents, key=lambda extent: extent[0]):
        number, reach = 0, NO_TIME
        for _, first, last, at in alike:
            if first - _LONGEST_SILENCE > reach:
                number = at
            numbers[at], reach = number, max(reach, last)
    return numbers


def _identities(rows: pd.DataFrame, messages: Messages) -> pd.DataFrame:
    """Numbers for `name` (code and message), its `text` (message) and `event` (code, else message)."""
    keys, text_of = np.unique(rows["message"], return_inverse=True)
    texts = [messages.get(key, LoggedText()) for key in keys]
    words = {
        "name": [f"{text.code}\n{text.message}" for text in texts],
        "text": [text.message.lower() for text in texts],
        "event": [(text.code or text.message).lower() for text in texts],
    }
    numbers = pd.DataFrame({part: np.unique(words[part], return_inverse=True)[1][text_of] for part in words})
    # A clearing does not repeat the raising of the same instant.
    return numbers.assign(name=2 * numbers["name"] + (rows["role"] == LogRole.CLEARS))


def _with_finer_stamps(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, less those of an export in whole minutes that another export has to the second.

    Such a row stays only to give an open entry its end, and then takes that entry's start.
    """
    is_coarse = rows["in_minutes"] > 0
    if is_coarse.all() or not is_coarse.any():
        return rows
    rows = rows.assign(
        minute=rows["start"] // MINUTE, last_minute=rows["end"] // MINUTE, is_open=rows["end"] == NO_TIME
    )
    fine, coarse, same = _each_once(rows[~is_coarse]), rows[is_coarse], ["name", "minute"]

    def is_in_fine(columns: list[str]) -> Bools:
        return pd.MultiIndex.from_frame(coarse[columns]).isin(pd.MultiIndex.from_frame(fine[columns]))

    coarse = coarse[~np.where(coarse["is_open"], is_in_fine(same), is_in_fine([*same, "last_minute"]))]
    opened = fine[fine["is_open"]].sort_values("start")
    opened = opened.assign(turn=opened.groupby(same).cumcount())
    coarse = coarse.sort_values("end")
    coarse = coarse.assign(turn=coarse.groupby(["export", *same]).cumcount())
    starts = opened.set_index([*same, "turn"])["start"].astype("Int64").rename("fine_start")
    start = coarse.join(starts, on=[*same, "turn"])["fine_start"].fillna(coarse["start"]).astype(np.int64)
    end = coarse["end"].where(coarse["is_open"], np.maximum(coarse["end"], start))
    return pd.concat([rows[~is_coarse], coarse.drop(columns="turn").assign(start=start, end=end)])


def _each_once(rows: pd.DataFrame) -> pd.DataFrame:
    """Each start and name from one export: the latest of those that give it the most ends."""
    same = ["start", "name"]
    rows = rows.assign(has_end=rows["end"] != NO_TIME)
    rows = rows[rows["has_end"] == rows.groupby(same)["has_end"].transform("max")]
    ends = rows.groupby([*same, "export"])["end"].transform("nunique") * rows["has_end"]
    rows = rows.assign(rank=ends * (rows["export"].max() + 1) + rows["export"])
    return rows[rows["rank"] == rows.groupby(same)["rank"].transform("max")].sort_values(
        "start", kind="stable"
    )


def paired_ends(edges: pd.DataFrame) -> tuple[Ints, int]:
    """For each raising the time of its `event`'s next clearing; and the count of stops that are only cleared.

    `edges` are one turbine's, in order of `start`.
    """
    ends, lone = np.full(len(edges), NO_TIME), 0
    raised: dict[object, int] = {}
    rows = enumerate(edges[["start", "event", "role", "state"]].itertuples(index=False))
    for time, instant in groupby(rows, key=lambda row: row[1].start):
        # The file's order does not settle one instant: an open event closes first, and another begins first.
        ordered = sorted(instant, key=lambda row: (row[1].role == LogRole.CLEARS) != (row[1].event in raised))
        for at, row in ordered:
            if row.role == LogRole.RAISES:
                raised[row.event] = at
            elif row.event in raised:
                ends[raised.pop(row.event)] = time
            else:
                lone += row.state != State.RUNNING
    return ends, lone


def _follows(rows: pd.DataFrame, entry: pd.Series) -> pd.Series:
    return (rows["sequence"] == entry["sequence"]) & (rows["start"] > entry["start"])


def _events(log: pd.DataFrame, rows: pd.DataFrame, messages: Messages) -> Records:
    """The stops and curtailments, and as `RUNNING` the unknown entries that state an end."""
    marks_rows = (log["state"] > 0) | ((log["may_name_stop"] > 0) & (log["end"] != NO_TIME))
    events = log[marks_rows].assign(ending=int(Ending.STATED))
    for at in events.index[events["end"] == NO_TIME]:
        events.loc[at, ["end", "ending"]] = _end_of_open(events.loc[at], rows)
    bare = events["has_reason"] == 0
    for key in events.loc[bare, "message"].unique():
        text = messages.get(key, LoggedText())._replace(message="")
        events.loc[bare & (events["message"] == key), "message"] = messages.key(text)
    return _records(events[events["end"] > events["start"]], EVENT)


def _end_of_open(event: pd.Series, rows: pd.DataFrame) -> tuple[int, int]:
    """End and `Ending` of an event without one: when it is logged again or, for a stop, the turbine runs."""
    again = (rows["text"] == event["text"]) & (rows["role"] != LogRole.CLEARS)
    runs = (rows["ends_stop"] > 0) & (event["state"] != State.CURTAILED)
    if len(later := rows["start"][(again | runs) & _follows(rows, event)]):
        return int(later.min()), int(Ending.LATER_ENTRY)
    return int(rows["log_end"][rows["sequence"] == event["sequence"]].max()), int(Ending.END_OF_LOG)


def entry_columns(months: Sequence[Records], messages: Messages, last_day: date) -> RawColumns:
    """Columns of `log_events` up to a day."""
    entries = concatenated(months)
    keys, text_of = np.unique(entries["message"], return_inverse=True)
    texts = [messages.get(key, LoggedText()) for key in keys]
    starts, ends = (entries[edge].astype("datetime64[us]") for edge in ("start", "end"))
    kept = starts < np.datetime64(last_day) + 1
    return {
        "start_time": starts[kept],
        "end_time": np.where(entries["end"] != NO_TIME, ends, np.datetime64("NaT", "us"))[kept],
        "severity": Texts(entries["severity"][kept], SEVERITIES),
        **{
            name: Texts(np.where(np.array(part) != "", np.arange(len(part)), -1)[text_of[kept]], part)
            for name, part in zip(LoggedText._fields, zip(*texts, strict=True), strict=True)
        },
    }


def logged_stops(events: Records, messages: Messages) -> Iterator[LoggedStop]:
    for event in events[events["state"] >= State.STOPPED_ON_COMMAND]:
        start, end = (event[edge].astype("datetime64[us]") for edge in ("start", "end"))
        text = messages.get(event["message"], LoggedText())
        on_command = event["state"] == State.STOPPED_ON_COMMAND
        yield LoggedStop(start, end, *text, on_command, Ending(event["ending"]))
