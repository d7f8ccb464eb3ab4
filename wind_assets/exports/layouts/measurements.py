"""A table of measurements, long or wide, as rows in UTC and in the plain format's units."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.exports.cells.calendar import AmbiguousDatesError
from wind_assets.exports.cells.names import as_text, distinct, tidy
from wind_assets.exports.cells.numbers import decimal_marks, numbers
from wind_assets.exports.cells.stamps import Instants
from wind_assets.exports.cells.zones import NO_TIME
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.index import TableRecord
from wind_assets.exports.layouts import units
from wind_assets.exports.layouts.collecting import Collector
from wind_assets.exports.layouts.context import require_readable, sole_turbine, stamp_reader
from wind_assets.exports.layouts.header import Header
from wind_assets.exports.layouts.mapping import Mapping
from wind_assets.exports.pieces import PieceWriter
from wind_assets.exports.rows import CURTAILED, DOWNTIME, RUNNING, STOPPED, Messages, Records, blank_rows
from wind_assets.exports.tables.table import Batch, Faults, Tally
from wind_assets.farm.input_settings import UNITS, Reading

_FIELDS = {
    "wind_speed": "wind_speed_ms",
    "power": "power_kw",
    "temperature": "temperature_c",
    "pitch": "pitch_deg",
    "wind_direction": "wind_direction_deg",
    "wind_speed_std": "wind_speed_std_ms",
    "wind_speed_min": "wind_speed_min_ms",
    "power_limit": "power_limit_kw",
    "rotor_speed": "rotor_speed_rpm",
    "vane": "vane_deg",
}
_LOSSES = {"lost_to_curtailment": CURTAILED, "lost_to_downtime": DOWNTIME}
_STATES = {"curtailed": CURTAILED, "stopped": STOPPED}
MAX_TURBINES = 2_000


def read_measurements(
    header: Header, mapping: Mapping, settings: Reading, record: TableRecord, writer: PieceWriter
) -> Faults:
    reader = _Reader(header, mapping, settings, record, writer.messages)
    collector = Collector(writer, settings.stamps == "end", "turbine" in mapping.columns)
    for turbine, rows, later in reader.rows():
        collector.add(turbine, rows, later)
    require_readable(reader.rows_read, reader.faults)
    reader.require_numbers()
    record.step_seconds = collector.finish(reader.faults)
    reader.check_units(collector.sample())
    return reader.faults


class _Reader:
    def __init__(
        self, header: Header, mapping: Mapping, settings: Reading, record: TableRecord, messages: Messages
    ) -> None:
        self._messages = messages
        self._header, self._mapping, self._settings, self._record = header, mapping, settings, record
        self._stamps = stamp_reader(header, [mapping.columns["timestamp"]], settings)
        used = {at: signal for group in mapping.groups().values() for signal, at in group.items()}
        self._wanted = list(used)
        self._numeric = {at: signal for at, signal in used.items() if signal in _FIELDS or signal in _LOSSES}
        self._units = {
            at: units.unit_of(own, header.headings[at], settings.units) for at, own in self._numeric.items()
        }
        self._unreadable: dict[int, Tally] = defaultdict(Tally)
        self._readable: Counter[int] = Counter()
        self._turbines: set[str] = set()
        self.faults, self.rows_read = Faults(), 0

    def rows(self) -> Iterator[tuple[str, Records, Ints]]:
        """Batch by batch, each turbine's rows in the file's order, and the later reading of their stamps."""
        for batch in self._header.batches(self._wanted, self.faults):
            instants = self._instants(batch)
            names, turbine_of = self._names(batch)
            usable = (instants.earlier != NO_TIME) & (np.array(names) != "")[turbine_of]
            self._count_unusable(batch, usable)
            values = self._values(batch, usable)
            kept = np.flatnonzero(usable)
            kept = kept[np.argsort(turbine_of[kept], kind="stable")]
            cuts = np.flatnonzero(np.diff(turbine_of[kept])) + 1
            for owner, columns in self._mapping.groups().items():
                rows = self._assemble(batch, columns, values, instants.earlier)
                for own in np.split(kept, cuts) if len(kept) else ():
                    yield owner or names[turbine_of[own[0]]], rows.take(own), instants.later[own]
        self._record.date_order = self._stamps.proven_order

    def _instants(self, batch: Batch) -> Instants:
        columns = self._mapping.columns
        stamps = batch.columns[columns["timestamp"]]
        try:
            return self._stamps.read(stamps, batch.columns.get(columns.get("time_of_day", -1)))
        except AmbiguousDatesError as error:
            first = pc.index(pc.match_substring(as_text(stamps), error.example), True).as_py()
            error.line = int(batch.lines[first]) if first >= 0 else None
            raise

    def _names(self, batch: Batch) -> tuple[list[str], Ints]:
        if self._mapping.per_turbine or "turbine" not in self._mapping.columns:
            name = (
                "all"
                if self._mapping.per_turbine
                else sole_turbine(self._header, self._settings, self._record)
            )
            return [name], np.zeros(len(batch.lines), np.int64)
        texts, text_of = distinct(batch.columns[self._mapping.columns["turbine"]])
        places: dict[str, int] = {}
        name_of = np.array([places.setdefault(tidy(text), len(places)) for text in texts])
        self._turbines |= places.keys()
        if len(self._turbines) > MAX_TURBINES:
            raise BadFileError(
                f"its turbine column holds more than the limit of {MAX_TURBINES:,} names. Name the right "
                "column in input.columns.turbine."
            )
        return list(places), name_of[text_of]

    def _count_unusable(self, batch: Batch, usable: Bools) -> None:
        """Empty rows and repeats of the header are no loss, and are not counted."""
        self.rows_read += int(usable.sum())
        at_fault = np.flatnonzero(~usable)
        if not len(at_fault):
            return
        cells = {
            at: pc.utf8_trim_whitespace(as_text(own.take(at_fault))) for at, own in batch.columns.items()
        }
        empty = np.all([_equals(own, "") for own in cells.values()], axis=0)
        repeats = np.array([_equals(own, self._header.headings[at].text) for at, own in cells.items()])
        if (reordered := self._other_headings(cells) & ~repeats.all(axis=0)).any():
            line = int(batch.lines[at_fault[reordered.argmax()]])
            raise BadFileError(
                "a second header has other columns than the first. Split the file there.", line
            )
        lost = np.flatnonzero(~empty & ~repeats.all(axis=0))
        if len(lost):
            example = ", ".join(own[lost[0]].as_py() for own in cells.values())
            self.faults.rows.add(len(lost), batch.lines[at_fault[lost[0]]], example)

    def _other_headings(self, cells: dict[int, pa.Array]) -> Bools:
        """Rows in which a column of numbers holds the heading of another column."""
        texts = {own.text for own in self._header.headings} - {""}
        found = [
            pc.is_in(cells[at], pa.array(texts - {self._header.headings[at].text}, pa.string()))
            for at in self._numeric
        ]
        return np.asarray(np.any([own.to_numpy(zero_copy_only=False) for own in found], axis=0))

    def _values(self, batch: Batch, usable: Bools) -> dict[int, Floats]:
        columns = {at: batch.columns[at] for at in self._numeric}
        small = {at for at, signal in self._numeric.items() if signal in _FIELDS and "power" not in signal}
        marks = decimal_marks(columns, small, self._settings.decimal)
        values = {}
        for at, signal in self._numeric.items():
            found, unreadable = numbers(columns[at], marks[at])
            self._readable[at] += int(np.count_nonzero(~np.isnan(found)))
            if len(bad := np.flatnonzero(unreadable & usable)):
                for tally in (self._unreadable[at], self.faults.cells):
                    tally.add(len(bad), batch.lines[bad[0]], columns[at][bad[0]].as_py())
            values[at] = units.converted(signal, found, self._units[at])
        return values

    def _assemble(
        self, batch: Batch, columns: dict[str, int], values: dict[int, Floats], times: Ints
    ) -> Records:
        rows = blank_rows(len(times))
        rows["time"] = times
        for signal, at in columns.items():
            if signal in _FIELDS:
                rows[_FIELDS[signal]] = values[at]
            elif signal in _LOSSES:
                rows["state"] = np.maximum(rows["state"], np.where(values[at] > 0, _LOSSES[signal], RUNNING))
            elif signal == "logged_state":
                texts, text_of = distinct(batch.columns[at])
                states = np.array([_STATES.get(text.strip().lower(), RUNNING) for text in texts])
                rows["state"] = np.maximum(rows["state"], states[text_of])
        if "logged_message" in columns:
            texts, text_of = distinct(batch.columns[columns["logged_message"]])
            codes = np.array([self._messages.code(tidy(text)) for text in texts])
            rows["message"] = np.where(rows["state"] > RUNNING, codes[text_of], 0)
        return rows

    def require_numbers(self) -> None:
        for at, tally in self._unreadable.items():
            if self._numeric[at] in ("wind_speed", "power") and tally.count > self._readable[at]:
                raise BadFileError(
                    f"column {quoted(self._header.headings[at].text)} holds mostly text, like "
                    f"{tally.example}. Export plain numbers, or name another column in "
                    f"input.columns.{self._numeric[at]}.",
                    tally.line,
                )

    def check_units(self, sample: Records) -> None:
        """Values that speak against their unit are never converted on a guess."""
        positions = {signal: at for at, signal in self._numeric.items()}
        refused = {}
        for signal, likely in units.doubts(sample).items():
            at, chosen = positions[signal], units.set_unit(signal, self._settings.units)
            heading, unit = self._header.headings[at], self._units[at]
            if chosen and heading.unit in (None, chosen):
                continue
            text = (
                f"the values of {quoted(heading.text)} do not look like {unit or units.USUAL_UNITS[signal]}"
                f"{'' if chosen else f' but like {likely}'}. Set input.units.{signal} in farm.yaml to one of "
                f"{', '.join(UNITS[signal])} (under input.files if other files differ)."
            )
            if unit and not chosen and likely == "MW":
                self._record.power_like_mw = True  # Or a small turbine: only its rated power can tell.
            elif unit and not chosen and likely == "F":
                self.faults.remarks.append(text)  # Or a hot site, or a failing sensor.
            else:
                refused[f"units.{signal}"] = text, likely
        if refused:
            suggestions = {setting: likely for setting, (_, likely) in refused.items()}
            raise BadFileError(
                " Also, ".join(text for text, _ in refused.values()), self._header.line, suggestions
            )


def _equals(cells: pa.Array, text: str) -> Bools:
    return np.asarray(pc.equal(pc.utf8_ltrim(cells, "# \ufeff"), text).to_numpy(zero_copy_only=False))
