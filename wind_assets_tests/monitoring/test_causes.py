"""The facts on an incident's cause agree with its figures, whatever its sums and probabilities are."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from functools import cache
from typing import get_args

import numpy as np
import pytest

from wind_assets.monitoring.verdict.incidents import CAUSES, CauseFacts, JudgedDay, OpenIncident, Pattern
from wind_assets.monitoring.verdict.losses import LossSums
from wind_assets.monitoring.verdict.tuning import TUNING
from wind_assets.monitoring.verdict.windows import CELLS, LossByCell

DAY = date(2021, 1, 1)
CAUSES_OF = {
    "anemometer": {"anemometer"},
    "suspected_anemometer": {"undetermined"},
    "no_loss": {"underperformance", "derate", "icing", "farm_wide", "undetermined"},
    "cap": {"derate"},
    "farm_cap": {"farm_wide"},
    "icing": {"icing"},
    "farm_loss": {"farm_wide"},
    "undetermined": {"undetermined"},
    "loss_without_neighbours": {"underperformance"},
    "hidden_loss": {"underperformance"},
    "loss": {"underperformance"},
}
WITHOUT_LOSS = ["anemometer", "suspected_anemometer", "no_loss"]


def _day(random):
    """Any day at all, and any sums: they need not fit its probabilities."""
    sums = {name: random.uniform(0, 8) for name in vars(LossSums())}
    sums |= {name: random.normal(0.3, 1) for name in sums if name.endswith("lost")}
    sums |= {
        "days": 1,
        "wind_residual": random.normal(0, 0.2),
        "flat_made": sums["flat_hours"] * random.uniform(0.1, 0.93),
    }
    for name in ("wind_hours", "mild_expected"):
        sums[name] *= random.random() < 0.8
    probabilities = dict(zip(CAUSES, random.dirichlet([0.2] * len(CAUSES)).tolist(), strict=True))
    probabilities |= {name: random.random() for name in CELLS}
    day = JudgedDay(
        DAY, 5.0, -5.0, -np.inf, probabilities, 0.0, random.normal(1, 2), 0.0, random.normal(0, 0.05)
    )
    return day, LossSums(**sums)


@cache
def _incidents():
    random, by_pattern = np.random.default_rng(0), defaultdict(list)
    for _ in range(1500):
        first = _day(random)
        incident = OpenIncident(DAY, DAY, LossSums(), first[0].probabilities, with_site=random.random() < 0.2)
        for day, sums in (first, _day(random))[: random.integers(1, 3)]:
            incident.sums += sums
            incident.update_cause(day, TUNING)
        row = incident.columns(2.0)
        facts = CauseFacts.from_json(row["cause_facts"])
        by_pattern[facts.pattern].append((incident, row, facts))
    return by_pattern


def cases(*patterns):
    """Random incidents of these patterns, with their rows and stored facts. Every pattern must occur."""
    assert all(_incidents()[pattern] for pattern in patterns)
    return [case for pattern in patterns for case in _incidents()[pattern]]


@pytest.mark.parametrize("pattern", get_args(Pattern))
def test_a_pattern_fits_the_cause_and_the_loss_of_its_row(pattern):
    assert {row["cause"] for _, row, _ in cases(pattern)} == CAUSES_OF[pattern]
    for incident, row, facts in cases(pattern):
        assert facts == incident.cause_facts()
        assert 0 <= row["incident_lost_low_mwh"] <= row["incident_lost_mwh"] <= row["incident_lost_high_mwh"]
        assert 100 * facts.loss == pytest.approx(row["incident_loss_pct"])
        assert (row["incident_lost_mwh"] == 0) == (pattern in WITHOUT_LOSS)


def test_an_anemometer_that_reads_high_has_a_negative_deficit():
    for incident, _, facts in cases("anemometer", "suspected_anemometer"):
        assert 1 - facts.wind_deficit == pytest.approx(np.exp(incident.wind_error))


def test_icing_is_heavy_in_frost_and_at_most_half_of_that_after_a_thaw():
    losses = [(facts.frost_loss, facts.mild_loss) for _, _, facts in cases("icing")]
    assert min(frost for frost, mild in losses if mild is None) >= 0.15
    assert min(frost for frost, mild in losses if mild is not None) >= 0.08
    assert max(mild / frost for frost, mild in losses if mild is not None) < 0.5


def test_only_a_wind_reading_that_fell_hides_a_loss():
    assert min(facts.wind_deficit for _, _, facts in cases("hidden_loss")) > 0


def test_a_cap_is_at_the_level_of_the_flat_rows():
    for incident, _, facts in cases("cap", "farm_cap"):
        assert 0.1 <= facts.cap == pytest.approx(incident.sums.flat_made / incident.sums.flat_hours)


def test_a_cap_that_a_short_day_leaves_without_support_is_not_quoted():
    probabilities = dict.fromkeys([*CAUSES, *CELLS], 0.0) | {"derate": 1.0}
    sums = LossSums(expected=10, lost=2, flat_hours=1, flat_made=0.5, flat_lost=0.1)
    facts = OpenIncident(DAY, DAY, sums, probabilities, cause="derate").cause_facts()
    assert facts == CauseFacts("loss_without_neighbours", loss=0.2)


def test_a_day_that_shows_no_fault_does_not_rename_the_cause():
    day, _ = _day(np.random.default_rng(1))
    loss, sensor = (
        {name: float(name == cause) for name in day.probabilities}
        for cause in ("underperformance", "anemometer")
    )
    incident = OpenIncident(DAY, DAY, LossSums(), loss, cause="underperformance")
    for _ in range(20):
        incident.update_cause(replace(day, log_likelihood_ratio=-1.0, probabilities=sensor), TUNING)
    assert incident.cause == "underperformance"


@pytest.mark.parametrize(
    ("kind", "affected", "bounds"),
    [
        ("hours", [21, 22, 23, 0, 1, 2, 3, 4], (21, 5)),
        ("sector", [34, 35, 0, 1], (340, 20)),
        ("heat", range(11, 20), (22, 0)),
        ("heat", range(3), (0, 6)),
        ("hours", range(24), None),
        ("sector", range(0, 36, 2), None),
        ("sector", range(18), (0, 180)),
        ("sector", range(22), None),
    ],
)
def test_the_condition_is_named_only_where_the_loss_is_confined_to_it(kind, affected, bounds):
    random = np.random.default_rng(2)
    cells = {name: random.integers(0, count, 3000) for name, count in CELLS.items()}
    lost = 0.3 * np.isin(cells[kind], affected) + random.normal(0, 0.03, 3000)
    by_cell = LossByCell()
    for _ in range(3):
        by_cell.add_day(cells, lost, np.ones(3000), np.ones(3000))
    found = by_cell.confinement(dict.fromkeys(CELLS, 0.0) | {kind: 1.0}, noise_variance=1.0)
    assert (found and (found.start, found.end)) == bounds


@pytest.mark.parametrize(
    ("days", "noise_variance", "named"), [(4, 0.1, "hours"), (3, 0.1, None), (4, 100.0, None)]
)
def test_a_window_that_the_filter_missed_needs_days_and_must_stand_out(days, noise_variance, named):
    hour, by_cell = np.arange(24), LossByCell()
    # The nights are the coldest hours, but not the only cold ones. No row has a direction.
    cells = {"hours": hour, "sector": np.full(24, CELLS["sector"]), "heat": np.where(hour < 10, 2, 8)}
    for _ in range(days):
        by_cell.add_day(cells, 0.3 * (hour < 8), np.ones(24), np.ones(24))
    found = by_cell.confinement(dict.fromkeys(CELLS, 0.0), noise_variance)
    assert (found and found.family) == named and by_cell.missing() == ["sector"]


@pytest.mark.parametrize(
    ("days", "is_named"),
    [
        ("L...", False),
        ("LL..", False),
        ("LLL.", False),
        ("LLLL", False),
        ("l.L.", False),
        ("L.L", True),
        ("L" + "." * 50 + "L" + "." * 50, True),
    ],
)
def test_a_window_is_named_once_the_loss_has_recurred_with_health_outside_it_in_between(days, is_named):
    """A day loses much (L) or little (l) in winds from 200°, or is healthy (.) in winds from 50°."""
    by_cell, hour = LossByCell(), np.arange(24)
    for day in days:
        cells = {"hours": hour, "sector": np.full(24, 5 if day == "." else 20), "heat": np.full(24, 5)}
        at_stake = np.full(24, 0.05 if day == "l" else 1.0)
        by_cell.add_day(cells, 0.3 * at_stake * (day != "."), at_stake, at_stake)
    found = by_cell.confinement(dict.fromkeys(CELLS, 1.0), noise_variance=0.01)
    assert (found and (found.start, found.end)) == ((200, 210) if is_named else None)
