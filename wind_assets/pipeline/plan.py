"""The plan: each partition's fingerprint, a digest of its inputs, previous month, settings and method."""

from collections.abc import Iterator, Sequence
from copy import copy
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import ORDERS
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.months import month_end, months_between
from wind_assets.pipeline.notices import ENDED_AFTER, settings_notices
from wind_assets.pipeline.stage import Scope, Stage
from wind_assets.pipeline.stages import STAGES
from wind_assets.pipeline.stages.ledger import LEDGER
from wind_assets.pipeline.stages.raw_scada import RAW_SCADA, raw_content
from wind_assets.scada.source import Source
from wind_assets.storage.partition import WHOLE_FARM, Key
from wind_assets.storage.schema import table_schema


def _newest_row(farm: Farm, source: Source, turbine: str) -> datetime | None:
    """Timestamp of a turbine's last row between the farm's start and end, if it has one."""
    first, last = source.spans()[turbine]
    if not farm.end or last.date() <= farm.end:
        return last if last.date() >= farm.start else None
    for month in reversed(months_between(max(first.date(), farm.start), farm.end)):
        if source.digest(turbine, month):
            times = np.asarray(source.columns(turbine, month)["timestamp"])
            if len(
                used := times[(times >= np.datetime64(farm.start)) & (times < np.datetime64(farm.end) + 1)]
            ):
                newest: datetime = used[-1].item()
                return newest
    return None


class Plan:
    """A snapshot of a farm's settings and data. Its fingerprints need no stage to have run."""

    def __init__(
        self, farm: Farm, source: Source, stages: Sequence[Stage] = STAGES, today: date | None = None
    ) -> None:
        self.farm, self.source = farm, source
        self.stages = {stage.name: stage for stage in stages}
        self.today = today or datetime.now(UTC).date()
        self.end = farm.end or self.today
        self.calendar = months_between(farm.start, min(self.end, self.today))
        """The months from the farm's start to its end, or to the present."""
        self.spans = {name: (first.date(), last.date()) for name, (first, last) in source.spans().items()}
        self._newest_rows = {
            name: newest for name in sorted(self.spans) if (newest := _newest_row(farm, source, name))
        }
        self.turbines = tuple(self._newest_rows)
        self._newest_row = max(self._newest_rows.values(), default=datetime.combine(farm.start, time()))
        self.last_day = self._newest_row.date()
        has_ended = min(self.end, self.today) - self.last_day > ENDED_AFTER
        self.months = months_between(farm.start, self.last_day) if has_ended else self.calendar
        """The months that have partitions: those of the calendar, but none after data that has long ended."""
        self._whole_until = {
            name: (newest - timedelta(hours=23)).date() for name, newest in self._newest_rows.items()
        }
        self._present: dict[date, tuple[str, ...]] = {}
        self._fingerprints: dict[tuple[str, str], dict[date, str]] = {}
        self._stage_fingerprints: dict[str, str] = {}
        self._earlier: Plan | None = None
        self._differs_from: dict[tuple[str, str] | None, date] = {}
        """First day on which a chain may differ from the earlier plan's, and under None any chain."""

    def inherit(self, earlier: "Plan") -> None:
        """Take over the fingerprints of a plan with other allocations, as far as these cannot change them.

        A plan that differs in more than that is ignored.
        """
        mine, theirs = (
            (plan.source, plan.today, plan.stages, plan.farm.with_allocations(())) for plan in (self, earlier)
        )
        if mine != theirs:
            return
        self._earlier = earlier
        for span in self.farm.allocations().differences(earlier.farm.allocations()):
            ledgers = [(LEDGER.name, turbine) for turbine in span.turbines or self.turbines]
            for chain in [None] if span.category in ORDERS else ledgers:
                self._differs_from[chain] = min(self._differs_from.get(chain, date.max), span.start.date())

    def with_stage(self, stage: Stage) -> "Plan":
        """The same plan with one more stage."""
        plan = copy(self)
        plan.stages, plan._fingerprints = self.stages | {stage.name: stage}, dict(self._fingerprints)
        plan._stage_fingerprints, plan._earlier = {}, None
        return plan

    def scope(self, turbine: str, month: date) -> Scope:
        last = month_end(month)
        if month not in self._present:
            self._present[month] = tuple(name for name in self.turbines if self.spans[name][0] <= last)
        last_day = min(last, self.last_day)
        return Scope(
            self.farm,
            self.source,
            turbine,
            month,
            last_day,
            self._present[month],
            self._whole_until,
            self._newest_rows,
            self._newest_row,
        )

    def owners(self, stage: str) -> tuple[str, ...]:
        """Turbines that have a chain of months in this stage, or `WHOLE_FARM`."""
        return (WHOLE_FARM,) if self.stages[stage].whole_farm else self.turbines

    def fingerprint(self, key: Key) -> str:
        return self.fingerprints(key.stage, key.turbine)[key.month]

    def fingerprints(self, name: str, turbine: str) -> dict[date, str]:
        if (name, turbine) not in self._fingerprints:
            stage, known = self.stages[name], []
            if self._earlier:
                inherited = self._earlier.fingerprints(name, turbine)
                since = min(self._differs_from.get(key, date.max) for key in (None, (name, turbine)))
                known = [inherited[month] for month in self.months if month < since.replace(day=1)]
            chain = dict(zip(self.months, known, strict=False))
            previous = known[-1] if known and stage.folds else None
            method = digest(name, stage.version, table_schema(stage.stored_as).layout)
            for month in self.months[len(known) :]:
                scope = self.scope(turbine, month)
                settings = stage.depends_on(scope) if stage.depends_on else None
                chain[month] = digest(method, month, settings, list(self._inputs(stage, scope)), previous)
                previous = chain[month] if stage.folds else None
            self._fingerprints[name, turbine] = chain
        return self._fingerprints[name, turbine]

    def stage_fingerprint(self, name: str) -> str:
        """Digest of the fingerprints of all of a stage's partitions."""
        if name not in self._stage_fingerprints:
            chains = {owner: [*self.fingerprints(name, owner).values()] for owner in self.owners(name)}
            self._stage_fingerprints[name] = digest(chains)
        return self._stage_fingerprints[name]

    def _inputs(self, stage: Stage, scope: Scope) -> Iterator[Any]:
        turbines = scope.turbines if stage.whole_farm else (scope.turbine,)
        for name in stage.inputs:
            for turbine in (WHOLE_FARM,) if self.stages[name].whole_farm else turbines:
                if name == RAW_SCADA.name:
                    # Only the signals that the stage reads, so that a new signal refits no curve.
                    content = raw_content(self.scope(turbine, scope.month), stage.signals)
                    yield turbine, self.stages[name].version, stage.signals, content
                else:
                    yield turbine, self.fingerprints(name, turbine)[scope.month]

    def check(self) -> None:
        """Refuse settings that do not fit the data, before anything is overwritten."""
        farm = self.farm
        if not self.spans:
            raise WindAssetsError(
                "No SCADA rows could be read from scada/. Add an export, or mend those there."
            )
        firsts, lasts = zip(*self.spans.values(), strict=True)
        held = f"the data runs from {min(firsts)} to {max(lasts)}"
        if not self.turbines or not self.months:
            raise WindAssetsError(
                f"farm.yaml: no data lies between start ({farm.start}) and end ({self.end}); {held}. "
                "Correct start and end."
            )
        if not any(self._has_reference_rows(name) for name in self.turbines):
            raise WindAssetsError(
                f"farm.yaml: the reference period ({farm.reference.start} to {farm.reference.end}) holds no "
                f"data; {held}. Set reference to a healthy period within that."
            )

    def _has_reference_rows(self, turbine: str) -> bool:
        for period in self.farm.references(turbine):
            first, last = max(period.start, self.farm.start), min(period.end, self.end)
            for month in months_between(first, last):
                if not self.source.digest(turbine, month):
                    continue
                if first <= month and month_end(month) <= last:
                    return True
                days = self.source.rows(turbine, month)["timestamp"].dt.date
                if ((days >= first) & (days <= last)).any():
                    return True
        return False

    def notices(self) -> list[str]:
        """Remarks on settings that leave data unused, or name no turbine."""
        return settings_notices(self.farm, self.source.spans(), self.today)
