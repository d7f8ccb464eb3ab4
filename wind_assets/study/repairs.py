"""The study's tables on measuring a change, following a repair and diagnosing a loss."""

import pandas as pd

from wind_assets.pipeline.engine import Engine
from wind_assets.progress import Progress, no_progress
from wind_assets.study.repair_bench import RepairBench
from wind_assets.study.repair_changes import change_table, outcome_table
from wind_assets.study.repair_diagnoses import diagnosis_table

REPAIR_TITLES = {
    "repair_changes": "Measuring a change at a date",
    "repair_outcomes": "Following a repair",
    "repair_diagnoses": "Naming what moved",
}


def repair_tables(engine: Engine, progress: Progress = no_progress) -> dict[str, pd.DataFrame]:
    """The tables of `REPAIR_TITLES`, from the untouched farm's engine. A short history leaves them out."""
    tables = {}
    with RepairBench(engine) as bench:
        makers = zip(REPAIR_TITLES, (change_table, outcome_table, diagnosis_table), strict=True)
        for done, (name, make) in enumerate(makers):
            progress("Checking repairs", done, len(REPAIR_TITLES))
            tables[name] = make(bench)
    progress("Checking repairs", len(REPAIR_TITLES), len(REPAIR_TITLES))
    return {name: table for name, table in tables.items() if len(table)}
