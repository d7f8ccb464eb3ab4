"""`services.checks` as Dagster's asset checks: their keys, their results, and those that the UI shows."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import dagster as dg

from wind_assets.orchestration.graph import INCIDENTS, SCADA_FILES
from wind_assets.orchestration.scope import FarmScope
from wind_assets.services.checks import CHECKS, Check, CheckedFarm, run_checks

_MAX_ROWS = 100


def check_key(scope: FarmScope, check: Check) -> dg.AssetCheckKey:
    return dg.AssetCheckKey(scope.key(check.asset), check.name)


def checks_for(scope: FarmScope, assets: Collection[str]) -> list[dg.AssetCheckKey]:
    """The checks of a run: all if it publishes, and otherwise at most those of the files."""
    files = {SCADA_FILES}.intersection(assets)
    return [check_key(scope, check) for check in CHECKS if INCIDENTS in assets or check.asset in files]


def evaluate(scope: FarmScope, checks: Iterable[Check], checked: CheckedFarm) -> list[dict[str, Any]]:
    """The arguments of each check's `AssetCheckResult` or `AssetCheckEvaluation`."""
    return [
        {
            "asset_key": scope.key(check.asset),
            "check_name": check.name,
            "passed": not problems,
            "severity": dg.AssetCheckSeverity.ERROR if check.serious else dg.AssetCheckSeverity.WARN,
            "metadata": {"findings": dg.MetadataValue.int(len(problems))}
            | table_metadata("details", problems),
        }
        for check, problems in run_checks(checks, checked).items()
    ]


def shown_results(instance: dg.DagsterInstance, scope: FarmScope) -> dict[str, dg.AssetCheckEvaluation]:
    """The results that the UI shows, by check name.

    It shows none for a check whose run failed or was cancelled, or whose asset has been materialized since.
    """
    assets = [record.asset_entry for record in instance.get_asset_records(sorted(scope.keys))]
    materializations = {entry.asset_key: entry.last_materialization_record for entry in assets}
    shown = {}
    for check in CHECKS:
        record = instance.get_latest_asset_check_evaluation_record(check_key(scope, check))
        if not record or not isinstance(result := record.evaluation, dg.AssetCheckEvaluation):
            continue
        latest, target = materializations.get(result.asset_key), result.target_materialization_data
        superseded = (
            latest
            and latest.run_id != record.run_id
            and (
                target.storage_id != latest.storage_id
                if target
                else latest.timestamp >= record.create_timestamp
            )
        )
        if not superseded:
            shown[check.name] = result
    return shown


def table_metadata(label: str, rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Rows as a table, if there are any. Unlike Markdown, a table leaves users' text as text."""
    if not rows:
        return {}
    records = [dg.TableRecord({name: _cell(row[name]) for name in row}) for row in rows[:_MAX_ROWS]]
    if len(rows) > _MAX_ROWS:
        label = f"{label} (the first {_MAX_ROWS} of {len(rows)})"
    return {label: dg.MetadataValue.table(records, dg.TableSchema([*map(dg.TableColumn, rows[0])]))}


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.1f}"
    return "" if value is None else str(value)
