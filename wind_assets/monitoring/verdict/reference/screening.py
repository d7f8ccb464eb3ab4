"""Reference curves from the healthy part of a reference period, and findings on the rest."""

from collections.abc import Callable, Mapping
from datetime import date

import numpy as np

from wind_assets.farm.settings import TurbineSpec
from wind_assets.monitoring.verdict.findings.finding import Finding
from wind_assets.monitoring.verdict.reference.curve import ExpectedRows, ReferenceCurve, learn_curve
from wind_assets.monitoring.verdict.reference.faults import faulty_stretches
from wind_assets.monitoring.verdict.reference.fleet import below_fleet
from wind_assets.monitoring.verdict.rows import RunningRows
from wind_assets.monitoring.verdict.tuning import Tuning


def screened_curves(
    rows_of: Callable[[str], RunningRows], learners: Mapping[str, TurbineSpec], start: date, tuning: Tuning
) -> tuple[dict[str, ReferenceCurve], dict[str, ExpectedRows], dict[str, list[Finding]]]:
    """Each curve, learnt again without any faulty stretch; its rows; and the findings."""
    curves, plain = {}, {}
    for name, spec in learners.items():
        if curve := learn_curve(rows := rows_of(name), spec):
            curves[name], plain[name] = curve, curve.expected(rows)
    findings: dict[str, list[Finding]] = {name: [] for name in curves}
    for name, stretches in faulty_stretches(plain, tuning).items() if plain else ():
        if not stretches:
            continue
        rows = rows_of(name)
        for stretch in stretches:
            rows = rows.where(
                (rows.days < np.datetime64(stretch.first)) | (rows.days > np.datetime64(stretch.last))
            )
        if curve := learn_curve(rows, learners[name]):
            curves[name], plain[name] = curve, curve.expected(rows)
            findings[name] += [stretch.finding() for stretch in stretches]
    types = {name: learners[name].model_copy(update={"hub_height_m": 0, "elevation_m": 0}) for name in curves}
    for kind in dict.fromkeys(types.values()):
        twins = [name for name in curves if types[name] == kind]
        weak = below_fleet(
            {name: curves[name] for name in twins}, {name: plain[name] for name in twins}, start, tuning
        )
        for name, finding in weak.items():
            findings[name].append(finding)
    return curves, plain, findings
