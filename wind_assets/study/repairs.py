"""These tables of the study say how well a change is measured, a repair followed and a loss diagnosed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal, Self

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.arrays import Bools
from wind_assets.diagnosis.change import Change
from wind_assets.diagnosis.repair_outcome import LOOKS
from wind_assets.farm.settings import Period
from wind_assets.files import digest, sql
from wind_assets.monitoring.identity import IncidentSpan
from wind_assets.months import month_of, months_between
from wind_assets.pipeline.annotations.analyses import PERIOD_DAYS, diagnose, judge_repair
from wind_assets.pipeline.annotations.filling import STAGES_READ
from wind_assets.pipeline.comparing import bounds, compare_upgrade, days_after, days_before
from wind_assets.pipeline.derived import fill_derived_table
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.scada.source import Source
from wind_assets.storage.partition import Key, MemoryStore
from wind_assets.study.bench import Bench, evenly_chosen

# --- What work on a turbine, or a fault with a visible cause, does to its raw rows ---


# The change of `below_rated` fades out between these shares of rated power.
_FADING = (0.6, 0.95)


@dataclass(frozen=True)
class Alteration:
    """This is a change to one turbine's signals."""

    power_pct: float = 0.0
    wind_pct: float = 0.0
    pitch_deg: float = 0.0
    vane_deg: float = 0.0
    rotor_speed_pct: float = 0.0
    cap: float = np.inf
    """Power is held under this share of rated."""
    start_ms: float = 0.0
    """The turbine makes no power in less wind than this."""
    below_rated: bool = False
    """Rated power stays as it is, as after work on the blades or the yaw."""
    only: Literal["direction", "hour", "temperature"] | None = None
    """The change is confined to winds from 180° to 240°, to 21:00 to 05:00, or to the warmest quarter."""


def altered(rows: pd.DataFrame, change: Alteration, days: Period, rated_power_kw: float) -> pd.DataFrame:
    """Return a copy of one turbine's raw rows, with the change on those days."""
    day, power = rows["timestamp"].to_numpy().astype("datetime64[D]"), rows["power_kw"].to_numpy()
    inside = (day >= np.datetime64(days.start)) & (day <= np.datetime64(days.end))
    inside &= _where_it_applies(rows, change, inside)
    strength = np.interp(power / rated_power_kw, _FADING, (1, 0)) if change.below_rated else 1.0
    changed = np.minimum(power * (1 + strength * change.power_pct / 100), change.cap * rated_power_kw)
    changed = np.where(rows["wind_speed_ms"] < change.start_ms, 0, changed)
    return rows.assign(
        power_kw=np.where(inside & (power > 0), changed, power),
        rotor_speed_rpm=rows["rotor_speed_rpm"] * (1 + inside * change.rotor_speed_pct / 100),
        wind_speed_ms=rows["wind_speed_ms"] * (1 + inside * change.wind_pct / 100),
        pitch_deg=rows["pitch_deg"] + inside * change.pitch_deg,
        vane_deg=rows["vane_deg"] + inside * change.vane_deg,
    )


def _where_it_applies(rows: pd.DataFrame, change: Alteration, inside: Bools) -> Bools:
    match change.only:
        case "direction":
            applies = (rows["wind_direction_deg"] % 360).between(180, 240)
        case "hour":
            applies = ~rows["timestamp"].dt.hour.between(5, 20)
        case "temperature":
            applies = rows["temperature_c"] > rows["temperature_c"][inside].quantile(0.75)
        case None:
            return inside
    return np.asarray(applies, dtype=bool)


# --- A farm's tables in memory, in which one turbine's raw rows can be altered and cleaned again ---


Changes = Sequence[tuple[Alteration, Period]]


def altered_engine(engine: Engine, turbine: str, changes: Changes) -> Engine:
    """Return the pipeline on one turbine's altered rows. It computes only what differs from `engine`."""
    farm, store = engine.plan.farm, engine.store
    source = _AlteredSource(engine.plan.source, turbine, changes, farm.spec(turbine).rated_power_kw)
    return Engine(Plan(farm, source), MemoryStore(store if isinstance(store, MemoryStore) else None))


class RepairBench:
    """This bench has an engine's tables in DuckDB, where one turbine's rows can be altered.

    The verdicts then stay as they were. Here they only say which neighbours to leave out.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine, self.farm = engine, engine.plan.farm
        self.tables = duckdb.connect(config={"threads": 1})
        for stage in STAGES_READ:
            self.tables.execute(sql(f"tables/{stage}"))
            for turbine in engine.plan.turbines:
                self._insert(engine, stage, turbine, engine.plan.months)
        self.tables.execute(sql("tables/findings"))
        fill_derived_table(self.tables, "findings")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.tables.close()

    def cases(self, days_before: int, days_after: int, most: int) -> list[tuple[str, date]]:
        """Return at most `most` turbines and dates, from every 15th day with so many days on each side."""
        plan, cases = self.engine.plan, []
        for turbine in plan.turbines:
            first = max(plan.spans[turbine][0], self.farm.start) + timedelta(days_before)
            last = min(plan.spans[turbine][1], plan.last_day) - timedelta(days_after)
            cases += [(turbine, first + timedelta(days)) for days in range(0, (last - first).days + 1, 15)]
        # They are put in order of date, so that few cases still cover all seasons.
        cases.sort(key=lambda case: case[1])
        return evenly_chosen(cases, most)

    def has(self, signal: str) -> bool:
        """Say whether the exports have this column of `raw_scada`."""
        return self.tables.execute(f"SELECT count({signal}) FROM raw_scada").fetchall() != [(0,)]

    @contextmanager
    def altering(self, turbine: str, changes: Changes) -> Iterator[None]:
        """Within the block, `tables` holds the turbine's altered rows."""
        engine = altered_engine(self.engine, turbine, changes)
        months = months_between(min(days.start for _, days in changes), max(days.end for _, days in changes))
        self.tables.execute("BEGIN")
        try:
            for stage in ("raw_scada", "cleaned_bins"):
                which = "turbine = ? AND date_trunc('month', timestamp) BETWEEN ? AND ?"
                self.tables.execute(f"DELETE FROM {stage} WHERE {which}", [turbine, months[0], months[-1]])
                self._insert(engine, stage, turbine, months)
            yield
        finally:
            self.tables.execute("ROLLBACK")

    def _insert(self, engine: Engine, stage: str, turbine: str, months: Sequence[date]) -> None:
        rows = pa.concat_tables(engine.partition(Key(stage, turbine, month)).table for month in months)
        self.tables.from_arrow(rows).insert_into(stage)


@dataclass(frozen=True)
class _AlteredSource:
    source: Source
    turbine: str
    changes: Changes
    rated_power_kw: float

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        return self.source.spans()

    def digest(self, turbine: str, month: date, columns: Sequence[str] | None = None) -> str:
        content, changes = self.source.digest(turbine, month, columns), self._changes(turbine, month)
        return digest(content, changes) if content and changes else content

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        rows = self.source.rows(turbine, month)
        for change, days in self._changes(turbine, month):
            rows = altered(rows, change, days, self.rated_power_kw)
        return rows

    def _changes(self, turbine: str, month: date) -> Changes:
        own = self.changes if turbine == self.turbine else []
        return [(change, days) for change, days in own if month_of(days.start) <= month <= days.end]


# --- How well `wind-assets compare` measures a change, and how often a repair's outcome is right ---


_DAYS, _DAYS_BEFORE = 90, (365, 180)
_UNTOUCHED_CASES, _FEWER_CASES, _INJECTED_CASES = 80, 40, 16
_SIZES_PCT = (-5, 3, 10)
_ANEMOMETER_PCT = 4
_INCIDENT_DAYS = 45
# Each repair has its loss in per cent, what is left of that afterwards, and the right outcome.
_REPAIRS = (
    (5, 0, "recovered"),
    (10, 0, "recovered"),
    (10, 10, "not_recovered"),
    (20, 0, "recovered"),
    (20, 10, "partly"),
    (20, 20, "not_recovered"),
)


@dataclass(frozen=True)
class _Design:
    """A design is one way to measure a change: on which days and turbines, with neighbours or `alone`."""

    days_before: int
    days_after: int = _DAYS
    turbines: int = 1
    alone: bool = False


def change_table(bench: RepairBench) -> pd.DataFrame:
    """Return one row for each kind of change: the bias, the interval's width, and how often that holds.

    The earlier period is a year where the history allows it, and else half a year or 90 days.
    """
    longest = next((days for days in _DAYS_BEFORE if bench.cases(days, _DAYS, 1)), _DAYS)
    untouched = {
        "untouched": [_Design(longest), _Design(_DAYS), _Design(longest, 30), _Design(longest, 10)],
        "untouched, two turbines pooled": [_Design(longest, turbines=2)]
        * (len(bench.engine.plan.turbines) > 2),
        "untouched, without neighbours": [_Design(longest, alone=True), _Design(_DAYS, alone=True)],
    }
    rows = []
    for name, designs in untouched.items():
        for design in dict.fromkeys(designs):
            most = _UNTOUCHED_CASES if design == _Design(longest) else _FEWER_CASES
            cases = bench.cases(design.days_before, _DAYS, most)
            rows.append(_scores(name, design, [(_estimate(bench, *case, design), 0.0) for case in cases]))
    changes = {f"power {size:+}%": Alteration(size) for size in _SIZES_PCT}
    for size in _SIZES_PCT:
        # The reading moves so as to hide the change from the turbine's own curve.
        wind_pct = _ANEMOMETER_PCT * int(np.sign(size))
        changes[f"power {size:+}%, anemometer {wind_pct:+}%"] = Alteration(size, wind_pct)
    changes["power +10% below rated only"] = Alteration(10, below_rated=True)
    design, cases = _Design(longest), bench.cases(longest, _DAYS, _INJECTED_CASES)
    for name, change in changes.items():
        rows.append(_scores(name, design, [_injected(bench, *case, design, change) for case in cases]))
    return pd.DataFrame([row for row in rows if row])


def outcome_table(bench: RepairBench) -> pd.DataFrame:
    """Return a row for each repair of a 45-day loss: its outcomes, and the days until they came."""
    rows = []
    for loss, left, right in _REPAIRS:
        cases = bench.cases(_DAYS + _INCIDENT_DAYS, LOOKS[-1], _INJECTED_CASES)
        if followed := [_followed(bench, *case, loss, left) for case in cases]:
            counts = Counter(outcome for outcome, _ in followed)
            rows.append(
                {"loss_pct": loss, "left_pct": left, "cases": len(cases), "right": counts[right] / len(cases)}
                | {name: counts[name] for name in ("recovered", "partly", "not_recovered", "undetermined")}
                | {"median_days": np.median([days for _, days in followed])}
            )
    return pd.DataFrame(rows)


def _estimate(bench: RepairBench, turbine: str, day: date, design: _Design) -> Change | None:
    """Measure as `compare` does. Further turbines of a pool are the next ones by name."""
    names = bench.engine.plan.turbines
    pool = [names[(names.index(turbine) + step) % len(names)] for step in range(design.turbines)]
    periods = days_before(day, design.days_before), days_after(day, design.days_after)
    found = compare_upgrade(
        bench.tables, bench.farm, pool, *periods, healthy_earlier=pool, alone=design.alone
    )
    return found.upgrade.change


def _injected(
    bench: RepairBench, turbine: str, day: date, design: _Design, change: Alteration
) -> tuple[Change | None, float]:
    """Return the estimate, and the true change in energy in per cent."""
    after = days_after(day, _DAYS)
    query = "SELECT sum(greatest(power_kw, 0)) FROM raw_scada WHERE turbine = $turbine AND "
    energy = query + "timestamp >= $first AND timestamp < $stop", bounds(after) | {"turbine": turbine}
    ((untouched,),) = bench.tables.execute(*energy).fetchall()
    with bench.altering(turbine, [(change, after)]):
        ((changed,),) = bench.tables.execute(*energy).fetchall()
        true_pct = 100 * (changed / untouched - 1) if untouched else np.nan
        return _estimate(bench, turbine, day, design), true_pct


def _scores(name: str, design: _Design, found: list[tuple[Change | None, float]]) -> dict[str, object]:
    known = [(one.change_pct, one.low_pct, one.high_pct, truth) for one, truth in found if one]
    if not known:
        return {}
    estimate, low, high, truth = np.array(known).T
    return {
        "change": name,
        "days_before": design.days_before,
        "days_after": design.days_after,
        "cases": len(known),
        "bias_points": np.mean(estimate - truth),
        "rms_error_points": np.sqrt(np.mean((estimate - truth) ** 2)),
        "interval_holds_truth": np.mean((low <= truth) & (truth <= high)),
        "called_a_change": np.mean((low > 0) | (high < 0)),
        "median_half_width_points": np.median(high - low) / 2,
    }


def _followed(bench: RepairBench, turbine: str, day: date, loss: float, left: float) -> tuple[str, int]:
    faulty = Period(start=day - timedelta(_INCIDENT_DAYS), end=day)
    incident = IncidentSpan(turbine, faulty.start, faulty.start, day, loss, "underperformance")
    changes = [(Alteration(-loss), faulty), (Alteration(-left), days_after(day, LOOKS[-1]))]
    with bench.altering(turbine, changes):
        looks = ((judge_repair(bench.tables, bench.farm, incident, day, n)["outcome"], n) for n in LOOKS)
        return next(look for look in looks if look[0] != "too_early")


# --- How often the diagnosis names the signal that was moved, and how often one that was not ---


_CASES = 24
_SHORT_DAYS, _LONG_DAYS = 10, 60
_COLUMNS = {
    "pitch": "pitch_deg",
    "rotor_speed": "rotor_speed_rpm",
    "vane": "vane_deg",
    "direction": "wind_direction_deg",
    "hour": "timestamp",
    "temperature": "temperature_c",
}
# Each fault has the signal that a right diagnosis names.
_FAULTS = {
    "plain loss of 5%": (Alteration(-5), None),
    "plain loss of 10%": (Alteration(-10), None),
    "plain loss of 30%": (Alteration(-30), None),
    "pitch +3°, 10% loss": (Alteration(-10, pitch_deg=3, below_rated=True), "pitch"),
    "pitch +7°, 25% loss": (Alteration(-25, pitch_deg=7, below_rated=True), "pitch"),
    "vane +8°, 5% loss": (Alteration(-5, vane_deg=8, below_rated=True), "vane"),
    "vane -15°, 10% loss": (Alteration(-10, vane_deg=-15, below_rated=True), "vane"),
    "25% loss from 180° to 240°": (Alteration(-25, only="direction"), "direction"),
    "25% loss at night": (Alteration(-25, only="hour"), "hour"),
    "25% loss when warm": (Alteration(-25, only="temperature"), "temperature"),
}


def diagnosis_table(bench: RepairBench) -> pd.DataFrame:
    """For each fault and length, return the share of cases that name each signal that the exports have."""
    signals = [signal for signal, column in _COLUMNS.items() if bench.has(column)]
    cases, rows = bench.cases(PERIOD_DAYS, _LONG_DAYS, _CASES), []
    for name, (change, right) in _FAULTS.items():
        if not cases or (right and right not in signals):
            continue
        named: Counter[tuple[int, str]] = Counter()
        for turbine, day in cases:
            with bench.altering(turbine, [(change, days_after(day, _LONG_DAYS))]):
                for days in (_SHORT_DAYS, _LONG_DAYS):
                    periods = days_before(day, PERIOD_DAYS), days_after(day, days)
                    clues = diagnose(bench.tables, bench.farm, turbine, *periods)
                    named.update((days, clue.signal) for clue in clues if clue.status == "moved")
        rows += [
            {"fault": name, "days": days, "cases": len(cases)}
            | {f"names_{signal}": named[days, signal] / len(cases) for signal in signals}
            for days in (_SHORT_DAYS, _LONG_DAYS)
        ]
    return pd.DataFrame(rows)


# --- All three tables ---

REPAIR_TITLES = {
    "repair_changes": "Measuring a change at a date",
    "repair_outcomes": "Following a repair",
    "repair_diagnoses": "Naming what moved",
}
_MAKERS = dict(zip(REPAIR_TITLES, (change_table, outcome_table, diagnosis_table), strict=True))


def repair_table(bench: Bench, name: str) -> pd.DataFrame:
    """Return one of the tables of `REPAIR_TITLES`. It is empty where the farm's history is too short."""
    with RepairBench(bench.untouched) as repair_bench:
        return _MAKERS[name](repair_bench)
