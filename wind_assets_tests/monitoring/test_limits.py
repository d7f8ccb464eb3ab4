import numpy as np
import pytest
from scipy import signal, stats

from wind_assets.monitoring.klf import achieved_arl, calibrated_limit, limit_for_arl


def persistent(shape, seed, memory=0.8):
    noise = np.random.default_rng(seed).standard_normal(shape)
    return np.exp(signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[..., 50:])


@pytest.mark.parametrize("arl", [20, 200])
def test_independent_statistics_get_the_quantile_that_theory_gives(arl):
    limit = limit_for_arl(persistent(20_000, 0, memory=0), arl)
    assert 1 / stats.norm.sf(np.log(limit)) == pytest.approx(arl, rel=0.2)


def test_persistent_statistics_achieve_the_run_length_on_fresh_runs():
    history = persistent(20_000, 0)
    lengths = (persistent((1000, 2000), 1) > limit_for_arl(history, 100)).argmax(axis=1) + 1
    # The joins between blocks break some persistence, which errs towards fewer alarms.
    assert 90 < lengths.mean() < 135
    shuffled = np.random.default_rng(0).permutation(history)
    assert limit_for_arl(shuffled, 100) > 1.1 * limit_for_arl(history, 100)


def test_limits_are_repeatable_free_of_units_and_rise_beyond_a_short_history():
    history = persistent(90, 0)
    limits = [limit_for_arl(history, arl) for arl in (10, 200, 1000)]
    assert limits[0] < history.max() < limits[1] < limits[2]
    assert limit_for_arl(7 * history, 200) == pytest.approx(7 * limits[1])


def test_a_constant_statistic_is_its_own_limit():
    assert limit_for_arl(np.full(30, 2.0), 200) == pytest.approx(2)


def test_no_segment_is_judged_by_a_chart_that_saw_it_or_its_neighbours():
    distances = []

    def learn(seen):
        def statistic(segment):
            distances.append(min(abs(segment - other) for other in seen))
            return 1.0

        return statistic

    calibrated_limit(learn, range(40), 200)
    assert (len(distances), min(distances)) == (40, 2)
    assert calibrated_limit(learn, range(15), 200) is None


def test_the_achieved_run_length_counts_a_lasting_alarm_once():
    series = [np.array([0, 0, 0, 1, 1, 1, 0], dtype=bool), np.array([1, 0, 0], dtype=bool)]
    assert achieved_arl(series) == 4
    assert achieved_arl([np.zeros(9, dtype=bool)]) == np.inf
