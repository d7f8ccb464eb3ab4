"""The verdict's yardstick is made of faults that nobody chose, each drawn from a seed and put into real rows.

Named scenarios cannot choose a design, because constants that are tuned on them fit them alone. Designs are
chosen on the development seeds. The test seeds are run once a design is settled, and the docs quote those.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.farm.settings import Farm, Period
from wind_assets.files import digest
from wind_assets.months import month_of, months_between
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stage import Stage
from wind_assets.pipeline.stages import STAGES
from wind_assets.scada.runs import within_periods
from wind_assets.scada.source import Source
from wind_assets.storage.partition import MemoryStore
from wind_assets.study.bench import Bench, RunTasks, energy_mwh, with_reference
from wind_assets.study.faults import Fault, inject
from wind_assets.study.field import without_curves
from wind_assets.study.scoring import Figures, Score, pooled, score

FIRST_SEED = {"development": 0, "test": 1_000_000}
CASES_A_GROUP = 16
GROUPS = ("small", "even_5", "mixed")
"""`small` has steady losses of 4 to 9%, and `even_5` an even 5%, both under the farm's own reference. `mixed`
has any shape and size, with nuisances, under references of 3 to 12 months."""

_STEADY_SHAPES = ("even", "knee", "light_wind", "steps")
_SHAPES = (*_STEADY_SHAPES, "ramp", "cap", "some_days")
_NUISANCES = (
    "direction",
    "thermometer",
    "wind_step",
    "wind_drift",
    "neighbour_stop",
    "neighbour_gain",
    "gap",
)
_REFERENCES_DRAWN = 3
_LEAST_MONITORED_DAYS = 150
_DAYS_TO_CLEAR = 7
_DEEPEST_LOSS = 0.6

# --- What is done to the rows ---


@dataclass(frozen=True)
class Disturbance:
    """A fault or a nuisance holds on one turbine for a period.

    `size` is a fraction of the power or of the wind, or degrees, or kelvins. For a cap it is the share of
    rated power that is taken off.
    """

    kind: str
    turbine: str
    period: Period
    size: float

    def applied(self, rows: pd.DataFrame, rated_kw: float) -> pd.DataFrame:
        """Return a copy of the turbine's raw rows with the disturbance in it."""
        times, power = rows["timestamp"].to_numpy(), rows["power_kw"].to_numpy()
        inside = within_periods(times, [self.period])
        start = np.datetime64(self.period.start)
        progress = np.clip((times - start) / (np.datetime64(self.period.end) + 1 - start), 0, 1)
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
                return rows.assign(**{name: rows[name] * gain for name in rows if "wind_speed" in name})
            case "neighbour_stop":
                return rows.assign(
                    power_kw=np.where(inside, -0.001 * rated_kw * (1 + progress), power),
                    pitch_deg=rows["pitch_deg"].mask(inside & rows["pitch_deg"].notna(), 90.0),
                    wind_speed_ms=rows["wind_speed_ms"] * np.where(inside, 0.94, 1.0),
                )
        loss = np.minimum(self.size * self._profile(times, power / rated_kw, progress), _DEEPEST_LOSS)
        return rows.assign(power_kw=np.where(inside & (power > 0), power * (1 - loss), power))

    def _profile(self, times: Times, power: Floats, progress: Floats) -> Floats | Bools:
        """Return how much of the full loss each row has. `power` is a share of rated."""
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


@dataclass(frozen=True)
class DisturbedSource:
    """This `Source` gives another's rows with some disturbances in them."""

    source: Source
    farm: Farm
    disturbances: tuple[Disturbance, ...]

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        return self.source.spans()

    def digest(self, turbine: str, month: date, columns: Sequence[str] | None = None) -> str:
        content, own = self.source.digest(turbine, month, columns), self._own(turbine, month)
        return digest(content, own) if content and own else content

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        rows = self.source.rows(turbine, month)
        for disturbance in self._own(turbine, month):
            rows = disturbance.applied(rows, self.farm.spec(turbine).rated_power_kw)
        return rows

    def _own(self, turbine: str, month: date) -> list[Disturbance]:
        return [
            each
            for each in self.disturbances
            if each.turbine == turbine and month_of(each.period.start) <= month <= each.period.end
        ]


# --- Drawing a case ---


@dataclass(frozen=True)
class RandomCase:
    """A case is one fault, with any nuisances beside it, under one reference period."""

    group: str
    reference: Period
    fault: Disturbance
    nuisances: tuple[Disturbance, ...]
    injected_mwh: float


def draw_references(bench: Bench, seed: int) -> list[Period]:
    """Draw references of 3 to 12 months that leave enough days to monitor."""
    random, first = np.random.default_rng(seed), bench.reference(bench.turbines[0]).start
    room = (bench.plan.last_day - first).days - _LEAST_MONITORED_DAYS
    periods = []
    for _ in range(_REFERENCES_DRAWN if room > 90 else 0):
        length = int(random.integers(90, min(room, 365)))
        start = first + timedelta(int(random.integers(room - length + 1)))
        periods.append(Period(start=start, end=start + timedelta(length - 1)))
    return periods


def draw_case(bench: Bench, group: str, seed: int, reference: Period) -> RandomCase:
    """Draw the turbine, the dates, the shape and the size, which is the share of the energy that is lost."""
    random = np.random.default_rng([seed, GROUPS.index(group)])
    monitored = _monitored(bench, reference)
    turbine, window = str(random.choice(bench.turbines)), _draw_period(random, monitored, 40, 130)
    shape, share = "even", 0.05
    if group == "small":
        shape, share = str(random.choice(_STEADY_SHAPES)), random.uniform(0.04, 0.09)
    elif group == "mixed":
        shape, share = str(random.choice(_SHAPES)), 0.03 * 10 ** (random.uniform() ** 1.5)
    rows = pd.concat(
        [bench.source.rows(turbine, month) for month in months_between(window.start, window.end)]
    )
    rows = rows[within_periods(rows["timestamp"].to_numpy(), [window])]
    rated_kw = bench.farm.spec(turbine).rated_power_kw

    def lost_mwh(size: float) -> float:
        return energy_mwh(rows) - energy_mwh(
            Disturbance(shape, turbine, window, size).applied(rows, rated_kw)
        )

    largest, wanted = 0.9 if shape == "cap" else _DEEPEST_LOSS, share * energy_mwh(rows)
    size = largest
    if lost_mwh(0.0) < wanted < lost_mwh(largest):
        size = brentq(lambda size: lost_mwh(size) - wanted, 0.0, largest, xtol=1e-4)
    count = int(random.integers(3)) if group == "mixed" else 0
    nuisances = tuple(_draw_nuisance(random, bench.turbines, turbine, monitored) for _ in range(count))
    fault = Disturbance(shape, turbine, window, round(size, 4))
    return RandomCase(group, reference, fault, nuisances, lost_mwh(fault.size))


def _draw_nuisance(
    random: np.random.Generator, turbines: Sequence[str], faulty: str, monitored: Period
) -> Disturbance:
    others = [name for name in turbines if name != faulty]
    kind = str(random.choice(_NUISANCES if others else _NUISANCES[:2]))
    turbine = str(random.choice(turbines if kind in _NUISANCES[:4] else others))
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
    return Disturbance(kind, turbine, period, round(float(sizes.get(kind, 0.0)), 4))


def _draw_period(random: np.random.Generator, inside: Period, shortest: int, longest: int) -> Period:
    days = (inside.end - inside.start).days + 1
    length = min(int(random.integers(shortest, longest + 1)), 2 * days // 3)
    start = inside.start + timedelta(int(random.integers(days - length + 1)))
    return Period(start=start, end=start + timedelta(length - 1))


def _monitored(bench: Bench, reference: Period) -> Period:
    return Period(
        start=reference.end + timedelta(1), end=min(reference.end + timedelta(365), bench.plan.last_day)
    )


# --- Running and scoring ---


class _Run:
    """This is the pipeline on one reference and some disturbances. Days of known events are not scored."""

    def __init__(
        self, bench: Bench, reference: Period, disturbances: tuple[Disturbance, ...], stages: Sequence[Stage]
    ) -> None:
        self.monitored, self._events = _monitored(bench, reference), bench.events
        farm = with_reference(bench.farm, reference).model_copy(update={"end": self.monitored.end})
        plan = Plan(farm, DisturbedSource(bench.source, farm, disturbances), without_curves(stages))
        self.engine = Engine(plan, MemoryStore(bench.store) if disturbances else bench.store)
        self.days = self.scored("daily_alarms")
        self.losing = self.days["alarm"].astype(bool) & (self.days["cause"] != "anemometer")

    def scored(self, table: str) -> pd.DataFrame:
        days = self.engine.table(table)
        kept = within_periods(days["day"].to_numpy(), [self.monitored])
        for turbine, events in self._events.items():
            kept &= ~(
                (days["turbine"] == turbine).to_numpy() & within_periods(days["day"].to_numpy(), events)
            )
        return days[kept]

    def incidents(self) -> pd.DataFrame:
        """Return the incidents that have a scored alarm day."""
        begun = self.days[["turbine", "first_alarm"]].drop_duplicates()
        return self.engine.table("incidents").merge(begun)

    def lost_mwh(self, fault: Disturbance) -> pd.Series:
        """Return the energies of the incidents that overlap a fault, with the ends of their intervals."""
        found = self.incidents()
        own = (found["turbine"] == fault.turbine) & (found["onset"] <= pd.Timestamp(fault.period.end))
        own &= ~(found["end_day"] < pd.Timestamp(fault.period.start))
        return found.loc[own, ["lost_energy_low_mwh", "lost_energy_mwh", "lost_energy_high_mwh"]].sum()


def run_random_case(
    bench: Bench, group: str, seed: int, reference: Period, stages: Sequence[Stage] = STAGES
) -> Figures:
    """Draw one case, and score it beside the untouched farm."""
    case = draw_case(bench, group, seed, reference)
    fault, untouched = case.fault, _Run(bench, reference, (), stages)
    run = _Run(bench, reference, (fault, *case.nuisances), stages)
    own, times = (run.days["turbine"] == fault.turbine).to_numpy(), run.days["day"].to_numpy()
    losing = run.losing.to_numpy()
    repaired = own & (times > np.datetime64(fault.period.end + timedelta(_DAYS_TO_CLEAR)))
    low, lost, high = run.lost_mwh(fault)
    truth = case.injected_mwh + untouched.lost_mwh(fault)["lost_energy_mwh"]
    return {
        "group": group,
        "seed": seed,
        "shape": fault.kind,
        "nuisances": " ".join(each.kind for each in case.nuisances),
        "score": score(times[own], losing[own], fault.period),
        "after_repair": score(times[repaired], losing[repaired], None),
        "bystanders": score(times[~own], losing[~own], None),
        "energy_error": abs(lost - truth) / case.injected_mwh if case.injected_mwh > 0 else np.nan,
        "in_interval": float(low <= truth <= high),
    }


def run_untouched(bench: Bench, reference: Period, stages: Sequence[Stage] = STAGES) -> Figures:
    """Score the untouched farm: its false alarms, and the error of its turbines' monthly potential."""
    run = _Run(bench, reference, (), stages)
    days = run.scored("daily_energy")
    by_month = days.groupby(["turbine", days["day"].dt.to_period("M")])
    months = by_month[["shortfall_mwh", "potential_mwh"]].sum()
    months = months[months["potential_mwh"] > months["potential_mwh"].median() / 4]
    return {
        "start": reference.start,
        "reference_days": (reference.end - reference.start).days + 1,
        "alarm_days": run.days["alarm"].astype(bool).mean(),
        "events_a_turbine_year": run.incidents()["event_id"].nunique() * 365 / max(len(run.days), 1),
        "monthly_potential_error": np.sqrt(np.mean((months["shortfall_mwh"] / months["potential_mwh"]) ** 2)),
    }


def run_potential_case(bench: Bench, seed: int) -> float:
    """Return how far a small loss moves the farm's potential, as a share of that loss. It should not."""
    case = draw_case(bench, "small", seed, bench.reference(bench.turbines[0]))
    before, after = (
        _Run(bench, case.reference, faults, STAGES).engine.table("daily_energy")
        for faults in ((), (case.fault,))
    )
    during = within_periods(before["day"].to_numpy(), [case.fault.period])
    return float((after["potential_mwh"] - before["potential_mwh"])[during].sum() / case.injected_mwh)


def random_tables(
    bench: Bench,
    run: RunTasks,
    seeds: Literal["development", "test"] = "development",
    cases: int = CASES_A_GROUP,
) -> dict[str, pd.DataFrame]:
    """Return the tables `random`, `random_cases` and `random_untouched`; none with too little to monitor."""
    if not bench.turbines or not (drawn := draw_references(bench, FIRST_SEED[seeds])):
        return {}
    own, numbers = bench.reference(bench.turbines[0]), range(FIRST_SEED[seeds], FIRST_SEED[seeds] + cases)
    if (bench.plan.last_day - own.end).days < _LEAST_MONITORED_DAYS:
        own = drawn[0]
    jobs = [
        (group, seed, drawn[seed % len(drawn)] if group == "mixed" else own)
        for group in GROUPS
        for seed in numbers
    ]
    records = run("Scoring random faults", run_random_case, jobs)
    untouched = pd.DataFrame(
        run("Scoring untouched data", run_untouched, [(each,) for each in (own, *drawn)])
    )
    moves = run("Following the potential", run_potential_case, [(seed,) for seed in numbers[: cases // 2]])
    table = random_table(records)
    table.loc[table["group"] == "small", "potential_moved"] = np.mean(moves)
    each = pd.DataFrame([record | _rates(record) for record in records])
    return {"random": table, "random_cases": each.drop(columns="score"), "random_untouched": untouched}


def _rates(record: Figures) -> Figures:
    false_alarms = {name: record[name].false_alarm_rate for name in ("after_repair", "bystanders")}
    return {"f1": record["score"].f1, "delay_days": record["score"].delay_days} | false_alarms


def random_table(records: Sequence[Figures]) -> pd.DataFrame:
    """Pool each group's cases. `f1_error` is the standard error of F1, by resampling the cases."""
    rows = []
    for group, cases in pd.DataFrame(records).groupby("group", sort=False):
        scores: list[Score] = list(cases["score"])
        resampled = np.random.default_rng(0).integers(len(scores), size=(200, len(scores)))
        pooled_record = {name: pooled(cases[name]) for name in ("score", "after_repair", "bystanders")}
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
