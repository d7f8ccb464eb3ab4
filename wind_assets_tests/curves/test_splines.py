import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import BSpline

from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets_tests.curves.equations import m_spline_basis
from wind_assets_tests.curves.synthetic import KNOTS


def recursive_m_spline(j, order, x, padded):
    """Eq. 8 and 9."""
    width = padded[j + order] - padded[j]
    if order == 1 or width == 0:
        return 1 / width if padded[j] <= x < padded[j + order] else 0.0
    left = (x - padded[j]) * recursive_m_spline(j, order - 1, x, padded)
    right = (padded[j + order] - x) * recursive_m_spline(j + 1, order - 1, x, padded)
    return order * (left + right) / ((order - 1) * width)


@pytest.mark.parametrize("wind", [3.0, 3.4, 7.0, 9.99, 13.7])
def test_m_splines_follow_the_papers_recursion(wind):
    padded = np.pad(KNOTS, 2, mode="edge")
    expected = [recursive_m_spline(j, 3, wind, padded) for j in range(13)]
    assert m_spline_basis(np.array([wind]), KNOTS)[0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("knots", [KNOTS, curve_knots(2.5, 11.2)])
@pytest.mark.parametrize("wind", [3.3, 8.0, 10.9])
def test_i_splines_are_the_integrals_of_m_splines(knots, wind):
    basis = i_spline_basis(np.array([wind]), knots)[0]
    for j, value in enumerate(basis):
        integral = quad(
            lambda x, j=j: m_spline_basis(x, knots)[j], knots[0], wind, points=knots[knots < wind]
        )
        assert value == pytest.approx(integral[0], abs=1e-9)


def test_the_basis_is_zero_below_cut_in_and_one_above_rated_speed():
    basis = i_spline_basis(np.array([-1.0, 3.0, 14.0, 40.0]), KNOTS)
    assert basis == pytest.approx(np.repeat([[0], [0], [1], [1]], 13, axis=1))


def test_knots_are_the_papers_by_default():
    assert KNOTS.tolist() == list(range(3, 15))


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("knots", [KNOTS, np.array([3.0, 11.0]), np.array([2.5, 3.0, 7.0, 12.5])])
def test_the_basis_is_that_of_scipy_s_b_splines(knots, order):
    wind, columns = np.r_[knots, np.nan, np.linspace(knots[0], knots[-1], 101)], len(knots) + order - 2
    later_sums = BSpline(np.pad(knots, order, mode="edge"), np.tri(columns + 1, columns, k=-1), order)
    np.testing.assert_allclose(i_spline_basis(wind, knots, order), later_sums(wind), atol=1e-14)
