"""These analyses run at publishing: each incident's diagnosis, each repair's outcome, and new references.

Their results are kept in the warehouse, so that a new day repeats only those whose rows have changed.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from typing import Any

import pyarrow as pa

from wind_assets.diagnosis.causes import Clue, find_clues, summary
from wind_assets.diagnosis.repair_outcome import (
    LOOKS,
    is_well_below,
    low_reference_message,
    outcome_from_remainder,
    repair_message,
    repair_outcome,
)
from wind_assets.diagnosis.tuning import FLEET, REPAIRS
from wind_assets.farm.settings import Farm, Period
from wind_assets.files import digest, sql
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.monitoring.identity import IncidentSpan
from wind_assets.months import month_end, month_of
from wind_assets.pipeline.comparing import (
    alarm_spells,
    bounds,
    compare_periods,
    days_after,
    days_before,
    hours_with_neighbours,
    yearly_energy,
)
from wind_assets.pipeline.journal_table import NamedIncident
from wind_assets.storage.warehouse import Connection, TableRow, side_by_side
from wind_assets.wording.advice import advice

_VERSION = 7
"""Raise it with any change of method or wording in `repairs/`, `fleet/` or in this package."""


class Remembered:
    """The analyses of the last publishing are remembered here, by a fingerprint of all that they read.

    `store` keeps the new ones, and those still asked for.
    """

    def __init__(self, tables: Connection, farm: Farm) -> None:
        self.tables, self.farm = tables, farm
        self._before = dict(tables.execute("FROM bookkeeping.analyses").fetchall())
        self._now: dict[str, str] = {}
        # An analysis reads the ratings and the references. Other settings reach it only through the rows.
        self._settings = digest(farm.model_dump(include={"turbine", "turbines", "reference"}))
        # None reads the account, so an allocation that changes only that repeats none.
        by_month = """
            SELECT month, bit_xor(hash(stage, turbine, fingerprint)) FROM bookkeeping.partitions
            WHERE stage <> 'daily_energy' GROUP BY month
        """
        self._months: dict[date, int] = dict(sorted(tables.execute(by_month).fetchall()))

    def result(self, question: Any, period: Period, compute: Callable[[], Any]) -> Any:
        """Return what `compute` gives, as JSON holds it. It may read any row up to the period's last day."""
        return self._once([question, period, self._settings, self._rows_until(period.end)], compute)

    def of_months(self, question: Any, months: Sequence[date], compute: Callable[[], Any]) -> Any:
        """Return what `compute` gives, as JSON holds it. It may read any row of these whole months."""
        rows = [(month, self._months.get(month)) for month in months]
        return self._once([question, self._settings, rows], compute)

    def of_each_month(
        self, question: Any, months: Sequence[date], compute: Callable[[Connection, date], Any]
    ) -> list[Any]:
        """Return `of_months` for each month by itself. `compute` is given a connection and the month."""

        def of_month(tables: Connection, month: date) -> Any:
            return self.of_months(question, [month], partial(compute, tables, month))

        return list(side_by_side(self.tables, of_month, months))

    def store(self) -> None:
        self.tables.execute("DELETE FROM bookkeeping.analyses")
        if self._now:
            rows = pa.table({"fingerprint": list(self._now), "result": list(self._now.values())})
            self.tables.from_arrow(rows).insert_into("bookkeeping.analyses")

    def _rows_until(self, day: date) -> Any:
        """Return checksums of all rows up to a day.

        The last month goes by its days, since its fingerprint changes with every day that is added.
        """
        month = month_of(day)
        whole = bounds(Period.model_construct(start=month, end=month_end(month)))
        checksums = self._once(
            [month, self._months.get(month)],
            lambda: self.tables.execute(sql("warehouse/day_checksums"), whole).fetchall(),
        )
        before = [checksum for earlier, checksum in self._months.items() if earlier < month]
        return before, [checksum for text, checksum in checksums if text <= day.isoformat()]

    def _once(self, key: Any, compute: Callable[[], Any]) -> Any:
        fingerprint = digest(_VERSION, REPAIRS, EVENTS, FLEET, key)
        if fingerprint not in self._now:
            self._now[fingerprint] = self._before.get(fingerprint) or json.dumps(compute(), default=vars)
        return json.loads(self._now[fingerprint])


# --- The table `diagnoses` ---


PERIOD_DAYS = REPAIRS.period_days
_LONGEST_PAUSE = timedelta(days=EVENTS.longest_pause_days)


def diagnosis_row(named: NamedIncident, remembered: Remembered, *, is_open: bool) -> TableRow:
    """Return one incident's row."""
    incident = named.incident
    tables, turbine, days = remembered.tables, incident.turbine, _diagnosed_days(incident, is_open)
    stored = remembered.result(
        ["diagnosis", turbine, incident.onset],
        days,
        lambda: diagnose(
            tables, remembered.farm, turbine, healthy_days(tables, turbine, incident.onset), days
        ),
    )
    clues = [Clue(**fields) for fields in stored]
    changes = {clue.signal: clue.change for clue in clues}
    return {
        "incident_id": named.incident_id,
        "turbine": incident.turbine,
        "moved": any(clue.status == "moved" for clue in clues),
        "summary": summary(clues),
        "advice": advice(incident.cause, clues),
        "details": "\n".join(clue.sentence for clue in clues),
        "pitch_change_deg": changes["pitch"],
        "rotor_speed_change_pct": changes["rotor_speed"],
        "vane_change_deg": changes["vane"],
        "first_day": days.start,
        "last_day": days.end,
    }


def healthy_days(tables: Connection, turbine: str, onset: date) -> Period:
    """Return the 90 days before an incident or, where it closely follows others, before the first of them."""
    recent = alarm_spells(tables, onset - _LONGEST_PAUSE, onset - timedelta(1))
    earlier = [spell.onset for spell in recent if spell.turbine == turbine and spell.onset < onset]
    return healthy_days(tables, turbine, min(earlier)) if earlier else days_before(onset, PERIOD_DAYS)


def diagnose(tables: Connection, farm: Farm, turbine: str, healthy: Period, faulty: Period) -> list[Clue]:
    """Return what each signal says about the faulty period, against the healthy one before it."""
    read = partial(hours_with_neighbours, tables, farm, turbine, healthy, faulty, healthy_earlier=True)
    return find_clues(read(alone=True)[0], lambda: read()[0])


def _diagnosed_days(incident: IncidentSpan, is_open: bool) -> Period:
    age = (incident.last_day - incident.first_alarm).days
    look = max(
        age - age % REPAIRS.days_between_late_looks,
        *(look for look in REPAIRS.diagnosis_looks if look <= age),
    )
    end = incident.first_alarm + timedelta(look) if is_open else incident.last_day
    return Period(start=max(incident.onset, end - timedelta(PERIOD_DAYS - 1)), end=end)


# --- The table `repairs`: following each repair that the journal records ---


def repair_row(named: NamedIncident, remembered: Remembered, last_whole_day: date) -> TableRow:
    """Return the row of an incident with a recorded repair, as of the first look with a final outcome."""
    day = named.repaired_on
    assert day
    incident = _as_known_then(remembered.tables, named.incident, day)
    row = {
        "outcome": "too_early",
        "message": repair_message("too_early", day, None, None, next_look=LOOKS[0]),
    }
    for look in LOOKS:
        after = days_after(day, look)
        if after.end > last_whole_day or row["outcome"] != "too_early":
            break
        question = ["repair", incident]
        compute = partial(judge_repair, remembered.tables, remembered.farm, incident, day, look)
        row = remembered.result(question, after, compute)
        row |= {} if row["outcome"] == "too_early" else {"decided_on": after.end}
    return row | {"incident_id": named.incident_id, "turbine": incident.turbine, "repaired_on": day}


def judge_repair(
    tables: Connection, farm: Farm, incident: IncidentSpan, day: date, look: int
) -> dict[str, Any]:
    """Return the outcome, figures and message of a repair on `day`, from the `look` days after it."""
    turbine, sensor, after = incident.turbine, incident.cause == "anemometer", days_after(day, look)
    end = min(incident.last_day, day - timedelta(1))
    faulty = Period.model_construct(start=max(incident.onset, end - timedelta(PERIOD_DAYS - 1)), end=end)
    healthy = healthy_days(tables, turbine, incident.onset)
    options: dict[str, Any] = {
        "quantity": "wind" if sensor else "power",
        "alone": incident.cause == "farm_wide",
    }
    gain = compare_periods(tables, farm, turbine, faulty, after, **options)
    remaining = compare_periods(tables, farm, turbine, healthy, after, healthy_earlier=True, **options)
    later_looks = [later for later in LOOKS if later > look]
    outcome = repair_outcome(gain.change, remaining.change, last_look=not later_looks)
    brief = gain.change is None or gain.change.days_before < LOOKS[0]
    if brief and outcome in ("too_early", "undetermined") and remaining.change and incident.loss_pct:
        # Too short an incident to compare with: the verdict's own figure stands in for its size.
        outcome = outcome_from_remainder(remaining.change, incident.loss_pct, last_look=not later_looks)

    row: dict[str, Any] = {"outcome": outcome}
    if gain.change:
        yearly_mwh = None if sensor else yearly_energy(tables, turbine, faulty)[0]
        row |= asdict(gain.change) | {
            "mwh_per_year": yearly_mwh and yearly_mwh * gain.change.change_pct / 100
        }
    if left := remaining.change:
        row |= {"remaining_pct": left.change_pct, "remaining_low_pct": left.low_pct}
        row |= {"remaining_high_pct": left.high_pct}
    alone = not (gain.hours.neighbours and remaining.hours.neighbours)
    row["message"] = repair_message(
        outcome,
        day,
        gain.change,
        left,
        mwh_per_year=row.get("mwh_per_year"),
        subject="curve" if alone else "wind" if sensor else "power",
        judged_on=days_after(day, look).end,
        next_look=later_looks[0] if later_looks else None,
    )
    return row


def _as_known_then(tables: Connection, incident: IncidentSpan, day: date) -> IncidentSpan:
    """Return the incident as it stood at the repair, so that later days cannot change a final outcome."""
    known_on = min(max(day, incident.first_alarm), incident.last_day)
    query = "SELECT onset, incident_loss_pct, cause FROM daily_alarms WHERE turbine = ? AND day = ?"
    ((onset, loss_pct, cause),) = tables.execute(query, [incident.turbine, known_on]).fetchall()
    return incident._replace(onset=min(onset, day), last_day=known_on, loss_pct=loss_pct, cause=cause)


# --- The finding `low_new_reference`: a new reference period that would make a loss the new normal ---


_LONGEST = timedelta(days=364)


def low_reference_findings(remembered: Remembered, turbine: str, last_whole_day: date) -> list[TableRow]:
    """Return the turbine's new references that were, at the latest look, well below the one before."""
    findings: list[TableRow] = []
    for old, new in pairwise(remembered.farm.references(turbine)):
        old = Period(start=max(old.start, old.end - _LONGEST), end=old.end)
        longest = min(new.end, new.start + _LONGEST)
        ends = sorted({min(new.start + timedelta(look - 1), longest) for look in LOOKS} | {longest})
        message, found_day = None, None
        for end in (end for end in ends if end <= last_whole_day):
            so_far = Period(start=new.start, end=end)
            look = partial(_warning, remembered.tables, remembered.farm, turbine, old, so_far)
            message = remembered.result(["new reference", turbine, old], so_far, look)
            found_day = found_day or (end if message else None)
        if message:
            later = [
                period.start for period in remembered.farm.references(turbine) if period.start > new.start
            ]
            ended = later[0] - timedelta(1) if later and later[0] <= last_whole_day else None
            found = {"start_day": new.start, "end_day": ended, "message": message, "found_day": found_day}
            findings.append({"turbine": turbine, "kind": "low_new_reference", **found})
    return findings


def _warning(tables: Connection, farm: Farm, turbine: str, old: Period, new: Period) -> str | None:
    found = compare_periods(tables, farm, turbine, old, new)
    if found.change and is_well_below(found.change):
        return low_reference_message(new.start, found.change, alone=not found.hours.neighbours)
    return None
