"""The table `repairs`: following each repair that the journal records."""

from dataclasses import asdict
from datetime import date, timedelta
from functools import partial
from typing import Any

from wind_assets.farm.settings import Farm, Period
from wind_assets.journal.identity import Incident
from wind_assets.pipeline.annotations.comparing import compare_periods, yearly_energy
from wind_assets.pipeline.annotations.diagnoses import PERIOD_DAYS, healthy_days
from wind_assets.pipeline.annotations.journal_table import NamedIncident
from wind_assets.pipeline.annotations.reading import days_after
from wind_assets.pipeline.annotations.remembered import Remembered
from wind_assets.pipeline.annotations.rows import Row
from wind_assets.repairs.messages import repair_message
from wind_assets.repairs.outcome import LOOKS, outcome_from_remainder, repair_outcome
from wind_assets.storage.warehouse import Connection


def repair_row(named: NamedIncident, remembered: Remembered, last_whole_day: date) -> Row:
    """The row of an incident with a recorded repair, as of the first look that gave a final outcome."""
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


def judge_repair(tables: Connection, farm: Farm, incident: Incident, day: date, look: int) -> dict[str, Any]:
    """The outcome, figures and message of a repair on `day`, from the `look` days after it."""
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
        next_look=later_looks[0] if later_looks else None,
    )
    return row


def _as_known_then(tables: Connection, incident: Incident, day: date) -> Incident:
    """The incident as it stood at the repair, so that later days cannot change a final outcome."""
    known_on = min(max(day, incident.first_alarm), incident.last_day)
    query = "SELECT onset, incident_loss_pct, cause FROM daily_alarms WHERE turbine = ? AND day = ?"
    ((onset, loss_pct, cause),) = tables.execute(query, [incident.turbine, known_on]).fetchall()
    return incident._replace(onset=min(onset, day), last_day=known_on, loss_pct=loss_pct, cause=cause)
