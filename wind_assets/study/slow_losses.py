"""Small losses that last for months: how many are never reported, and how well `slow_loss` describes them."""

import json
from datetime import date

import pandas as pd

from wind_assets.farm.settings import Period
from wind_assets.study.bench import Bench, RunTasks, energy_mwh, on_days, source_rows
from wind_assets.study.random_faults import CASES_A_GROUP, FIRST_SEED, LASTING, Run, draw_case, references_of
from wind_assets.study.scoring import Figures


def _revisions(days: pd.DataFrame) -> list[Figures]:
    """Every revision of a `slow_loss` in rows of `daily_alarms`, with its turbine and its day."""
    return [
        finding | {"turbine": turbine, "day": day.date()}
        for turbine, day, facts in days[["turbine", "day", "finding_facts"]].dropna().itertuples(index=False)
        for finding in json.loads(facts)
        if finding["kind"] == "slow_loss"
    ]


def run_lasting_case(bench: Bench, seed: int, reference: Period) -> Figures:
    """Whether and when one loss was reported while it lasted, and the errors of its first `slow_loss`.

    `potential_moved` is the change in the farm's potential over the loss: 0 at best, −1 if all of it left.
    """
    case = draw_case(bench, LASTING, seed, reference)
    fault = case.fault
    run = Run(bench, reference, (fault,))
    days = on_days(run.days[run.days["turbine"] == fault.turbine].assign(losing=run.losing), fault.period)
    confirmed = days["day"][days["losing"] & days["confirmed_day"].notna()].dt.date.tolist()
    found = [finding for finding in _revisions(days) if not finding["end_day"]]
    reported = min([*confirmed, *(finding["day"] for finding in found)], default=None)
    before, after = (
        on_days(each.scored("daily_energy"), fault.period)["potential_mwh"].sum()
        for each in (Run(bench, reference), run)
    )
    moved = (after - before) / case.injected_mwh
    record = {
        "potential_moved": moved,
        "potential_moved_either_way": abs(moved),
        "never_reported": not reported,
        "only_as_slow_loss": bool(found and not confirmed),
        "days_to_report": reported and (reported - fault.period.start).days,
    }
    if found and not confirmed and fault.kind != "ramp":
        loss = case.injected_mwh / energy_mwh(source_rows(bench.source, fault.turbine, fault.period))
        record["onset_error_days"] = abs(date.fromisoformat(found[0]["start_day"]) - fault.period.start).days
        record["size_error_points"] = 100 * abs(found[-1]["figures"]["loss"] - loss)
    return record


def count_untouched(bench: Bench, reference: Period) -> tuple[int, float]:
    """Findings `slow_loss` on the untouched farm, and its monitored turbine-years."""
    days = Run(bench, reference).days
    return len({(finding["turbine"], finding["start_day"]) for finding in _revisions(days)}), len(days) / 365


def slow_loss_tables(
    bench: Bench, run: RunTasks, seeds: str = "development", cases: int = CASES_A_GROUP
) -> dict[str, pd.DataFrame]:
    """The table `slow_losses`, of shares and medians. Errors are of steps that only `slow_loss` reported."""
    if not (references := references_of(bench, seeds)):
        return {}
    numbers = range(FIRST_SEED[seeds], FIRST_SEED[seeds] + 2 * cases)
    jobs = [(seed, references[seed % len(references)]) for seed in numbers]
    shares, medians = (
        ["never_reported", "only_as_slow_loss"],
        [
            "days_to_report",
            "onset_error_days",
            "size_error_points",
            "potential_moved",
            "potential_moved_either_way",
        ],
    )
    records = pd.DataFrame(
        run("Scoring lasting losses", run_lasting_case, jobs), columns=[*shares, *medians], dtype=float
    )
    findings, years = map(sum, zip(*run("Counting slow losses", count_untouched, references), strict=True))
    row = {"cases": len(records), **records[shares].mean(), **records[medians].median()}
    return {
        "slow_losses": pd.DataFrame(
            [row | {"turbine_years": years, "slow_loss_a_turbine_year": findings / years}]
        )
    }
