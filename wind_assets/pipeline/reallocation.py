"""A turbine's month of the ledger with other allocations, on the curves and verdicts that are stored."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import pyarrow as pa

from wind_assets.columns import Columns
from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.months import months_between, previous_month
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stage import Scope, Stage
from wind_assets.pipeline.stages.cleaned_bins import CLEANED_BINS
from wind_assets.pipeline.stages.ledger import LEDGER
from wind_assets.storage.file_store import FileStore
from wind_assets.storage.frames import decode_state, encode_state, to_table
from wind_assets.storage.partition import WHOLE_FARM, Key

_DAY = timedelta(days=1)


def reached_keys(plan: Plan, spans: Iterable[AllocatedSpan]) -> set[Key]:
    """The partitions that the spans touch and, with a maintenance allowance, the rest of their year."""
    reached, contract = set(), plan.farm.contract
    for span in spans:
        last = min(span.end.date(), plan.last_day)
        if contract and contract.maintenance_allowance_hours is not None:
            year = contract.year_of(last + _DAY)
            last = year.replace(year=year.year + 1)
        reached |= {(span.turbines, month) for month in months_between(span.start.date(), last)}
    return {Key(LEDGER.name, name, month) for names, month in reached for name in names or plan.turbines}


@dataclass
class StoredInputs:
    scope: Scope
    store: FileStore

    def step(self, stage: Stage = LEDGER, state: str | None = None) -> tuple[pa.Table, str]:
        """The stage's rows, and its state after them. Without `state`, it goes on from the stored month."""
        turbine, month = self.scope.turbine, self.scope.month
        if not state and month > self.scope.farm.start:
            state = self.store.latest(Key(stage.name, turbine, previous_month(month))).state
        columns, after = stage.step(self.scope, self, decode_state(state) if state else {})
        return to_table(stage.stored_as, turbine, columns), encode_state(after)

    def read(self, stage: str, turbine: str | None = None) -> Columns:
        # An order changes the rows' states, and a run may have stored rows that it has not cleaned yet.
        if stage == CLEANED_BINS.name:
            return Columns(self.step(CLEANED_BINS)[0])
        rows = self.history(stage, self.scope.month, self.scope.month)
        # A run may also be about to remove the days of an export that has gone.
        by = {"raw_scada": "timestamp", "daily_alarms": "day"}.get(stage)
        return rows.between(self.scope.month, self.scope.last_day + _DAY, by) if by else rows

    def history(self, stage: str, first: date, last: date, turbine: str | None = None) -> Columns:
        owner = WHOLE_FARM if stage == "neighbour_power" else self.scope.turbine
        keys = (Key(stage, owner, month) for month in months_between(max(first, self.scope.farm.start), last))
        return Columns(pa.concat_tables(self.store.latest(key).table for key in keys))
