"""Faults in the reference period."""

import numpy as np

from wind_assets.monitoring.verdict.reference import _faulty_runs


def test_a_turbine_identical_to_its_neighbours_has_no_fault_and_no_warning(recwarn):
    days, zeros = np.datetime64("2014-01-01") + np.arange(200), np.zeros(200)
    assert _faulty_runs(days, zeros, zeros, zeros, 0.03) == []
    assert not recwarn.list
