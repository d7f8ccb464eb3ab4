"""The study's tables on measuring a change, following a repair and diagnosing a loss."""

import pandas as pd

from wind_assets.study.bench import Bench
from wind_assets.study.repair_bench import RepairBench
from wind_assets.study.repair_changes import change_table, outcome_table
from wind_assets.study.repair_diagnoses import diagnosis_table

REPAIR_TITLES = {
    "repair_changes": "Measuring a change at a date",
    "repair_outcomes": "Following a repair",
    "repair_diagnoses": "Naming what moved",
}
_MAKERS = dict(zip(REPAIR_TITLES, (change_table, outcome_table, diagnosis_table), strict=True))


def repair_table(bench: Bench, name: str) -> pd.DataFrame:
    """One of the tables of `REPAIR_TITLES`. It is empty where the farm's history is too short."""
    with RepairBench(bench.untouched) as repair_bench:
        return _MAKERS[name](repair_bench)
