"""`health.checks` as Dagster's asset checks. They have no partitions: a ranged run gives them none."""

from collections.abc import Iterator

import dagster as dg

from wind_assets.health.checks import CHECKS, findings
from wind_assets.orchestration.backlog import INCIDENTS, PUBLISHERS, Request
from wind_assets.orchestration.metadata import rows_metadata
from wind_assets.orchestration.resource import FarmRun, plain_failures


@dg.multi_asset_check(
    specs=[
        dg.AssetCheckSpec(
            check.name,
            asset=check.asset,
            description=check.description,
            # Checks read the warehouse, so they wait for whichever asset of the run publishes it.
            additional_deps=[name for name in PUBLISHERS if name != check.asset],
        )
        for check in CHECKS
    ],
    can_subset=True,
)
def health_checks(
    context: dg.AssetCheckExecutionContext, farm: dg.ResourceParam[FarmRun]
) -> Iterator[dg.AssetCheckResult]:
    selected = {key.name for key in context.selected_asset_check_keys}
    for check in CHECKS:
        if check.name in selected:
            with plain_failures():
                found = findings(check, farm.folder, farm.settings)
            yield dg.AssetCheckResult(
                asset_key=check.asset,
                check_name=check.name,
                passed=not found,
                severity=dg.AssetCheckSeverity.ERROR if check.serious else dg.AssetCheckSeverity.WARN,
                metadata={"findings": len(found), **rows_metadata("details", found)},
            )


def checks_for(request: Request) -> set[dg.AssetCheckKey]:
    """All checks go with the run that publishes, and none with the runs before it."""
    return set(health_checks.check_keys) if INCIDENTS in request.assets else set()
