"""Reader of tables of means, long or wide, into rows in UTC and in the signals' units."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pyarrow as pa

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.ingest.cells import decimal_marks, numbers, squashed
from wind_assets.ingest.extras import ExtraCollector, extra_values
from wind_assets.ingest.job import (
    ROW_KEYS,
    DoubledHours,
    KeyReader,
    TableJob,
    positions_by_group,
    refuse_mixed_series,
)
from wind_assets.ingest.logs import read_states
from wind_assets.ingest.mapping import MAIN, ColumnMap
from wind_assets.ingest.merging import best_of_each_stamp, disagree
from wind_assets.ingest.periods import ENOUGH_STEPS, row_steps, usual_step
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import (
    FIELDS,
    MINUTE,
    SAMPLE,
    SECOND,
    SERIES,
    Records,
    State,
    blank_rows,
    concatenated,
)
from wind_assets.ingest.tables import Batch, Tally
from wind_assets.ingest.units import (
    check_optional_columns,
    check_shares,
    check_units,
    column_units,
    converted,
    energy_form,
    energy_to_power,
)
from wind_assets.ingest.vendors.vendor import LogEntry
from wind_assets.signals import SIGNALS_BY_KEY

_SAMPLE_ROWS = 20_000
_COARSEST = 61 * MINUTE


class RowCollector:
    def __init__(self, job: TableJob, stamps_at_end: bool, names_turbines: bool) -> None:
        self._job, self._stamps_at_end, self._names_turbines = job, stamps_at_end, names_turbines
        self._doubled: DoubledHours[tuple[str, tuple[str, ...]]] = DoubledHours()
        self._steps: dict[str, int] = {}
        self._energy: dict[str, str] = {}
        self._rows = self._conflicts = self._every = self._close_steps = self._far_steps = 0
        self.sample = blank_rows(0)
        """Rows from all over the table, for the checks of its units."""
        self.writes_rows = True
        """False for a table of extra signals only, whose stamps are still checked."""

    def add(self, turbine: str, signals: tuple[str, ...], rows: Records, later: Ints) -> None:
        """Add a turbine's rows. The table has columns for `signals`; `later` is each stamp's later time."""
        if len(rows := self._doubled.others((turbine, signals), rows, later)):
            self._write(turbine, signals, rows)

    def may_repeat_stamps(self) -> bool:
        """Whether a stamp came twice with other values, or may have in different batches."""
        pieces = sorted(
            (piece.turbine, piece.kind, piece.first, piece.last)
            for piece in self._job.record.pieces
            if piece.kind != "extras"
        )
        return bool(self._conflicts) or any(
            turbine == next_turbine and kind == next_kind != "samples" and next_first < last
            for (turbine, kind, _, last), (next_turbine, next_kind, next_first, _) in pairwise(pieces)
        )

    def finish(self) -> None:
        """Write what was kept back, and check the table as a whole."""
        for (turbine, signals), rows in self._doubled.settled():
            self._write(turbine, signals, rows, self._steps.get(turbine, 0))
        # With a turbine column, one repeat of every row is an export with its correction appended.
        tolerated = (3 if self._names_turbines else 0.6) * self._rows
        if self._conflicts > max(tolerated, ENOUGH_STEPS) and self._job.settings.columns.group != "none":
            raise BadFileError(
                "most of its stamps occur several times with different values. If it holds several turbines, "
                "set input.columns.turbine in farm.yaml; if the time of day has a column of its own, set "
                "input.columns.time_of_day."
            )
        if self._far_steps >= 2 * ENOUGH_STEPS and not self._close_steps:
            raise BadFileError(
                "its rows are more than an hour apart, which is not supported. Export 10-minute data, or "
                "list the file under input.ignore in farm.yaml."
            )
        if self._conflicts:
            self._job.faults.remarks.append(
                f"rows that repeat a stamp with other values: {self._conflicts:,}. The most complete row is "
                "used, then the last. If the stamps are in local time, set input.timezone."
            )
        self._job.record.step_seconds = min(self._steps.values(), default=0) // SECOND

    def _write(self, turbine: str, signals: tuple[str, ...], rows: Records, step: int = 0) -> None:
        kept = _unique(rows)
        if len(kept) < len(rows):
            winners = kept.take(np.searchsorted(kept["time"], rows["time"]))
            self._conflicts += int(disagree(rows, winners).sum())
        self._rows += len(kept)
        if not step:
            steps = np.diff(kept["time"])
            self._close_steps += int((steps <= _COARSEST).sum())
            self._far_steps += int((steps > _COARSEST).sum())
            if len(steps) >= ENOUGH_STEPS:
                self._steps[turbine] = usual_step(steps)
        if self._stamps_at_end:
            kept["time"] -= self._periods(turbine, kept, step)
            kept = _unique(kept)
        if self._job.record.from_energy and "power_kw" in signals:
            signals = self._convert_energy(turbine, signals, kept, self._periods(turbine, kept, step))
        if self.writes_rows:
            self._job.writer.add_rows(turbine, signals, kept)
        self.sample = concatenated([self.sample, kept[:: max(len(kept) // 500, 1 << self._every)]])
        if len(self.sample) > _SAMPLE_ROWS:
            self.sample, self._every = self.sample[::2], self._every + 1

    def _periods(self, turbine: str, rows: Records, step: int) -> Ints | int:
        return step or row_steps(rows["time"], self._steps.get(turbine, 0))

    def _convert_energy(
        self, turbine: str, signals: tuple[str, ...], rows: Records, periods: Ints | int
    ) -> tuple[str, ...]:
        """Turn the energy in the rows' power into power, and return the signals that are left in them."""
        kwh = rows["power_kw"]
        form = self._job.settings.energy or self._energy.get(turbine)
        if not form:
            form = self._energy[turbine] = energy_form(kwh, rows["wind_speed_ms"], "counter")
        if form == "per_period":
            rows["power_kw"] = energy_to_power(kwh, periods)
            return signals
        # The reading before the first may be in another file, so a counter is left to the merging.
        readings = np.zeros(len(rows), SAMPLE)
        readings["time"], readings["value"] = rows["time"] + periods * (form == "counter"), kwh
        readings["series"], rows["power_kw"] = SERIES["counter_kwh"], np.nan
        self._job.writer.add_samples(turbine, readings)
        return tuple(name for name in signals if name != "power_kw")


def _unique(rows: Records) -> Records:
    return rows if (np.diff(rows["time"]) > 0).all() else rows.take(best_of_each_stamp(rows))


MARKERS = {"curtailment": State.CURTAILED, "downtime": State.DOWNTIME}
"""State of a row in which such a column, like lost production, is above zero."""
_ROW_FIELDS = FIELDS | {"limit_ordered": "ordered"}
_NUMBERS = {*_ROW_FIELDS, *MARKERS}
_BELOW_THOUSAND = {key for key, signal in SIGNALS_BY_KEY.items() if signal.plausible_range[1] <= 1000}
_LOG_FIELDS = LogEntry._fields
_ROLES = {*_NUMBERS, *_LOG_FIELDS, *ROW_KEYS}


def read_measurements(job: TableJob, mapping: ColumnMap) -> None:
    sole: str | None = None
    if "turbine" not in mapping.columns:
        sole = "all" if mapping.is_wide() else job.sole_turbine(not mapping.missing())
    keys, values = KeyReader(job, mapping.columns, sole), _ValueReader(job, mapping)
    time_key = mapping.headings[mapping.columns["timestamp"]].key
    vendor_stamps_end = time_key in map(squashed, mapping.vendor.end_stamps)
    stamps_at_end = job.settings.stamps == "end" or (vendor_stamps_end and not job.settings.stamps)
    collector = RowCollector(job, stamps_at_end, names_turbines=not sole)
    wanted = list(mapping.positions(*_ROLES))
    collector.writes_rows = not mapping.signals().isdisjoint({*_NUMBERS, *_LOG_FIELDS})
    extras = ExtraCollector(job, mapping, stamps_at_end)
    for number, whole in enumerate(job.header.batches([*wanted, *mapping.extras], job.faults)):
        batch = whole._replace(columns={at: cells for at, cells in whole.columns.items() if at in wanted})
        (times, later), names, name_of, usable = keys.read(batch)
        found, groups = values.read(batch, usable), positions_by_group(name_of, usable)
        for owner, by_key in values.read_extras(whole, usable).items():
            for group in groups:
                turbine = keys.turbine(names[name_of[group[0]]], owner)
                extras.add(turbine, times[group], later[group], {key: v[group] for key, v in by_key.items()})
        if not number:
            check_optional_columns(job, mapping, lambda _, at: found[at])  # noqa: B023 (called at once)
        for owner, columns in mapping.groups().items():
            rows = _assembled(job, batch, columns, found, times)
            signals = tuple(field for signal, field in _ROW_FIELDS.items() if signal in columns)
            for group in groups:
                selected = rows if len(group) == len(rows) else rows.take(group)
                collector.add(keys.turbine(names[name_of[group[0]]], owner), signals, selected, later[group])
    keys.finish()
    values.require_numbers()
    if collector.may_repeat_stamps():
        key_positions = [mapping.columns[role] for role in ROW_KEYS if role in mapping.columns]
        readings = list(mapping.positions(*FIELDS))
        refuse_mixed_series(job, key_positions, readings, wanted, sole in (None, "all"))
    collector.finish()
    extras.finish()
    check_shares(collector.sample["power_kw"], job.record)
    check_units(collector.sample, job.record, job.rated)


def _assembled(
    job: TableJob, batch: Batch, columns: dict[str, int], values: dict[int, Floats], times: Ints
) -> Records:
    rows = blank_rows(len(times))
    rows["time"] = times
    if logged := {role: batch.columns[columns[role]] for role in _LOG_FIELDS if role in columns}:
        states = read_states(logged, job)
        rows["state"], rows["message"] = states.state, states.known_messages()
    for signal, at in columns.items():
        if signal in _ROW_FIELDS:
            rows[_ROW_FIELDS[signal]] = values[at]
        elif signal in MARKERS:
            rows["state"] = np.maximum(rows["state"], (values[at] > 0) * MARKERS[signal])
    return rows


class _ValueReader:
    """Converter of columns to numbers, which counts the cells that are none."""

    def __init__(self, job: TableJob, mapping: ColumnMap) -> None:
        self._job, self._units = job, column_units(job, mapping)
        self._signals, self._extras = mapping.positions(*_NUMBERS), mapping.extras
        self._decimal = job.settings.decimal or "point"
        self._unreadable: dict[int, Tally] = defaultdict(Tally)
        self._readable: Counter[int] = Counter()

    def read(self, batch: Batch, usable: Bools) -> dict[int, Floats]:
        columns = {at: batch.columns[at] for at in self._signals}
        small = {at for at, signal in self._signals.items() if signal in _BELOW_THOUSAND}
        marks = decimal_marks(columns, small, self._job.settings.decimal)
        self._decimal = "comma" if "comma" in marks.values() else self._decimal
        values = {}
        for at, signal in self._signals.items():
            found, unreadable = numbers(columns[at], marks[at])
            self._readable[at] += int(np.count_nonzero(~np.isnan(found)))
            for tally in (self._unreadable[at], self._job.faults.cells):
                tally.add_cells(unreadable & usable, batch.lines, columns[at])
            values[at] = converted(signal, found, self._units.get(at))
        return values

    def read_extras(self, batch: Batch, usable: Bools) -> dict[str | None, dict[str, Floats]]:
        """The extra signals by their heading's turbine, if any, and key. No cell of theirs is an error."""
        columns = {
            at: batch.columns[at] for at in self._extras if not pa.types.is_nested(batch.columns[at].type)
        }
        small = {at for at in columns if self._extras[at].component}
        values: dict[str | None, dict[str, Floats]] = defaultdict(dict)
        marks, unit = decimal_marks(columns, small, self._decimal), self._job.settings.units.temperature
        for at, found in batch.numbers(marks, self._job.faults.cells, usable).items():
            column = self._extras[at]
            values[column.turbine][column.key] = extra_values(column, found, unit)
        return values

    def require_numbers(self) -> None:
        """Refuse a table whose wind or power is mostly text. One such turbine of a wide table is a remark."""
        for signal in MAIN:
            positions = [at for at, name in self._signals.items() if name == signal]
            texts = [at for at in positions if self._unreadable[at].count > self._readable[at]]
            for at in texts:
                tally, name = self._unreadable[at], quoted(self._job.header.headings[at].text)
                reason = f"column {name} holds mostly text, like {tally.example}."
                if texts == positions:
                    raise BadFileError(
                        f"{reason} Export plain numbers, or name another column in input.columns.{signal}.",
                        tally.line,
                    )
                self._job.faults.remarks.append(reason)
