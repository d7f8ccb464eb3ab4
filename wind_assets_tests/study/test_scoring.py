import numpy as np
import pytest
from sklearn.metrics import precision_recall_fscore_support

from wind_assets.farm.settings import Period
from wind_assets.study.detection import alarms_by_day
from wind_assets.study.scoring import pooled, score

DAYS = np.arange(np.datetime64("2020-01-01"), np.datetime64("2020-01-31"))
WINDOW = Period(start="2020-01-11", end="2020-01-20")


def alarms_on(*days):
    return np.isin(np.arange(1, 31), days)


def test_pooled_scores_agree_with_scikit_learn():
    alarms = np.random.default_rng(0).random((3, 30)) < 0.4
    total, truth = pooled(score(DAYS, own, WINDOW) for own in alarms), np.tile(alarms_on(*range(11, 21)), 3)
    expected = precision_recall_fscore_support(truth, alarms.ravel(), average="binary")[:3]
    assert (total.precision, total.recall, total.f1) == pytest.approx(expected)
    assert total.false_alarm_rate == pytest.approx(alarms.ravel()[~truth].mean())


def test_delay_counts_from_the_first_faulty_day_and_a_miss_counts_as_never():
    prompt, late, missed = (score(DAYS, alarms_on(*days), WINDOW) for days in ([11], [3, 15], [3, 21]))
    assert (prompt.delay_days, late.delay_days) == (0, 4)
    assert pooled([prompt, late, missed]).delay_days == 4
    assert np.isnan(pooled([prompt, missed, missed]).delay_days)


def test_a_day_takes_the_state_of_the_last_segment_that_ended_by_its_close():
    ends = np.array(["2020-01-02T23:50", "2020-01-05T01:00", "2020-01-05T20:00"], dtype="datetime64[us]")
    assert alarms_by_day(DAYS[:6], ends, np.array([True, True, False])).tolist() == [0, 1, 1, 1, 0, 0]
