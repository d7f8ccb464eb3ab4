"""The checks of the meter, on the sample farm's power with a noisy, load-dependent loss."""

from datetime import date

import numpy as np
import pytest

from wind_assets.energy.meter import Interval, loss_steps, shift_hours
from wind_assets_tests.farms import sample_rows

ROWS = sample_rows("2014-01-01", "2014-12-31")
RATED_MW = 2.05 * ROWS["turbine"].nunique()
MW = ROWS.groupby("timestamp")["power_kw"].sum().asfreq("10min").fillna(0) / 1000


def metered(seed):
    rng = np.random.default_rng(seed)
    no_load, at_rated, noise = rng.uniform(0, 0.004), rng.uniform(0.005, 0.04), rng.uniform(0, 0.03)
    return (MW - no_load * RATED_MW - at_rated * MW**2 / RATED_MW) * rng.normal(1, noise, len(MW))


def intervals(meter, length="h"):
    sums = [(mw / 6).resample(length).sum() for mw in (MW * 0 + 1, meter, MW)]
    return [Interval(*row) for row in zip(sums[0].index.to_pydatetime(), *sums, strict=True)]


@pytest.mark.parametrize("length", ["h", "D", "MS"])
@pytest.mark.parametrize("seed", range(5))
def test_a_sound_meter_has_no_step_and_no_shift(seed, length):
    both = intervals(metered(seed), length)
    assert loss_steps(both, RATED_MW) == []
    assert shift_hours(both[:744]) == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_step_is_dated_and_sized(seed):
    meter = metered(seed)
    (step,) = loss_steps(intervals(meter.mask(meter.index >= "2014-11-01", 0.98 * meter)), RATED_MW)
    assert abs(step.day - date(2014, 11, 1)).days <= 2
    assert step.change == pytest.approx(0.02, abs=0.004)


@pytest.mark.parametrize(("minutes", "hours"), [(60, 1), (-120, -2), (480, 8), (10, 0.5), (-10, -0.5)])
def test_a_shift_is_found(minutes, hours):
    assert shift_hours(intervals(metered(1).shift(minutes // 10, fill_value=0))[:744]) == hours
