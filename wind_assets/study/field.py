"""The field scenarios, and untouched data under references of several lengths, through the real pipeline."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import pandas as pd

from wind_assets.farm.settings import Farm, Period
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stage import Stage
from wind_assets.pipeline.stages import STAGES
from wind_assets.scada.source import Source
from wind_assets.storage.partition import MemoryStore
from wind_assets.study.bench import MIN_MONITORED_DAYS, Bench, ChangedSource
from wind_assets.study.field_cases import FieldCase, field_cases, scored_period
from wind_assets.study.field_scores import Record, Verdicts, score_case
from wind_assets.study.field_tables import field_table, field_targets, reference_table
from wind_assets.study.pool import RunTasks
from wind_assets.study.scenarios import SCENARIOS
from wind_assets.study.scoring import within

_REFERENCE_MONTHS = (3, 6, 12)
_SEASONS = (0, 3, 6, 9)
_YEAR = timedelta(365)


def field_tables(bench: Bench, run: RunTasks) -> dict[str, pd.DataFrame]:
    """The tables `field_targets`, `field` and `references`; none for a farm with too little to monitor."""
    if not bench.turbines:
        return {}
    cases = [case for scenario in SCENARIOS for case in field_cases(bench, scenario)]
    if not cases:
        return {}
    field = field_table(run("Scoring field scenarios", run_field_case, [(case,) for case in cases]))
    untouched = run("Trying other references", run_reference, [(each,) for each in other_references(bench)])
    references = reference_table(untouched)
    return {"field_targets": field_targets(field, references), "field": field, "references": references}


def run_field_case(bench: Bench, case: FieldCase) -> Record:
    """The case's figures, beside those of the untouched farm."""
    period = scored_period(bench)
    untouched = verdicts(bench.farm, bench.source, bench.store, period)
    source = ChangedSource(bench, case.changes, bench.plan.turbines)
    return score_case(case, verdicts(bench.farm, source, MemoryStore(bench.store), period), untouched)


def other_references(bench: Bench) -> list[Period]:
    """Of 3, 6 and 12 months, beginning in each quarter of the first year, if they leave days to monitor."""
    first = pd.Timestamp(bench.reference(bench.turbines[0]).start)
    periods = [
        Period(start=start.date(), end=(start + pd.DateOffset(months=months)).date() - timedelta(1))
        for months in _REFERENCE_MONTHS
        for start in (first + pd.DateOffset(months=offset) for offset in _SEASONS)
    ]
    return [period for period in periods if (bench.plan.last_day - period.end).days >= MIN_MONITORED_DAYS]


def run_reference(bench: Bench, reference: Period) -> Record:
    """Alarm days and findings on untouched data, in the year after another reference period."""
    own = {
        name: settings.model_copy(update={"reference": None, "new_references": ()})
        for name, settings in bench.farm.turbines.items()
    }
    farm = bench.farm.model_copy(update={"reference": reference, "turbines": own})
    period = Period(start=reference.end + timedelta(1), end=min(reference.end + _YEAR, bench.plan.last_day))
    found = verdicts(farm, bench.source, MemoryStore(bench.store), period)
    alarms = found.days["alarm"].astype(bool)
    return {
        "months": round((reference.end - reference.start).days / 30.4),
        "start": reference.start,
        "days": len(alarms),
        "alarm_days": alarms.mean(),
        "worst_turbine": alarms.groupby(found.days["turbine"]).mean().max(),
        "events": found.incidents["event_id"].nunique(),
        "findings": len(found.findings),
    }


def verdicts(farm: Farm, source: Source, store: MemoryStore, period: Period) -> Verdicts:
    """The verdict up to the period's end. Only the period's days are scored."""
    engine = Engine(Plan(farm.model_copy(update={"end": period.end}), source, without_curves(STAGES)), store)
    days = engine.table("daily_alarms")
    scored = within(days["day"].to_numpy(), [period]) & (days["status"] != "reference")
    return Verdicts(days[scored], engine.table("incidents"), engine.table("findings"))


def without_curves(stages: Sequence[Stage]) -> list[Stage]:
    """The stages with no posteriors fitted. The verdict reads none, and they are most of a case's cost."""
    return [
        replace(stage, version=0, inputs=(), folds=False, step=lambda *_: (pd.DataFrame(), {}))
        if stage.name == "posteriors"
        else stage
        for stage in stages
    ]
