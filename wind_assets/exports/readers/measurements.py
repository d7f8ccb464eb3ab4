"""A table of measurements, long or wide, as rows in UTC and in the plain format's units."""

from collections import Counter, defaultdict

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.exports.cells.names import squashed
from wind_assets.exports.cells.numbers import decimal_marks, numbers
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.headings.mapping import MAIN, ColumnMap
from wind_assets.exports.headings.units import converted
from wind_assets.exports.readers.column_units import column_units
from wind_assets.exports.readers.doubtful_columns import settle_direction, settle_limit
from wind_assets.exports.readers.job import Job
from wind_assets.exports.readers.row_collector import RowCollector
from wind_assets.exports.readers.row_keys import KeyReader, positions_by_group
from wind_assets.exports.readers.states import plain_state, read_states
from wind_assets.exports.readers.unit_checks import check_shares, check_units
from wind_assets.exports.records import CURTAILED, DOWNTIME, FIELDS, Records, blank_rows
from wind_assets.exports.tables.table import Batch, Tally

MARKERS = {"curtailment": CURTAILED, "downtime": DOWNTIME}
"""Columns, such as lost production, in which any value above zero gives the row a state."""
_SAID = ("status", "code", "message")
_ROLES = {*FIELDS, *MARKERS, *_SAID, "turbine", "timestamp", "time_of_day"}


def read_measurements(job: Job, mapping: ColumnMap) -> None:
    sole = (
        None
        if "turbine" in mapping.columns
        else "all"
        if mapping.per_turbine
        else job.sole_turbine(not mapping.missing())
    )
    keys, values = KeyReader(job, mapping.columns, sole), _ValueReader(job, mapping)
    end_stamps = mapping.headings[mapping.columns["timestamp"]].key in map(
        squashed, mapping.vendor.end_stamps
    )
    collector = RowCollector(
        job, job.settings.stamps == "end" or (end_stamps and not job.settings.stamps), not sole
    )
    wanted = [at for own in mapping.groups().values() for role, at in own.items() if role in _ROLES]
    for number, batch in enumerate(job.header.batches(wanted, job.faults)):
        (times, later), names, name_of, usable = keys.read(batch)
        found = values.read(batch, usable)
        if not number:
            settle_direction(job, mapping, _all_of("wind_direction", mapping, found))
            settle_limit(
                job, mapping, _all_of("power_limit", mapping, found), _all_of("power", mapping, found)
            )
        for owner, columns in mapping.groups().items():
            rows, signals = _assembled(job, batch, columns, found, times), _signals(columns)
            for own in positions_by_group(name_of, usable):
                selected = rows if len(own) == len(rows) else rows.take(own)
                collector.add(owner or names[name_of[own[0]]], signals, selected, later[own])
    keys.finish()
    values.require_numbers()
    collector.finish()
    for signal in ("power", "power_limit"):
        check_shares(signal, collector.sample[FIELDS[signal]], job.record)
    job.faults.remarks += check_units(collector.sample, job.record, job.rated)


def _all_of(signal: str, mapping: ColumnMap, values: dict[int, Floats]) -> Floats:
    positions = {own[signal] for own in mapping.groups().values() if signal in own}
    return np.concatenate([np.empty(0), *(values[at] for at in positions)])


def _signals(columns: dict[str, int]) -> tuple[str, ...]:
    return tuple(field for signal, field in FIELDS.items() if signal in columns)


def _assembled(
    job: Job, batch: Batch, columns: dict[str, int], values: dict[int, Floats], times: Ints
) -> Records:
    rows = blank_rows(len(times))
    rows["time"] = times
    if said := {role: batch.columns[columns[role]] for role in _SAID if role in columns}:
        rows["state"], rows["message"] = read_states(
            said, job.settings.states, plain_state, job.writer.messages
        )
    for signal, at in columns.items():
        if signal in FIELDS:
            rows[FIELDS[signal]] = values[at]
        elif signal in MARKERS:
            rows["state"] = np.maximum(rows["state"], (values[at] > 0) * MARKERS[signal])
    return rows


class _ValueReader:
    """Reads the columns of numbers, and counts the cells that are none."""

    def __init__(self, job: Job, mapping: ColumnMap) -> None:
        self._job, self._units = job, column_units(job, mapping)
        self._signals = {
            at: s for own in mapping.groups().values() for s, at in own.items() if s in FIELDS | MARKERS
        }
        self._unreadable: dict[int, Tally] = defaultdict(Tally)
        self._readable: Counter[int] = Counter()

    def read(self, batch: Batch, usable: Bools) -> dict[int, Floats]:
        columns = {at: batch.columns[at] for at in self._signals}
        small = {at for at, signal in self._signals.items() if signal in FIELDS and "power" not in signal}
        marks = decimal_marks(columns, small, self._job.settings.decimal)
        values = {}
        for at, signal in self._signals.items():
            found, unreadable = numbers(columns[at], marks[at])
            self._readable[at] += int(np.count_nonzero(~np.isnan(found)))
            if len(bad := np.flatnonzero(unreadable & usable)):
                for tally in (self._unreadable[at], self._job.faults.cells):
                    tally.add(len(bad), batch.lines[bad[0]], columns[at][bad[0]].as_py())
            values[at] = converted(signal, found, self._units.get(at))
        return values

    def require_numbers(self) -> None:
        """One turbine's dead sensor does not spoil a wide table, but is named."""
        for signal in MAIN:
            own = [at for at, name in self._signals.items() if name == signal]
            texts = [at for at in own if self._unreadable[at].count > self._readable[at]]
            for at in texts:
                tally, name = self._unreadable[at], quoted(self._job.header.headings[at].text)
                reason = f"column {name} holds mostly text, like {tally.example}."
                if texts == own:
                    raise BadFileError(
                        f"{reason} Export plain numbers, or name another column in input.columns.{signal}.",
                        tally.line,
                    )
                self._job.faults.remarks.append(reason)
