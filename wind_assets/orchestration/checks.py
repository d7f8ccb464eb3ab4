"""`health.checks` as Dagster's asset checks. They have no partitions: a ranged run gives them none."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import Any

import dagster as dg

from wind_assets.health.checks import CHECKS, Check, Findings, findings
from wind_assets.orchestration.backlog import Request
from wind_assets.orchestration.graph import ASSETS, INCIDENTS, REPORT
from wind_assets.orchestration.metadata import rows_metadata
from wind_assets.orchestration.resource import farm_of, resource_key
from wind_assets.orchestration.scope import FarmScope
from wind_assets.storage import warehouse


def health_checks(scope: FarmScope) -> dg.AssetsDefinition:
    specs = [
        dg.AssetCheckSpec(
            check.name,
            asset=scope.key(check.asset),
            description=check.description,
            # Checks read the warehouse, so they wait for whichever asset of the run publishes it.
            additional_deps=[scope.key(name) for name in ASSETS if name not in (check.asset, REPORT)],
        )
        for check in CHECKS
    ]

    @dg.multi_asset_check(
        name=scope.name("health_checks"),
        specs=specs,
        can_subset=True,
        required_resource_keys={resource_key(scope)},
    )
    def checks(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        selected = [check for check in CHECKS if check_key(scope, check) in context.selected_asset_check_keys]
        with farm_of(context, scope) as farm, ExitStack() as stack:
            # While one connection is open, DuckDB gives the checks theirs at no cost.
            with suppress(warehouse.NoResultsError):
                stack.enter_context(warehouse.reading(scope.folder))
            pipeline = farm.pipeline if farm.published else None
            found = [findings(check, scope.folder, farm.settings, pipeline) for check in selected]
        for check, rows in zip(selected, found, strict=True):
            yield dg.AssetCheckResult(**outcome(scope, check, rows))

    return checks


def check_key(scope: FarmScope, check: Check) -> dg.AssetCheckKey:
    return dg.AssetCheckKey(scope.key(check.asset), check.name)


def outcome(scope: FarmScope, check: Check, found: Findings) -> dict[str, Any]:
    """The arguments of a check's result."""
    return {
        "asset_key": scope.key(check.asset),
        "check_name": check.name,
        "passed": not found,
        "severity": dg.AssetCheckSeverity.ERROR if check.serious else dg.AssetCheckSeverity.WARN,
        "metadata": {"findings": dg.MetadataValue.int(len(found)), **rows_metadata("details", found)},
    }


def checks_for(scope: FarmScope, request: Request) -> set[dg.AssetCheckKey]:
    """All checks go with the run that publishes, and none with the runs before it."""
    return {check_key(scope, check) for check in CHECKS} if INCIDENTS in request.assets else set()
