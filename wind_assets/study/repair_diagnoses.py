"""How often the diagnosis names the signal that was moved, and how often one that was not."""

from collections import Counter

import pandas as pd

from wind_assets.pipeline.annotations.analyses import PERIOD_DAYS, diagnose
from wind_assets.pipeline.annotations.comparing import days_after, days_before
from wind_assets.study.repair_bench import RepairBench
from wind_assets.study.repair_faults import Alteration

_CASES = 24
_SHORT_DAYS, _LONG_DAYS = 10, 60
_COLUMNS = {
    "pitch": "pitch_deg",
    "rotor_speed": "rotor_speed_rpm",
    "vane": "vane_deg",
    "direction": "wind_direction_deg",
    "hour": "timestamp",
    "temperature": "temperature_c",
}
# Each fault, and the signal that a right diagnosis names.
_FAULTS = {
    "plain loss of 5%": (Alteration(-5), None),
    "plain loss of 10%": (Alteration(-10), None),
    "plain loss of 30%": (Alteration(-30), None),
    "pitch +3°, 10% loss": (Alteration(-10, pitch_deg=3, below_rated=True), "pitch"),
    "pitch +7°, 25% loss": (Alteration(-25, pitch_deg=7, below_rated=True), "pitch"),
    "vane +8°, 5% loss": (Alteration(-5, vane_deg=8, below_rated=True), "vane"),
    "vane -15°, 10% loss": (Alteration(-10, vane_deg=-15, below_rated=True), "vane"),
    "25% loss from 180° to 240°": (Alteration(-25, only="direction"), "direction"),
    "25% loss at night": (Alteration(-25, only="hour"), "hour"),
    "25% loss when warm": (Alteration(-25, only="temperature"), "temperature"),
}


def diagnosis_table(bench: RepairBench) -> pd.DataFrame:
    """For each fault and length, the share of cases that name each signal. Missing signals are left out."""
    signals = [signal for signal, column in _COLUMNS.items() if bench.has(column)]
    cases, rows = bench.cases(PERIOD_DAYS, _LONG_DAYS, _CASES), []
    for name, (change, right) in _FAULTS.items():
        if not cases or (right and right not in signals):
            continue
        named: Counter[tuple[int, str]] = Counter()
        for turbine, day in cases:
            with bench.altering(turbine, [(change, days_after(day, _LONG_DAYS))]):
                for days in (_SHORT_DAYS, _LONG_DAYS):
                    periods = days_before(day, PERIOD_DAYS), days_after(day, days)
                    clues = diagnose(bench.tables, bench.farm, turbine, *periods)
                    named.update((days, clue.signal) for clue in clues if clue.status == "moved")
        rows += [
            {"fault": name, "days": days, "cases": len(cases)}
            | {f"names_{signal}": named[days, signal] / len(cases) for signal in signals}
            for days in (_SHORT_DAYS, _LONG_DAYS)
        ]
    return pd.DataFrame(rows)
