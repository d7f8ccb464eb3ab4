"""Reader of a historian's long export, with a tag, a time and a value in every row."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.farm.input_settings import ColumnSettings
from wind_assets.ingest.cells import as_text, decimal_marks, distinct, numbers, tidy
from wind_assets.ingest.extras import ExtraCollector, extra_values
from wind_assets.ingest.headings import heading
from wind_assets.ingest.job import (
    ROW_KEYS,
    DoubledHours,
    KeyReader,
    TableJob,
    positions_by_group,
    refuse_mixed_series,
)
from wind_assets.ingest.layouts import HISTORIAN_ROLES, with_unit
from wind_assets.ingest.logs import read_states
from wind_assets.ingest.mapping import (
    MAIN,
    MEASUREMENTS,
    ColumnMap,
    map_table,
    unread_columns,
    unread_optional,
)
from wind_assets.ingest.periods import TEN_MINUTES, row_steps
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import FIELDS, SAMPLE, SERIES, Records, concatenated, in_time_order
from wind_assets.ingest.tables import Batch, Faults
from wind_assets.ingest.units import (
    check_optional_columns,
    check_shares,
    column_units,
    converted,
    energy_form,
    energy_to_power,
)

_GOOD = re.compile(r"|good.*|ok|true|valid|normal|gut|bonne|buen[oa]|boa|良好|正常")
_BAD = re.compile(
    r"bad.*|uncertain.*|false|invalid|questionable|doubtful|suspect|stale|error|.*fail.*|.*timeout|no data|"
    r"schlecht"
)
_OPC_GOOD = range(192, 220)
_OPC_UA_UNCERTAIN = 1 << 30


def good_flags(flags: Collection[str], setting: Sequence[str] | None) -> set[str]:
    """The flags that mean good. They are judged together, as 0 is bad in OPC and good in OPC UA."""
    if setting:
        return {flag for flag in flags if flag.lower() in map(str.lower, setting)}
    codes = {flag: int(float(flag)) for flag in flags if re.fullmatch(r"-?\d{1,12}(?:\.0*)?", flag)}
    good_codes = _good_codes(set(codes.values()))
    words = [flag for flag in flags if flag not in codes]
    good_words = {word for word in words if _GOOD.fullmatch(word.lower())}
    if good_codes is None or not all(word in good_words or _BAD.fullmatch(word.lower()) for word in words):
        raise BadFileError(
            f"it is not clear which of its quality flags {', '.join(map(quoted, sorted(flags)[:10]))} mean "
            "good. List those in input.good_quality in farm.yaml."
        )
    return good_words | {flag for flag, code in codes.items() if code in good_codes}


def _good_codes(codes: set[int]) -> Collection[int] | None:
    if codes.intersection(_OPC_GOOD):
        return _OPC_GOOD
    if 100 in codes and max(codes) == 100:
        return {100}
    if all(code == 0 or abs(code) >= _OPC_UA_UNCERTAIN for code in codes):
        return {0}
    return codes if codes == {1} else None


MAX_TAGS = 50_000


def read_tags(job: TableJob, columns: dict[str, int]) -> tuple[ColumnMap, dict[str, int], set[str]]:
    """The map of a table's tags, each tag's position in that map, and the quality flags that mean good."""
    units: dict[str, str] = {}
    flags: set[str] = set()
    described = {role: columns[role] for role in ("tag", "unit") if role in columns}
    wanted = [columns[role] for role in ("tag", "unit", "quality") if role in columns]
    for batch in job.header.batches(wanted, Faults()):
        cells = pa.table({role: as_text(batch.columns[at]) for role, at in described.items()})
        for found in cells.group_by(list(described), use_threads=False).aggregate([]).to_pylist():
            units[found["tag"]] = units.get(found["tag"]) or found.get("unit", "")
        if "quality" in columns:
            flags.update(map(tidy, distinct(batch.columns[columns["quality"]])[0]))
        if max(len(units), len(flags)) > MAX_TAGS:
            raise BadFileError(
                f"more than {MAX_TAGS:,} tags or quality flags are not supported. Export fewer."
            )
    headings = list(dict.fromkeys(with_unit(heading(tag), unit) for tag, unit in sorted(units.items())))
    places = {tag: at for at, tag in enumerate(headings)}
    of_tags = ColumnSettings(**job.settings.columns.model_dump(exclude=set(HISTORIAN_ROLES)))
    settings = job.settings.model_copy(update={"columns": of_tags})
    mapping = map_table(headings, settings, may_be_wide="turbine" not in columns)
    if headings and not (mapping.signals() & {*MEASUREMENTS, "status"} or mapping.extras):
        raise BadFileError(
            f"none of its tags is known, such as {', '.join(quoted(tag.text) for tag in headings[:6])}. "
            "Name them in input.columns.wind_speed and input.columns.power in farm.yaml, like "
            '"{turbine}.AI_017".'
        )
    if "quality" in columns:
        flags.discard(job.header.headings[columns["quality"]].text)
    positions = {tag: places[with_unit(heading(tag), unit)] for tag, unit in units.items()}
    return mapping, positions, good_flags(flags, job.settings.good_quality)


_SERIES_OF = FIELDS | {"status": "state", "limit_ordered": "ordered"}


def read_historian(job: TableJob, columns: dict[str, int]) -> None:
    reader = _SampleReader(job, columns)
    for number, batch in enumerate(job.header.batches(list(columns.values()), job.faults)):
        reader.add(batch, is_first=not number)
    reader.finish()


class _SampleReader:
    def __init__(self, job: TableJob, columns: dict[str, int]) -> None:
        mapping, self._positions, self._good_flags = read_tags(job, columns)
        self._job, self._columns, self._mapping = job, columns, mapping
        self._units = column_units(job, mapping) | dict.fromkeys(mapping.positions("limit_ordered"))
        lacks_one = len(mapping.signals().intersection(MAIN)) == 1
        job.record.unread = unread_columns(mapping, any_heading=lacks_one)
        job.record.look_alikes = unread_optional(mapping)
        job.record.mapped = job.record.mapped + mapping.from_settings
        sole = None if "turbine" in columns else "all" if mapping.is_wide() else job.sole_turbine(False)
        keys = [columns[role] for role in (*ROW_KEYS, "tag") if role in columns]
        refuse_mixed_series(job, keys, [columns["value"]], columns.values(), sole in (None, "all"))
        self._keys = KeyReader(job, columns, sole)
        self._doubled: DoubledHours[tuple[str, str]] = DoubledHours()
        self._extras = ExtraCollector(job, mapping, job.settings.stamps == "end")
        self._energy: dict[str, str] = {}
        self._read = self._bad = 0

    def add(self, batch: Batch, is_first: bool) -> None:
        (times, later), names, name_of, usable = self._keys.read(batch)
        texts, text_of = distinct(batch.columns[self._columns["tag"]])
        tag_of = np.array([self._positions[text] for text in texts])[text_of]
        values, good = self._values(batch, usable & np.isin(tag_of, list(self._units))), self._good(batch)
        if is_first:
            check_optional_columns(
                self._job,
                self._mapping,
                lambda signal, at: converted(signal, values[good & (tag_of == at)], self._units[at]),
            )
        uses = defaultdict(list)
        for owner, columns in self._mapping.groups().items():
            for signal in columns.keys() & _SERIES_OF.keys():
                uses[columns[signal]].append((owner, signal))
        found: dict[str, dict[str, Records]] = defaultdict(dict)
        for rows in positions_by_group(tag_of * len(names) + name_of, usable & np.isin(tag_of, list(uses))):
            self._read, self._bad = self._read + len(rows), self._bad + int((~good[rows]).sum())
            for owner, signal in uses[tag_of[rows[0]]]:
                turbine = self._keys.turbine(names[name_of[rows[0]]], owner)
                samples = np.zeros(len(rows), SAMPLE)
                samples["time"] = times[rows]
                if signal == "status":
                    statuses = batch.columns[self._columns["value"]].take(rows)
                    states = read_states({"status": statuses}, self._job)
                    samples["value"], samples["message"] = states.state, states.known_messages()
                else:
                    samples["value"] = converted(signal, values[rows], self._units[tag_of[rows[0]]])
                samples["value"][~good[rows]] = np.nan
                found[turbine][signal] = self._doubled.others((turbine, signal), samples, later[rows])
        self._write(found)
        extras = self._mapping.extras
        wanted = usable & np.isin(tag_of, list(extras))
        extra = np.where(good, self._values(batch, wanted, never_refuse=True), np.nan)
        for rows in positions_by_group(tag_of * len(names) + name_of, wanted):
            column = extras[tag_of[rows[0]]]
            turbine = self._keys.turbine(names[name_of[rows[0]]], column.turbine)
            readings = extra_values(column, extra[rows], self._job.settings.units.temperature)
            self._extras.add(turbine, times[rows], later[rows], {column.key: readings})

    def finish(self) -> None:
        for (turbine, signal), samples in self._doubled.settled():
            self._write({turbine: {signal: samples}})
        self._extras.finish()
        self._keys.finish()
        if self._read and self._bad == self._read:
            raise BadFileError(
                "none of its values has good quality. List the good flags in input.good_quality."
            )
        if self._bad:
            self._job.faults.remarks.append(f"values of bad quality, read as missing: {self._bad:,}.")

    def _values(self, batch: Batch, wanted: Bools, never_refuse: bool = False) -> Floats:
        cells = batch.columns[self._columns["value"]].filter(pa.array(wanted))
        values = np.full(len(wanted), np.nan)
        mark = decimal_marks({0: cells}, {0} if never_refuse else set(), self._job.settings.decimal)[0]
        values[wanted], unreadable = numbers(cells, mark)
        self._job.faults.cells.add_cells(unreadable, batch.lines[wanted], cells)
        return values

    def _good(self, batch: Batch) -> Bools:
        if "quality" not in self._columns:
            return np.ones(len(batch.lines), bool)
        flags, flag_of = distinct(batch.columns[self._columns["quality"]])
        return np.asarray(np.array([tidy(flag) in self._good_flags for flag in flags])[flag_of])

    def _write(self, found: dict[str, dict[str, Records]]) -> None:
        """Write samples, which are given by turbine and signal."""
        for turbine, signals in found.items():
            by_signal = {name: in_time_order(samples) for name, samples in signals.items() if len(samples)}
            for signal, samples in by_signal.items():
                samples["series"] = SERIES[_SERIES_OF[signal]]
                if signal == "power":
                    check_shares(samples["value"], self._job.record)
                if self._job.settings.stamps == "end":
                    # A sample at a moment has no period to be moved through.
                    steps = _steps(samples)
                    is_mean = (steps >= TEN_MINUTES) & (samples["time"] % (TEN_MINUTES // 2) == 0)
                    samples["time"] -= steps * is_mean
            if self._job.record.from_energy and "power" in by_signal:
                self._convert_energy(turbine, by_signal["power"], by_signal.get("wind_speed"))
            if by_signal:
                self._job.writer.add_samples(turbine, concatenated(list(by_signal.values())))

    def _convert_energy(self, turbine: str, energy: Records, wind: Records | None) -> None:
        form = self._job.settings.energy or self._energy.get(turbine)
        if not form:
            usual = "counter" if self._job.settings.stamps == "end" else "counter_at_start"
            wind_ms = np.full(len(energy), np.nan)
            if wind is not None:
                wind_ms = np.interp(energy["time"], wind["time"], wind["value"])
            form = self._energy[turbine] = energy_form(energy["value"], wind_ms, usual)
        if form == "per_period":
            energy["value"] = energy_to_power(energy["value"], _steps(energy))
        else:
            energy["time"] += _steps(energy) * (form == "counter")
            energy["series"] = SERIES["counter_kwh"]


def _steps(samples: Records) -> Ints:
    times, time_of = np.unique(samples["time"], return_inverse=True)
    return row_steps(times)[time_of]
