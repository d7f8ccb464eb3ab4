"""No sentence contradicts the figures that it quotes, whatever an incident's sums and odds are."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from wind_assets.monitoring.verdict.comparison import CELLS
from wind_assets.monitoring.verdict.incidents import CAUSES, JudgedDay, OpenIncident
from wind_assets.monitoring.verdict.losses import LossSums, confinement, tallied
from wind_assets.monitoring.verdict.tuning import TUNING

DAY = date(2021, 1, 1)


def _day(random):
    """Any day at all, and any sums: they need not fit its odds."""
    sums = {name: random.uniform(0, 8) for name in vars(LossSums())}
    sums |= {name: random.normal(0.3, 1) for name in sums if name.endswith(("lost", "shortfall"))}
    sums |= {
        "days": 1,
        "wind_excess": random.normal(0, 0.2),
        "level_made": sums["level_hours"] * random.uniform(0.1, 0.93),
    }
    traits = dict(zip(CAUSES, random.dirichlet([0.2] * len(CAUSES)), strict=True)) | {
        name: random.random() for name in CELLS
    }
    odds = {"evidence": 5.0, "farm_evidence": -5.0, "sensor_evidence": -np.inf, "gain": 0.0, "onset": 0.0}
    day = JudgedDay(
        DAY, traits=traits, support=random.normal(1, 2), misreading=random.normal(0, 0.05), **odds
    )
    return day, LossSums(**sums)


def _shortfalls(sentence):
    found = re.findall(r"([\d.]+)% (below|above)", sentence)
    return [float(size) * (1 if side == "below" else -1) for size, side in found]


def test_no_sentence_contradicts_its_figures():
    random, seen = np.random.default_rng(0), set()
    for _ in range(1500):
        first = _day(random)
        incident = OpenIncident(DAY, DAY, LossSums(), first[0].traits, with_farm=random.random() < 0.2)
        for day, sums in (first, _day(random))[: random.integers(1, 3)]:
            incident.sums += sums
            incident.weigh(day, TUNING)
        row = incident.columns(2.0)
        sentence, figures = row["cause_evidence"], _shortfalls(row["cause_evidence"])
        seen.add(row["cause"])
        assert 0 <= row["incident_lost_low_mwh"] <= row["incident_lost_mwh"] <= row["incident_lost_high_mwh"]
        if "no energy is counted" in sentence or "no loss can be measured" in sentence:
            assert row["incident_lost_mwh"] == 0
        if "seem" in sentence and figures[0]:
            assert ("weaker" in sentence) == (figures[0] < 0)
        if re.match(r"Power is \S+ \w+ what is expected", sentence):
            assert figures[0] == pytest.approx(row["incident_loss_pct"], abs=0.051)
        if "milder days" in sentence:
            assert figures[0] >= 2 * figures[1] - 0.2
        if "hides" in sentence:
            assert figures[1] > 0
        assert all(int(level) <= 93 for level in re.findall(r"levels off near (\d+)%", sentence))
    assert seen == {*CAUSES, "farm_wide", "icing", "undetermined"}


def test_a_day_that_shows_no_fault_does_not_rename_the_cause():
    day, _ = _day(np.random.default_rng(1))
    loss, sensor = (
        {name: float(name == cause) for name in day.traits} for cause in ("underperformance", "anemometer")
    )
    incident = OpenIncident(DAY, DAY, LossSums(), loss, cause="underperformance")
    for _ in range(20):
        incident.weigh(replace(day, support=-1.0, traits=sensor), TUNING)
    assert incident.cause == "underperformance"


@pytest.mark.parametrize(
    ("family", "affected", "words"),
    [
        ("hours", [21, 22, 23, 0, 1, 2, 3, 4], "between 21:00 and 05:00 UTC"),
        ("sector", [34, 35, 0, 1], "in winds from 340° to 20°"),
        ("heat", range(11, 20), "above 22 °C"),
        ("hours", range(24), "None"),
        ("sector", range(0, 36, 2), "None"),
    ],
)
def test_the_condition_is_named_only_where_the_loss_is_confined_to_it(family, affected, words):
    random = np.random.default_rng(2)
    cells = {name: random.integers(0, count, 3000) for name, count in CELLS.items()}
    lost = 0.3 * np.isin(cells[family], affected) + random.normal(0, 0.03, 3000)
    assert str(confinement(tallied(cells, lost, np.ones(3000)), family)) == words
