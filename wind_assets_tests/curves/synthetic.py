"""A turbine whose true curve is known."""

import numpy as np

from wind_assets.curves.chain import Chain
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.study.curve_models import Segment

KNOTS = curve_knots(3, 14)
_RISE = np.array([1, 3, 6, 9, 13, 15, 15, 13, 10, 7, 4, 3, 1], dtype=float)
TRUTH = _RISE / _RISE.sum()


def true_power(wind):
    return i_spline_basis(wind, KNOTS) @ TRUTH


def rows(count=500, *, seed=0, low=2.0, high=16.0, level=1.0, noise=0.02):
    random = np.random.default_rng(seed)
    wind = random.uniform(low, high, count)
    return wind, level * true_power(wind) + noise * random.standard_t(4, count)


def near_prior(sd=0.1):
    return Posterior(np.log(TRUTH) + 0.05, sd**2 * (np.eye(len(TRUTH)) + 0.5))


def started_chain(**settings):
    _, chain = Chain(KNOTS, **settings).advance(*rows(1000), minutes=10_000)
    assert chain.started
    return chain


def segments(wind, power, length=500):
    minutes = np.full(len(wind), 10)
    for stop in range(length, len(wind) + 1, length // 2):
        yield Segment(wind[:stop], power[:stop], minutes[:stop], stop - length)
