"""How well `wind-assets compare` measures a change, and how often a repair's outcome is right."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd

from wind_assets.farm.settings import Period
from wind_assets.journal.incidents import Incident
from wind_assets.pipeline.annotations.analyses import judge_repair
from wind_assets.pipeline.annotations.comparing import bounds, compare_periods, days_after, days_before
from wind_assets.repairs.change import Change
from wind_assets.repairs.outcome import LOOKS
from wind_assets.study.repair_bench import RepairBench
from wind_assets.study.repair_faults import Alteration

_DAYS = 90
_UNTOUCHED_CASES, _FEWER_CASES, _INJECTED_CASES = 160, 60, 16
_SIZES_PCT = (-10, -5, -3, 3, 5, 10)
_ANEMOMETER_PCT = 4
_INCIDENT_DAYS = 45
# The loss, what is left of it after the repair, and the right outcome.
_REPAIRS = (
    (5, 0, "recovered"),
    (10, 0, "recovered"),
    (10, 10, "not_recovered"),
    (20, 0, "recovered"),
    (20, 10, "partly"),
    (20, 20, "not_recovered"),
)


def change_table(bench: RepairBench) -> pd.DataFrame:
    """One row for each kind of change: the bias, the interval's width, and how often that holds."""
    rows = []
    for days, alone in ((_DAYS, False), (30, False), (10, False), (_DAYS, True)):
        cases = bench.cases(_DAYS, _DAYS, _UNTOUCHED_CASES if days == _DAYS and not alone else _FEWER_CASES)
        found = [(_estimate(bench, *case, days, alone), 0.0) for case in cases]
        rows.append(_scores("untouched, without neighbours" if alone else "untouched", days, found))
    changes = {f"power {size:+}%": Alteration(size) for size in _SIZES_PCT}
    for size in _SIZES_PCT:
        # The reading moves so as to hide the change from the turbine's own curve.
        wind_pct = _ANEMOMETER_PCT * int(np.sign(size))
        changes[f"power {size:+}%, anemometer {wind_pct:+}%"] = Alteration(size, wind_pct)
    changes["power +10% below rated only"] = Alteration(10, below_rated=True)
    for name, change in changes.items():
        found = [_injected(bench, *case, change) for case in bench.cases(_DAYS, _DAYS, _INJECTED_CASES)]
        rows.append(_scores(name, _DAYS, found))
    return pd.DataFrame([row for row in rows if row])


def outcome_table(bench: RepairBench) -> pd.DataFrame:
    """One row for each repair of a loss that lasted 45 days: its outcomes, and the days until they came."""
    rows = []
    for loss, left, right in _REPAIRS:
        cases = bench.cases(_DAYS + _INCIDENT_DAYS, LOOKS[-1], _INJECTED_CASES)
        if followed := [_followed(bench, *case, loss, left) for case in cases]:
            counts = Counter(outcome for outcome, _ in followed)
            rows.append(
                {"loss_pct": loss, "left_pct": left, "cases": len(cases), "right": counts[right] / len(cases)}
                | {name: counts[name] for name in ("recovered", "partly", "not_recovered", "undetermined")}
                | {"median_days": np.median([days for _, days in followed])}
            )
    return pd.DataFrame(rows)


def _estimate(bench: RepairBench, turbine: str, day: date, days: int, alone: bool = False) -> Change | None:
    periods = days_before(day, days), days_after(day, days)
    return compare_periods(bench.tables, bench.farm, turbine, *periods, alone=alone).change


def _injected(bench: RepairBench, turbine: str, day: date, change: Alteration) -> tuple[Change | None, float]:
    """The estimate, and the true change in energy in per cent."""
    after = days_after(day, _DAYS)
    query = "SELECT sum(greatest(power_kw, 0)) FROM raw_scada WHERE turbine = $turbine AND "
    energy = query + "timestamp >= $first AND timestamp < $stop", bounds(after) | {"turbine": turbine}
    ((untouched,),) = bench.tables.execute(*energy).fetchall()
    with bench.altering(turbine, [(change, after)]):
        ((changed,),) = bench.tables.execute(*energy).fetchall()
        return _estimate(bench, turbine, day, _DAYS), 100 * (changed / untouched - 1) if untouched else np.nan


def _scores(name: str, days: int, found: list[tuple[Change | None, float]]) -> dict[str, object]:
    known = [(one.change_pct, one.low_pct, one.high_pct, truth) for one, truth in found if one]
    if not known:
        return {}
    estimate, low, high, truth = np.array(known).T
    return {
        "change": name,
        "days_each_side": days,
        "cases": len(known),
        "bias_points": np.mean(estimate - truth),
        "rms_error_points": np.sqrt(np.mean((estimate - truth) ** 2)),
        "interval_holds_truth": np.mean((low <= truth) & (truth <= high)),
        "median_half_width_points": np.median(high - low) / 2,
    }


def _followed(bench: RepairBench, turbine: str, day: date, loss: float, left: float) -> tuple[str, int]:
    faulty = Period(start=day - timedelta(_INCIDENT_DAYS), end=day)
    incident = Incident(turbine, faulty.start, faulty.start, day, loss, "underperformance")
    changes = [(Alteration(-loss), faulty), (Alteration(-left), days_after(day, LOOKS[-1]))]
    with bench.altering(turbine, changes):
        looks = ((judge_repair(bench.tables, bench.farm, incident, day, n)["outcome"], n) for n in LOOKS)
        return next(look for look in looks if look[0] != "too_early")
