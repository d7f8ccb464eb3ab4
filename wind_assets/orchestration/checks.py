"""`health.checks` as Dagster's asset checks: evaluating them, and reading what the UI shows for each."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import Any

import dagster as dg

from wind_assets.farm.settings import Farm
from wind_assets.orchestration.graph import INCIDENTS, OUTPUTS, SCADA_FILES
from wind_assets.orchestration.scope import FarmScope
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.services.checks import CHECKS, Check, findings
from wind_assets.storage import warehouse

_MOST_ROWS = 100


def check_key(scope: FarmScope, check: Check) -> dg.AssetCheckKey:
    """Return the key under which Dagster knows a check."""
    return dg.AssetCheckKey(scope.key(check.asset), check.name)


def checks_for(scope: FarmScope, assets: Collection[str]) -> list[dg.AssetCheckKey]:
    """Return the checks of a run: all for the run that publishes, and else only those of the files."""
    files = {SCADA_FILES}.intersection(assets)
    return [check_key(scope, check) for check in CHECKS if INCIDENTS in assets or check.asset in files]


def evaluate(
    scope: FarmScope, checks: Iterable[Check], farm: Farm, pipeline: Pipeline | None = None
) -> list[dict[str, Any]]:
    """Return the arguments of each check's result. A run may pass its pipeline, to save time.

    A check gives no result while its tables do not exist. One on the outputs cannot pass while months are
    missing from the warehouse, since an incident may lie in those.
    """
    results, complete = [], False
    with ExitStack() as stack:
        # While one connection is open, DuckDB gives the checks theirs at no cost.
        with suppress(warehouse.NoResultsError):
            tables = stack.enter_context(warehouse.reading(scope.folder))
            complete = tables.execute("SELECT complete FROM bookkeeping.warehouse").fetchone() == (True,)
        for check in checks:
            with suppress(warehouse.NoResultsError):
                found = findings(check, scope.folder, farm, pipeline)
                if found or complete or check.asset not in OUTPUTS:
                    results.append(_result(scope, check, found))
    return results


def _result(scope: FarmScope, check: Check, found: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {
        "asset_key": scope.key(check.asset),
        "check_name": check.name,
        "passed": not found,
        "severity": dg.AssetCheckSeverity.ERROR if check.serious else dg.AssetCheckSeverity.WARN,
        "metadata": {"findings": dg.MetadataValue.int(len(found)), **rows_metadata("details", found)},
    }


def shown_results(instance: dg.DagsterInstance, scope: FarmScope) -> dict[str, dg.AssetCheckEvaluation]:
    """Return the results that the UI shows, by the checks' names.

    It shows none for a check whose run failed or was cancelled, or whose asset has been materialized since.
    """
    assets = [record.asset_entry for record in instance.get_asset_records(sorted(scope.keys))]
    made = {entry.asset_key: entry.last_materialization_record for entry in assets}
    shown = {}
    for check in CHECKS:
        record = instance.get_latest_asset_check_evaluation_record(check_key(scope, check))
        if not record or not isinstance(result := record.evaluation, dg.AssetCheckEvaluation):
            continue
        latest, target = made.get(result.asset_key), result.target_materialization_data
        if (
            not latest
            or latest.run_id == record.run_id
            or (
                target.storage_id == latest.storage_id
                if target
                else latest.timestamp < record.create_timestamp
            )
        ):
            shown[check.name] = result
    return shown


def rows_metadata(label: str, rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return rows as a table, if there are any. Unlike Markdown, it leaves users' text as text."""
    if not rows:
        return {}
    records = [dg.TableRecord({name: _cell(each) for name, each in row.items()}) for row in rows[:_MOST_ROWS]]
    if len(rows) > _MOST_ROWS:
        label = f"{label} (the first {_MOST_ROWS} of {len(rows)})"
    return {label: dg.MetadataValue.table(records, dg.TableSchema([*map(dg.TableColumn, rows[0])]))}


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.1f}"
    return "" if value is None else str(value)
