"""Random faults, each drawn from a seed and injected into real rows, by which the verdict is measured.

Constants that are tuned on named scenarios fit those alone. So designs are chosen on the development seeds.
The test seeds are run once a design is settled, and the docs quote those.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from wind_assets.farm.settings import Period
from wind_assets.study.bench import Bench, InjectedFault, Run, RunTasks, energy_mwh, on_days, source_rows
from wind_assets.study.faults import Fault, is_frozen
from wind_assets.study.scoring import (
    Figures,
    Score,
    Target,
    energy_errors,
    overlapping,
    pooled,
    score,
    target_table,
)

FIRST_SEED = {"development": 0, "test": 1_000_000}
CASES_A_GROUP = 16
GROUPS = ("small", "even_5", "mixed", "even_10")
"""`mixed` has any shape and size, with nuisances, under references of 3 to 12 months. The others are under
the farm's own: `small` has steady losses of 4 to 9%, and `even_5` and `even_10` an even 5% and 10%."""
LASTING = "lasting"
"""A further group: steady losses and ramps of 4 to 7% that last 90 days or more."""

_STEADY_SHAPES = ("even", "knee", "light_wind", "steps")
_SHAPES = (*_STEADY_SHAPES, "ramp", "cap", "some_days")
_SENSOR_NUISANCES = ("direction", "thermometer", "wind_step", "wind_drift")
_NUISANCES = (*_SENSOR_NUISANCES, "neighbour_stop", "neighbour_gain", "gap")
_KINDS = {
    "even": "loss",
    "ramp": "held_ramp",
    "cap": "pitched_cap",
    "wind_step": "anemometer",
    "neighbour_stop": "stop",
    "neighbour_gain": "gain",
}
"""Kind of `Fault` of the shapes and nuisances that the tables call otherwise."""
_REFERENCES_DRAWN = 3
_MIN_MONITORED_DAYS = 150
_DAYS_TO_CLEAR = 7
_DEEPEST_LOSS = 0.6
_TARGETS: tuple[Target, ...] = (
    ("untouched", "announced_a_turbine_year", "≤", 0.15),
    ("even_10", "days_to_announce", "≤", 7),
    ("lasting", "never_reported", "≤", 0.05),
    ("untouched", "slow_loss_a_turbine_year", "≤", 0.1),
    ("lasting", "potential_moved_either_way", "≤", 0.25),
    ("untouched", "monthly_potential_error", "≤", 0.02),
    ("all", "in_interval", "≥", 0.8),
    ("all", "in_interval", "≤", 0.95),
)


# --- Drawing a case ---


@dataclass(frozen=True)
class RandomCase:
    loss: InjectedFault
    nuisances: tuple[InjectedFault, ...]
    injected_mwh: float
    """Energy that the loss takes from production. Frozen rows are no production, and lose none."""


def draw_references(bench: Bench, seed: int) -> list[Period]:
    """The farm's reference, if it leaves enough days, then random ones of 3 to 12 months; or none."""
    if not bench.turbines:
        return []
    random, usual = np.random.default_rng(seed), bench.reference(bench.turbines[0])
    if (room := (bench.plan.last_day - usual.start).days - _MIN_MONITORED_DAYS) <= 90:
        return []
    drawn = []
    for _ in range(_REFERENCES_DRAWN):
        length = int(random.integers(90, min(room, 365)))
        start = usual.start + timedelta(int(random.integers(room - length + 1)))
        drawn.append(Period(start=start, end=start + timedelta(length - 1)))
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
    rows = rows[~is_frozen(rows)]

    def lost_mwh(size: float) -> float:
        return energy_mwh(rows) - energy_mwh(_injected(turbine, window, shape, size).apply(rows, bench))

    largest, wanted = 0.9 if shape == "cap" else _DEEPEST_LOSS, share * energy_mwh(rows)
    size = largest
    if lost_mwh(0.0) < wanted < lost_mwh(largest):
        size = brentq(lambda size: lost_mwh(size) - wanted, 0.0, largest, xtol=1e-4)
    count = int(random.integers(3)) if group == "mixed" else 0
    nuisances = tuple(_draw_nuisance(random, bench.turbines, turbine, monitored) for _ in range(count))
    loss = _injected(turbine, window, shape, round(size, 4))
    return RandomCase(loss, nuisances, lost_mwh(loss.fault.size))


def _injected(turbine: str, period: Period, name: str, size: float) -> InjectedFault:
    return InjectedFault(turbine, period, Fault(_KINDS.get(name, name), size, name))


def _draw_nuisance(
    random: np.random.Generator, turbines: Sequence[str], faulty: str, monitored: Period
) -> InjectedFault:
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
    return _injected(turbine, period, kind, round(float(sizes.get(kind, 0.0)), 4))


def _draw_period(random: np.random.Generator, inside: Period, shortest: int, longest: int) -> Period:
    days = (inside.end - inside.start).days + 1
    length = min(int(random.integers(shortest, longest + 1)), 2 * days // 3)
    start = inside.start + timedelta(int(random.integers(days - length + 1)))
    return Period(start=start, end=start + timedelta(length - 1))


# --- Running and scoring ---


def _incidents(run: Run) -> pd.DataFrame:
    """Incidents that have a scored alarm day."""
    return run.engine.table("incidents").merge(run.days[["turbine", "first_alarm"]].drop_duplicates())


def _incidents_of(run: Run, loss: InjectedFault) -> pd.DataFrame:
    found = overlapping(_incidents(run), loss.period)
    return found[found["turbine"] == loss.turbine]


def _slow_losses(days: pd.DataFrame) -> list[Figures]:
    """Every revision of a `slow_loss` in rows of `daily_alarms`, with its turbine and its day."""
    return [
        finding | {"turbine": turbine, "day": day.date()}
        for turbine, day, facts in days[["turbine", "day", "finding_facts"]].dropna().itertuples(index=False)
        for finding in json.loads(facts)
        if finding["kind"] == "slow_loss"
    ]


def run_random_case(bench: Bench, group: str, seed: int, reference: Period) -> Figures:
    """Figures of one random case, beside the untouched farm."""
    case = draw_case(bench, group, seed, reference)
    loss, untouched = case.loss, Run(bench, reference, keep=True)
    run = Run(bench, reference, (loss, *case.nuisances))
    faulty, times = (run.days["turbine"] == loss.turbine).to_numpy(), run.days["day"].to_numpy()
    losing = run.days["losing"].to_numpy()
    announced = losing & run.days["confirmed_day"].notna().to_numpy()
    repaired = faulty & (times > np.datetime64(loss.period.end + timedelta(_DAYS_TO_CLEAR)))
    return {
        "group": group,
        "seed": seed,
        "shape": loss.fault.name,
        "nuisances": " ".join(nuisance.fault.name for nuisance in case.nuisances),
        "score": score(times[faulty], losing[faulty], loss.period),
        "announced": score(times[faulty], announced[faulty], loss.period),
        "after_repair": score(times[repaired], losing[repaired], None),
        "bystanders": score(times[~faulty], losing[~faulty], None),
        **energy_errors(_incidents_of(run, loss), case.injected_mwh, _incidents_of(untouched, loss)),
    }


def run_lasting_case(bench: Bench, seed: int, reference: Period) -> Figures:
    """Whether and when one loss was reported while it lasted, by an announcement or a `slow_loss`.

    `potential_moved` is the change in the farm's potential over the loss: 0 at best, −1 if all of it left.
    """
    case = draw_case(bench, LASTING, seed, reference)
    loss, untouched = case.loss, Run(bench, reference, keep=True)
    run = Run(bench, reference, (loss,))
    days = on_days(run.days[run.days["turbine"] == loss.turbine], loss.period)
    confirmed = days["day"][days["losing"] & days["confirmed_day"].notna()].dt.date.tolist()
    found = [finding["day"] for finding in _slow_losses(days) if not finding["end_day"]]
    reported = min([*confirmed, *found], default=None)
    before, after = (
        on_days(each.scored("daily_energy"), loss.period)["potential_mwh"].sum() for each in (untouched, run)
    )
    moved = (after - before) / case.injected_mwh
    return {
        "never_reported": not reported,
        "days_to_report": reported and (reported - loss.period.start).days,
        "potential_moved": moved,
        "potential_moved_either_way": abs(moved),
    }


def run_untouched(bench: Bench, reference: Period) -> Figures:
    """The untouched farm's false alarms, and the RMS error of a turbine's monthly potential."""
    run = Run(bench, reference, keep=True)
    days = run.scored("daily_energy")
    by_month = days.groupby(["turbine", days["day"].dt.to_period("M")])
    months = by_month[["shortfall_mwh", "potential_mwh"]].sum()
    months = months[months["potential_mwh"] > months["potential_mwh"].median() / 4]
    # An alarm that began on a known event's days is no false one, even if it outlasts them.
    begun = run.days.loc[run.days["day"] == run.days["first_alarm"], ["turbine", "first_alarm"]]
    incidents, years = _incidents(run).merge(begun), max(len(run.days), 1) / 365
    slow_losses = {(finding["turbine"], finding["start_day"]) for finding in _slow_losses(run.days)}
    return {
        "start": reference.start,
        "reference_days": (reference.end - reference.start).days + 1,
        "alarm_days": run.days["alarm"].mean(),
        "turbine_years": years,
        "events_a_turbine_year": incidents["event_id"].nunique() / years,
        "announced_a_turbine_year": incidents.dropna(subset="confirmed_day")["event_id"].nunique() / years,
        "slow_loss_a_turbine_year": len(slow_losses) / years,
        "monthly_potential_error": np.sqrt(np.mean((months["shortfall_mwh"] / months["potential_mwh"]) ** 2)),
    }


# --- The tables ---


def random_tables(
    bench: Bench, run: RunTasks, seeds: str = "development", cases: int = CASES_A_GROUP
) -> dict[str, pd.DataFrame]:
    """The tables on the seeds of `FIRST_SEED`; none with too little to monitor."""
    first = FIRST_SEED[seeds]
    if not (references := draw_references(bench, first)):
        return {}
    usual, *drawn = references
    jobs = [
        (group, seed, drawn[seed % len(drawn)] if group == "mixed" else usual)
        for group in GROUPS
        for seed in range(first, first + cases)
    ]
    records = run("Scoring random faults", run_random_case, jobs)
    by_case = pd.DataFrame([record | _rates(record) for record in records])
    lasting_jobs = [(seed, references[seed % len(references)]) for seed in range(first, first + 2 * cases)]
    lasting = pd.DataFrame(run("Scoring lasting losses", run_lasting_case, lasting_jobs), dtype=float)
    summary = {"cases": len(lasting), **lasting.median(), "never_reported": lasting["never_reported"].mean()}
    tables = {
        "random": random_table(records),
        "random_cases": by_case.drop(columns=["score", "announced"]),
        "random_untouched": pd.DataFrame(run("Scoring untouched data", run_untouched, references)),
        "slow_losses": pd.DataFrame([summary]),
    }
    return {"random_targets": announcement_targets(tables)} | tables


def announcement_targets(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The targets. Events are pooled over the references, and the potential's error is the worst one's."""
    untouched = tables["random_untouched"]
    years, rates = untouched["turbine_years"], untouched.filter(like="a_turbine_year")
    worst = untouched[["monthly_potential_error"]].max()
    figures = {
        "untouched": {**(years @ rates / years.sum()), **worst},
        "even_10": tables["random"].set_index("group").loc["even_10"].to_dict(),
        "lasting": tables["slow_losses"].iloc[0].to_dict(),
        "all": {"in_interval": tables["random_cases"]["in_interval"].mean()},
    }
    return target_table(pd.DataFrame(figures).T, _TARGETS)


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
