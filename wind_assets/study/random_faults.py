"""Random faults, each drawn from a seed and injected into real rows, by which the verdict is measured.

Constants that are tuned on named scenarios fit those alone. So designs are chosen on the development seeds.
The test seeds are run once a design is settled, and the docs quote those.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.farm.settings import Period
from wind_assets.scada.runs import within_periods
from wind_assets.study.bench import (
    Bench,
    RowChange,
    RunTasks,
    energy_mwh,
    on_days,
    source_rows,
    with_reference,
)
from wind_assets.study.faults import IDLE_POWER, Fault, at_standstill, inject, with_anemometer_gain
from wind_assets.study.scoring import Figures, Score, energy_errors, overlapping, pooled, score

FIRST_SEED = {"development": 0, "test": 1_000_000}
CASES_A_GROUP = 16
GROUPS = ("small", "even_5", "mixed", "even_10")
"""`mixed` has any shape and size, with nuisances, under references of 3 to 12 months. The others are under
the farm's own: `small` has steady losses of 4 to 9%, and `even_5` and `even_10` an even 5% and 10%."""
LASTING = "lasting"
"""The group of `slow_losses.py`: steady losses and ramps of 4 to 7% that last 90 days or more."""

_STEADY_SHAPES = ("even", "knee", "light_wind", "steps")
_SHAPES = (*_STEADY_SHAPES, "ramp", "cap", "some_days")
_SENSOR_NUISANCES = ("direction", "thermometer", "wind_step", "wind_drift")
_NUISANCES = (*_SENSOR_NUISANCES, "neighbour_stop", "neighbour_gain", "gap")
_REFERENCES_DRAWN = 3
_MIN_MONITORED_DAYS = 150
_DAYS_TO_CLEAR = 7
_DEEPEST_LOSS = 0.6


@dataclass(frozen=True)
class Disturbance(RowChange):
    """A fault or a nuisance on one turbine for a period.

    `size` is a fraction of the power or of the wind, or degrees, or kelvins. For a cap it is the share of
    rated power that is taken off.
    """

    kind: str
    size: float

    def apply(self, rows: pd.DataFrame, bench: Bench) -> pd.DataFrame:
        rated_kw = bench.rated_kw(self.turbine)
        times, power = rows["timestamp"].to_numpy(), rows["power_kw"].to_numpy()
        inside = within_periods(times, [self.period])
        start = np.datetime64(self.period.start)
        progress = np.clip((times - start) / (np.datetime64(self.period.end) + 1 - start), 0, 1)
        # A frozen row stays a repeat of the one before, and so stays out of the account.
        progress = pd.Series(progress).where(_is_fresh(rows).to_numpy()).ffill().to_numpy()
        if self.kind in ("cap", "neighbour_gain"):
            fault = Fault(self.kind, "pitched_cap" if self.kind == "cap" else "gain", self.size)
            return inject(rows, fault, self.period, rated_power_kw=rated_kw, reference_curve=np.zeros_like)
        match self.kind:
            case "gap":
                return rows[~inside].reset_index(drop=True)
            case "direction":
                return rows.assign(wind_direction_deg=(rows["wind_direction_deg"] + inside * self.size) % 360)
            case "thermometer":
                return rows.assign(temperature_c=rows["temperature_c"] + inside * self.size)
            case "wind_step" | "wind_drift":
                gain = 1 + inside * self.size * (progress if self.kind == "wind_drift" else 1)
                return with_anemometer_gain(rows, gain)
            case "neighbour_stop":
                return at_standstill(rows, inside, IDLE_POWER * rated_kw * (1 + progress))
        loss = np.minimum(self.size * self._profile(times, power / rated_kw, progress), _DEEPEST_LOSS)
        return rows.assign(power_kw=np.where(inside & (power > 0), power * (1 - loss), power))

    def _profile(self, times: Times, power: Floats, progress: Floats) -> Floats | Bools:
        """Share of the full loss in each row. `power` is a share of rated."""
        match self.kind:
            case "knee":
                return np.exp(-0.5 * ((power - 0.65) / 0.2) ** 2)
            case "light_wind":
                return np.clip(1 - power / 0.7, 0, 1)
            case "steps":
                return np.where(progress < 0.5, 0.7, 1.0)
            case "ramp":
                return progress
            case "some_days":
                days = times.astype("datetime64[D]").astype(np.int64) + self.period.start.toordinal()
                return np.asarray(pd.util.hash_array(days) % 10 < 3)
        return np.ones(len(times))


def _is_fresh(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["power_kw"].diff() != 0


# --- Drawing a case ---


@dataclass(frozen=True)
class RandomCase:
    """One fault, with any nuisances beside it, under one reference period."""

    group: str
    reference: Period
    fault: Disturbance
    nuisances: tuple[Disturbance, ...]
    injected_mwh: float
    """Energy that the fault takes from production. Frozen rows are no production, and lose none."""


def draw_references(bench: Bench, seed: int) -> list[Period]:
    """Random references of 3 to 12 months that leave enough days to monitor."""
    random, first = np.random.default_rng(seed), bench.reference(bench.turbines[0]).start
    room = (bench.plan.last_day - first).days - _MIN_MONITORED_DAYS
    periods = []
    for _ in range(_REFERENCES_DRAWN if room > 90 else 0):
        length = int(random.integers(90, min(room, 365)))
        start = first + timedelta(int(random.integers(room - length + 1)))
        periods.append(Period(start=start, end=start + timedelta(length - 1)))
    return periods


def references_of(bench: Bench, seeds: str) -> list[Period]:
    """The farm's own reference, if it leaves enough days, and then the drawn ones. Empty on a short farm."""
    if not bench.turbines or not (drawn := draw_references(bench, FIRST_SEED[seeds])):
        return []
    usual = bench.reference(bench.turbines[0])
    return [usual if (bench.plan.last_day - usual.end).days >= _MIN_MONITORED_DAYS else drawn[0], *drawn]


def draw_case(bench: Bench, group: str, seed: int, reference: Period) -> RandomCase:
    """A case with a random turbine, dates, shape and share of the energy that is lost."""
    random = np.random.default_rng([seed, (*GROUPS, LASTING).index(group)])
    monitored = bench.year_after(reference)
    turbine = str(random.choice(bench.turbines))
    window = _draw_period(random, monitored, 90 if group == LASTING else 40, 130)
    shape, share = "even", 0.1 if group == "even_10" else 0.05
    if group == "small":
        shape, share = str(random.choice(_STEADY_SHAPES)), random.uniform(0.04, 0.09)
    elif group == LASTING:
        shape, share = str(random.choice([*_STEADY_SHAPES, "ramp"])), random.uniform(0.04, 0.07)
    elif group == "mixed":
        shape, share = str(random.choice(_SHAPES)), 0.03 * 10 ** (random.uniform() ** 1.5)
    rows = source_rows(bench.source, turbine, window)
    rows = rows[_is_fresh(rows)]

    def lost_mwh(size: float) -> float:
        return energy_mwh(rows) - energy_mwh(Disturbance(turbine, window, shape, size).apply(rows, bench))

    largest, wanted = 0.9 if shape == "cap" else _DEEPEST_LOSS, share * energy_mwh(rows)
    size = largest
    if lost_mwh(0.0) < wanted < lost_mwh(largest):
        size = brentq(lambda size: lost_mwh(size) - wanted, 0.0, largest, xtol=1e-4)
    count = int(random.integers(3)) if group == "mixed" else 0
    nuisances = tuple(_draw_nuisance(random, bench.turbines, turbine, monitored) for _ in range(count))
    fault = Disturbance(turbine, window, shape, round(size, 4))
    return RandomCase(group, reference, fault, nuisances, lost_mwh(fault.size))


def _draw_nuisance(
    random: np.random.Generator, turbines: Sequence[str], faulty: str, monitored: Period
) -> Disturbance:
    others = [name for name in turbines if name != faulty]
    kind = str(random.choice(_NUISANCES if others else _NUISANCES[:2]))
    turbine = str(random.choice(turbines if kind in _SENSOR_NUISANCES else others))
    period, sign = _draw_period(random, monitored, 5, 30), random.choice([-1, 1])
    sizes = {
        "direction": sign * random.uniform(20, 180),
        "thermometer": sign * random.uniform(10, 25),
        "wind_step": sign * random.uniform(0.03, 0.08),
        "wind_drift": sign * random.uniform(0.03, 0.08),
        "neighbour_gain": random.uniform(0.03, 0.08),
    }
    if kind in sizes:
        period = Period(start=period.start, end=monitored.end)
    return Disturbance(turbine, period, kind, round(float(sizes.get(kind, 0.0)), 4))


def _draw_period(random: np.random.Generator, inside: Period, shortest: int, longest: int) -> Period:
    days = (inside.end - inside.start).days + 1
    length = min(int(random.integers(shortest, longest + 1)), 2 * days // 3)
    start = inside.start + timedelta(int(random.integers(days - length + 1)))
    return Period(start=start, end=start + timedelta(length - 1))


# --- Running and scoring ---


class Run:
    """The pipeline on one reference and some disturbances. Days of known events are not scored."""

    def __init__(self, bench: Bench, reference: Period, disturbances: Sequence[Disturbance] = ()) -> None:
        self.monitored, self._events = bench.year_after(reference), bench.events
        farm = with_reference(bench.farm, reference)
        self.engine = bench.verdict_until(self.monitored.end, farm, disturbances, keep=not disturbances)
        self.days = self.scored("daily_alarms")
        self.losing = self.days["alarm"].astype(bool) & (self.days["cause"] != "anemometer")

    def scored(self, table: str) -> pd.DataFrame:
        days = on_days(self.engine.table(table), self.monitored)
        for turbine, events in self._events.items():
            days = days[~((days["turbine"] == turbine) & within_periods(days["day"].to_numpy(), events))]
        return days

    def incidents(self) -> pd.DataFrame:
        """Incidents that have a scored alarm day."""
        begun = self.days[["turbine", "first_alarm"]].drop_duplicates()
        return self.engine.table("incidents").merge(begun)

    def incidents_of(self, fault: Disturbance) -> pd.DataFrame:
        found = overlapping(self.incidents(), fault.period)
        return found[found["turbine"] == fault.turbine]


def run_random_case(bench: Bench, group: str, seed: int, reference: Period) -> Figures:
    """Figures of one random case, beside the untouched farm."""
    case = draw_case(bench, group, seed, reference)
    fault, untouched = case.fault, Run(bench, reference)
    run = Run(bench, reference, (fault, *case.nuisances))
    faulty, times = (run.days["turbine"] == fault.turbine).to_numpy(), run.days["day"].to_numpy()
    losing = run.losing.to_numpy()
    announced = losing & run.days["confirmed_day"].notna().to_numpy()
    repaired = faulty & (times > np.datetime64(fault.period.end + timedelta(_DAYS_TO_CLEAR)))
    return {
        "group": group,
        "seed": seed,
        "shape": fault.kind,
        "nuisances": " ".join(nuisance.kind for nuisance in case.nuisances),
        "score": score(times[faulty], losing[faulty], fault.period),
        "announced": score(times[faulty], announced[faulty], fault.period),
        "after_repair": score(times[repaired], losing[repaired], None),
        "bystanders": score(times[~faulty], losing[~faulty], None),
        **energy_errors(run.incidents_of(fault), case.injected_mwh, untouched.incidents_of(fault)),
    }


def run_untouched(bench: Bench, reference: Period) -> Figures:
    """The untouched farm's false alarms, and the error of a turbine's and of the farm's monthly potential."""
    run = Run(bench, reference)
    days = run.scored("daily_energy")
    by_month = days.groupby(["turbine", days["day"].dt.to_period("M")])
    months = by_month[["shortfall_mwh", "potential_mwh"]].sum()
    # An alarm that began on a known event's days is no false one, even if it outlasts them.
    begun = run.days.loc[run.days["day"] == run.days["first_alarm"], ["turbine", "first_alarm"]]
    incidents, years = run.incidents().merge(begun), max(len(run.days), 1) / 365
    return {
        "start": reference.start,
        "reference_days": (reference.end - reference.start).days + 1,
        "alarm_days": run.days["alarm"].astype(bool).mean(),
        "turbine_years": years,
        "events_a_turbine_year": incidents["event_id"].nunique() / years,
        "announced_a_turbine_year": incidents.dropna(subset="confirmed_day")["event_id"].nunique() / years,
        "monthly_potential_error": _potential_error(months),
        "farm_potential_error": _potential_error(months.groupby("day").sum()),
    }


def _potential_error(months: pd.DataFrame) -> float:
    """Root mean square of the shortfall over the potential, without the months that have little data."""
    months = months[months["potential_mwh"] > months["potential_mwh"].median() / 4]
    return float(np.sqrt(np.mean((months["shortfall_mwh"] / months["potential_mwh"]) ** 2)))


def random_tables(
    bench: Bench, run: RunTasks, seeds: str = "development", cases: int = CASES_A_GROUP
) -> dict[str, pd.DataFrame]:
    """The tables `random`, `random_cases` and `random_untouched`, on the seeds of `FIRST_SEED`."""
    if not (references := references_of(bench, seeds)):
        return {}
    (usual, *drawn), numbers = references, range(FIRST_SEED[seeds], FIRST_SEED[seeds] + cases)
    jobs = [
        (group, seed, drawn[seed % len(drawn)] if group == "mixed" else usual)
        for group in GROUPS
        for seed in numbers
    ]
    records = run("Scoring random faults", run_random_case, jobs)
    untouched = pd.DataFrame(run("Scoring untouched data", run_untouched, references))
    by_case = pd.DataFrame([record | _rates(record) for record in records]).drop(
        columns=["score", "announced"]
    )
    return {"random": random_table(records), "random_cases": by_case, "random_untouched": untouched}


def _rates(record: Figures) -> Figures:
    return {
        "f1": record["score"].f1,
        "delay_days": record["score"].delay_days,
        "days_to_announce": record["announced"].delay_days,
        "alarmed": record["score"].caught,
        "confirmed": record["announced"].caught,
    } | {name: record[name].false_alarm_rate for name in ("after_repair", "bystanders")}


def random_table(records: Sequence[Figures]) -> pd.DataFrame:
    """Each group's pooled cases. `f1_error` is the bootstrap standard error of F1."""
    rows = []
    for group, cases in pd.DataFrame(records).groupby("group", sort=False):
        scores: list[Score] = list(cases["score"])
        resampled = np.random.default_rng(0).integers(len(scores), size=(200, len(scores)))
        pooled_record = {name: pooled(cases[name]) for name in cases if isinstance(records[0][name], Score)}
        rows.append(
            {"group": group, "cases": len(cases)}
            | _rates(pooled_record)
            | {
                "f1_error": np.std([pooled(scores[at] for at in chosen).f1 for chosen in resampled]),
                "energy_error": cases["energy_error"].median(),
                "in_interval": cases["in_interval"].mean(),
            }
        )
    return pd.DataFrame(rows)
