"""The study's part `random`, and its targets for what is announced and what is booked."""

import pandas as pd

from wind_assets.study.bench import Bench, RunTasks
from wind_assets.study.random_faults import CASES_A_GROUP, random_tables
from wind_assets.study.scoring import Target, target_table
from wind_assets.study.slow_losses import slow_loss_tables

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


def random_part(
    bench: Bench, run: RunTasks, seeds: str = "development", cases: int = CASES_A_GROUP
) -> dict[str, pd.DataFrame]:
    """The tables on random faults and on lasting losses, after `random_targets`."""
    tables = random_tables(bench, run, seeds, cases) | slow_loss_tables(bench, run, seeds, cases)
    return tables and {"random_targets": announcement_targets(tables)} | tables


def announcement_targets(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The targets. Events are pooled over the references, and the potential's error is the worst one's."""
    untouched, lasting = tables["random_untouched"], tables["slow_losses"].iloc[0]
    years = untouched["turbine_years"]
    figures = {
        "untouched": {
            "announced_a_turbine_year": untouched["announced_a_turbine_year"] @ years / years.sum(),
            "slow_loss_a_turbine_year": lasting["slow_loss_a_turbine_year"],
            "monthly_potential_error": untouched["monthly_potential_error"].max(),
        },
        "even_10": tables["random"].set_index("group").loc["even_10"].to_dict(),
        "lasting": lasting.to_dict(),
        "all": {"in_interval": tables["random_cases"]["in_interval"].mean()},
    }
    return target_table(pd.DataFrame(figures).T, _TARGETS)
