"""A historian's long export has one tag, time and value in each row, and is read as samples."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.farm.input_settings import ColumnSettings
from wind_assets.ingest.cells import as_text, decimal_marks, distinct, numbers, tidy
from wind_assets.ingest.headings import converted, heading
from wind_assets.ingest.job import ROW_KEYS, DoubledHours, KeyReader, TableJob, positions_by_group
from wind_assets.ingest.layouts import HISTORIAN_ROLES, with_unit
from wind_assets.ingest.logs import read_states
from wind_assets.ingest.mapping import MAIN, MEASUREMENTS, ColumnMap, map_columns, unread_columns
from wind_assets.ingest.periods import TEN_MINUTES, row_steps
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import FIELDS, SAMPLE, SERIES, Records, concatenated
from wind_assets.ingest.series import refuse_mixed_series
from wind_assets.ingest.tables import Batch, Faults
from wind_assets.ingest.units import (
    check_shares,
    column_units,
    counter_form,
    energy_to_power,
    is_counter,
    settle_direction,
    settle_limit,
)

# --- Which of a historian's quality flags mean that a value can be used ---


_GOOD = re.compile(r"|good.*|ok|true|valid|normal|gut|bonne|buen[oa]|boa|良好|正常")
_BAD = re.compile(
    r"bad.*|uncertain.*|false|invalid|questionable|doubtful|suspect|stale|error|.*fail.*|.*timeout|no data|"
    r"schlecht"
)
_OPC_GOOD = range(192, 220)
_OPC_UA_UNCERTAIN = 1 << 30


def good_flags(flags: Collection[str], setting: Sequence[str] | None) -> set[str]:
    """Return the flags that mean good. They are judged together, as 0 is bad in OPC and good in OPC UA."""
    if setting:
        return {flag for flag in flags if flag.lower() in {own.lower() for own in setting}}
    codes = {flag: int(float(flag)) for flag in flags if re.fullmatch(r"-?\d{1,12}(?:\.0*)?", flag)}
    good_codes = _good_codes(set(codes.values()))
    words = [flag for flag in flags if flag not in codes]
    if good_codes is None or not all(
        _GOOD.fullmatch(own.lower()) or _BAD.fullmatch(own.lower()) for own in words
    ):
        raise BadFileError(
            f"it is not clear which of its quality flags {', '.join(map(quoted, sorted(flags)[:10]))} mean "
            "good. List those in input.good_quality in farm.yaml."
        )
    return {own for own in words if _GOOD.fullmatch(own.lower())} | {
        own for own in codes if codes[own] in good_codes
    }


def _good_codes(codes: set[int]) -> Collection[int] | None:
    if codes.intersection(_OPC_GOOD):
        return _OPC_GOOD
    if 100 in codes and max(codes) == 100:
        return {100}
    if all(code == 0 or abs(code) >= _OPC_UA_UNCERTAIN for code in codes):
        return {0}
    return codes if codes == {1} else None


# --- Tags, which are mapped as if they were headings ---


MAX_TAGS = 50_000


@dataclass
class Tags:
    positions: dict[str, int]
    """Each tag, as the file spells it, has this position in the mapping."""
    mapping: ColumnMap
    good: set[str]
    """A value can be used if it has one of these quality flags."""


def read_tags(job: TableJob, columns: dict[str, int]) -> Tags:
    """Go through the table once for its tags, their units and its quality flags."""
    units: dict[str, str] = {}
    flags: set[str] = set()
    described = {role: columns[role] for role in ("tag", "unit") if role in columns}
    for batch in job.header.batches(
        [columns[r] for r in ("tag", "unit", "quality") if r in columns], Faults()
    ):
        cells = pa.table({role: as_text(batch.columns[at]) for role, at in described.items()})
        for found in cells.group_by(list(described), use_threads=False).aggregate([]).to_pylist():
            units[found["tag"]] = units.get(found["tag"]) or found.get("unit", "")
        flags.update(
            map(tidy, distinct(batch.columns[columns["quality"]])[0]) if "quality" in columns else ()
        )
        if max(len(units), len(flags)) > MAX_TAGS:
            raise BadFileError(
                f"more than {MAX_TAGS:,} tags or quality flags are not supported. Export fewer."
            )
    headings = list(dict.fromkeys(with_unit(heading(tag), unit) for tag, unit in sorted(units.items())))
    places = {own: at for at, own in enumerate(headings)}
    settings = ColumnSettings(**job.settings.columns.model_dump(exclude=set(HISTORIAN_ROLES)))
    mapping = map_columns(headings, settings, may_be_wide="turbine" not in columns)
    if headings and not mapping.signals() & {*MEASUREMENTS, "status"}:
        raise BadFileError(
            f"none of its tags is known, such as {', '.join(quoted(own.text) for own in headings[:6])}. "
            "Name them in input.columns.wind_speed and input.columns.power in farm.yaml, like "
            '"{turbine}.AI_017".'
        )
    if "quality" in columns:
        flags.discard(job.header.headings[columns["quality"]].text)
    positions = {tag: places[with_unit(heading(tag), unit)] for tag, unit in units.items()}
    return Tags(positions, mapping, good_flags(flags, job.settings.good_quality))


# --- Reading the samples ---


_SERIES_OF = FIELDS | {"status": "state", "limit_ordered": "ordered"}

Batched = dict[str, dict[str, Records]]
"""A batch's samples are kept by turbine and signal."""


def read_historian(job: TableJob, columns: dict[str, int]) -> None:
    reader = _SampleReader(job, columns)
    for number, batch in enumerate(job.header.batches(list(columns.values()), job.faults)):
        reader.add(batch, is_first=not number)
    reader.finish()


class _SampleReader:
    def __init__(self, job: TableJob, columns: dict[str, int]) -> None:
        self._job, self._columns, self._tags = job, columns, read_tags(job, columns)
        mapping = self._tags.mapping
        flags = [own["limit_ordered"] for own in mapping.groups().values() if "limit_ordered" in own]
        self._units = column_units(job, mapping) | dict.fromkeys(flags)
        lacks_one = len(mapping.signals().intersection(MAIN)) == 1
        job.record.unread = unread_columns(mapping, any_heading=lacks_one)
        job.record.mapped = job.record.mapped + mapping.from_settings
        sole = None if "turbine" in columns else "all" if mapping.per_turbine else job.sole_turbine(False)
        keys = [columns[role] for role in (*ROW_KEYS, "tag") if role in columns]
        refuse_mixed_series(job, keys, [columns["value"]], columns.values(), sole in (None, "all"))
        self._keys = KeyReader(job, columns, sole)
        self._doubled: DoubledHours[tuple[str, str]] = DoubledHours()
        self._energy: dict[str, str] = {}
        self._read = self._bad = 0

    def add(self, batch: Batch, is_first: bool) -> None:
        (times, later), names, name_of, usable = self._keys.read(batch)
        texts, text_of = distinct(batch.columns[self._columns["tag"]])
        tag_of = np.array([self._tags.positions[text] for text in texts])[text_of]
        values, good = self._values(batch, usable & np.isin(tag_of, list(self._units))), self._good(batch)
        if is_first:
            self._settle_doubtful_tags(tag_of[good], values[good])
        uses = defaultdict(list)
        for owner, own_columns in self._tags.mapping.groups().items():
            for signal in own_columns.keys() & _SERIES_OF.keys():
                uses[own_columns[signal]].append((owner, signal))
        found: Batched = defaultdict(dict)
        for own in positions_by_group(tag_of * len(names) + name_of, usable & np.isin(tag_of, list(uses))):
            self._read, self._bad = self._read + len(own), self._bad + int((~good[own]).sum())
            for owner, signal in uses[tag_of[own[0]]]:
                turbine = self._keys.turbine(names[name_of[own[0]]], owner)
                samples = np.zeros(len(own), SAMPLE)
                samples["time"] = times[own]
                if signal == "status":
                    states = read_states(
                        {"status": batch.columns[self._columns["value"]].take(own)}, self._job
                    )
                    samples["value"], samples["message"] = states.state, states.known_messages()
                else:
                    samples["value"] = converted(signal, values[own], self._units[tag_of[own[0]]])
                samples["value"][~good[own]] = np.nan
                found[turbine][signal] = self._doubled.others((turbine, signal), samples, later[own])
        self._write(found)

    def finish(self) -> None:
        for (turbine, signal), samples in self._doubled.settled():
            self._write({turbine: {signal: samples}})
        self._keys.finish()
        if self._read and self._bad == self._read:
            raise BadFileError(
                "none of its values has good quality. List the good flags in input.good_quality."
            )
        if self._bad:
            self._job.faults.remarks.append(f"values of bad quality, read as missing: {self._bad:,}.")

    def _settle_doubtful_tags(self, tag_of: Ints, values: Floats) -> None:
        def all_of(signal: str) -> Floats:
            tags = {own[signal] for own in mapping.groups().values() if signal in own}
            return np.concatenate(
                [values[:0], *(converted(signal, values[tag_of == at], self._units[at]) for at in tags)]
            )

        mapping = self._tags.mapping
        settle_direction(self._job, mapping, all_of("wind_direction"))
        settle_limit(self._job, mapping, all_of("power_limit"), all_of("power"))

    def _values(self, batch: Batch, wanted: Bools) -> Floats:
        cells = batch.columns[self._columns["value"]].filter(pa.array(wanted))
        values = np.full(len(wanted), np.nan)
        values[wanted], unreadable = numbers(
            cells, decimal_marks({0: cells}, set(), self._job.settings.decimal)[0]
        )
        if len(bad := np.flatnonzero(unreadable)):
            self._job.faults.cells.add(len(bad), batch.lines[wanted][bad[0]], cells[bad[0]].as_py())
        return values

    def _good(self, batch: Batch) -> Bools:
        if "quality" not in self._columns:
            return np.ones(len(batch.lines), bool)
        flags, flag_of = distinct(batch.columns[self._columns["quality"]])
        return np.asarray(np.array([tidy(flag) in self._tags.good for flag in flags])[flag_of])

    def _write(self, found: Batched) -> None:
        for turbine, signals in found.items():
            own = {
                s: samples.take(np.argsort(samples["time"], kind="stable"))
                for s, samples in signals.items()
                if len(samples)
            }
            for signal, samples in own.items():
                samples["series"] = SERIES[_SERIES_OF[signal]]
                check_shares(signal, samples["value"], self._job.record)
                if self._job.settings.stamps == "end":
                    # A sample at a moment has no period to be moved through.
                    steps = _steps(samples)
                    samples["time"] -= np.where(
                        (steps >= TEN_MINUTES) & (samples["time"] % (TEN_MINUTES // 2) == 0), steps, 0
                    )
            if self._job.record.from_energy and "power" in own:
                self._convert_energy(turbine, own["power"], own.get("wind_speed"))
            if own:
                self._job.writer.add_samples(turbine, concatenated(list(own.values())))

    def _convert_energy(self, turbine: str, energy: Records, wind: Records | None) -> None:
        form = self._job.settings.energy or self._energy.get(turbine)
        if not form:
            form = "counter" if self._job.settings.stamps == "end" else "counter_at_start"
            if wind is not None:
                form = counter_form(
                    energy["value"], np.interp(energy["time"], wind["time"], wind["value"]), form
                )
            form = self._energy[turbine] = form if is_counter(energy["value"]) else "per_period"
        if form == "per_period":
            energy["value"] = energy_to_power(energy["value"], _steps(energy))
        else:
            energy["time"] += _steps(energy) * (form == "counter")
            energy["series"] = SERIES["counter_kwh"]


def _steps(samples: Records) -> Ints:
    times, time_of = np.unique(samples["time"], return_inverse=True)
    return row_steps(times)[time_of]
