from collections import Counter
from datetime import date

import numpy as np
import pytest

from wind_assets.diagnosis.repair_outcome import check_cooling, heat_return
from wind_assets.wording.diagnosis import cooling_message

DAYS = np.arange(-40, 91)


def repair(seed, left, load_after=1.0, days_known=90):
    """An excess of 10 K at rated power, of which the share `left` outlasts the repair."""
    random = np.random.default_rng(seed)
    load = random.beta(1.5, 2.5, len(DAYS)) * np.where(DAYS > 0, load_after, 1)
    excess_k = 10 * load * np.where(DAYS > 0, left, 1) + random.normal(0, 0.7, len(DAYS))
    return check_cooling(DAYS, load, excess_k, 0.7, days_known)


@pytest.mark.parametrize(("left", "outcome"), [(0, "recovered"), (0.5, "partly"), (1, "not_recovered")])
def test_the_outcome_follows_what_is_left(left, outcome):
    assert Counter(repair(seed, left).outcome for seed in range(100))[outcome] >= 95


def test_a_calm_is_no_cooling():
    assert "recovered" not in {repair(seed, 1, load_after=0.3).outcome for seed in range(100)}
    calm = repair(0, 1, load_after=0.02, days_known=25)
    assert (calm.days, calm.outcome, calm.after_k) == (20, "too_early", None)


def test_an_outcome_is_final():
    decided = repair(0, 0)
    assert repair(0, 0, days_known=decided.days) == decided
    assert repair(0, 0, days_known=decided.days - 1).outcome == "too_early"


@pytest.mark.parametrize(("later", "returns"), [(0, False), (0.15, False), (1.2, True)])
def test_heat_that_returns_is_dated(later, returns):
    found = []
    for random in map(np.random.default_rng, range(100)):
        load = random.beta(1.5, 2.5, len(DAYS))
        share = np.select([DAYS < 0, DAYS < 50], [1, 0], later)
        days = DAYS, load, 10 * load * share + random.normal(0, 0.7, len(DAYS)), 0.7
        found.append(heat_return(*days, check_cooling(*days, 90)))
    assert sum(day in range(48, 58) if returns else day is None for day in found) >= 95


def test_a_silent_sensor_is_told_from_a_calm():
    before = DAYS[DAYS < 0]
    silent = check_cooling(before, np.full(40, 0.8), np.full(40, 8.0), 0.7, 45)
    calm = repair(0, 1, load_after=0.02, days_known=25)
    said = [cooling_message(date(2020, 1, 1), "gearbox", cooling, None) for cooling in (silent, calm)]
    assert "no usable readings in the 45 days" in said[0] and "on 20 of the 20 days" in said[1]
