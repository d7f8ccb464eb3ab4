"""The warranted curve: its settings, annual energy's numerics, and the figures that users see."""

import shutil

import numpy as np
import pytest
from scipy import integrate, stats

from wind_assets.curves.annual_energy import posterior_energy, rayleigh_shares, table_energy_mwh
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import is_published
from wind_assets.report.links import turbine_page
from wind_assets_tests.farms import cli, query, write_settings
from wind_assets_tests.report.farms import BUSY_SETTINGS, GAPPY, WARRANTED, Page, build, status_of

KNOTS = curve_knots(3, 14)
SIZE = len(KNOTS) + 1
TABLE = np.array(list(WARRANTED.items()), dtype=float).T


def by_quadrature(power_kw, mean_wind_ms):
    density = stats.rayleigh(scale=mean_wind_ms * np.sqrt(2 / np.pi)).pdf
    return 8.76 * integrate.quad(lambda wind: power_kw(wind) * density(wind), 0, 25, points=KNOTS)[0]


def some_posterior(spread=0.2):
    random = np.random.default_rng(1)
    root = spread * random.normal(size=(SIZE, SIZE)) / np.sqrt(SIZE)
    return Posterior(np.log(random.dirichlet(np.full(SIZE, 5))), root @ root.T)


@pytest.mark.parametrize("mean_wind_ms", [4, 7.5, 11])
def test_annual_energy_agrees_with_quadrature(mean_wind_ms):
    (wind, shares), posterior = rayleigh_shares(mean_wind_ms, 25), some_posterior()
    table = by_quadrature(lambda speed: np.interp(speed, *TABLE), mean_wind_ms)
    assert table_energy_mwh(*TABLE, wind, shares) == pytest.approx(table, rel=5e-4)
    curve = by_quadrature(
        lambda speed: 2050 * posterior.curve(i_spline_basis([speed], KNOTS))[0], mean_wind_ms
    )
    found = posterior_energy([posterior], ["May"], i_spline_basis(wind, KNOTS), shares, 2050)
    assert (found.mwh, found.low_mwh) == (pytest.approx(curve, rel=5e-4), None)


def test_the_interval_of_a_steady_curve_is_that_of_its_sampled_posterior():
    (wind, shares), posterior = rayleigh_shares(7, 25), some_posterior()
    basis = i_spline_basis(wind, KNOTS)
    draws = np.exp(
        np.random.default_rng(0).multivariate_normal(posterior.log_mean, posterior.log_cov, 20_000)
    )
    energies = 8.76 * 2050 * (draws @ basis.T) @ shares
    found = posterior_energy([posterior] * 60, range(60), basis, shares, 2050)
    assert found.mwh == pytest.approx(energies.mean(), rel=2e-3)
    assert np.mean((energies > found.low_mwh) & (energies < found.high_mwh)) == pytest.approx(0.9, abs=0.015)


@pytest.mark.parametrize(("months", "correlation"), [(4, 0.5), (12, 0.0), (12, 0.5)])
def test_the_interval_holds_the_level_about_which_a_curve_wanders(months, correlation):
    (wind, shares), steady = rayleigh_shares(7, 25), some_posterior(spread=1e-3)
    basis, random = i_spline_basis(wind, KNOTS), np.random.default_rng(2)
    truth = posterior_energy([steady], [0], basis, shares, 2050).mwh
    wander = 0.02**2 * correlation ** np.abs(np.subtract.outer(range(months), range(months)))
    held = []
    for levels in random.multivariate_normal(np.zeros(months), wander, 400):
        posteriors = [Posterior(steady.log_mean + level, steady.log_cov) for level in levels]
        found = posterior_energy(posteriors, range(months), basis, shares, 2050)
        held.append(found.low_mwh < truth < found.high_mwh)
    assert 0.86 <= np.mean(held) <= (0.94 if correlation else 1)


def test_the_share_agrees_with_the_rows_and_comes_with_its_warning(busy_farm):
    kept = "SELECT wind_normalised_ms, power_kw FROM cleaned_bins WHERE reject_reason IS NULL AND turbine = ?"
    wind, power = np.array(query(busy_farm, kept, [GAPPY])).T
    energy = next(each for each in status_of(busy_farm)["warranted_energy"] if each["turbine"] == GAPPY)
    from_rows = 100 * power.sum() / np.interp(wind, *TABLE).sum()
    assert energy["share_pct"] == pytest.approx(from_rows, abs=2)
    assert energy["low_pct"] < from_rows < energy["high_pct"]
    pages = [Page(busy_farm / "report" / name).text for name in ("index.html", turbine_page(GAPPY))]
    for text in (cli("status", busy_farm), *pages):
        assert f"{energy['share_pct']:.1f}%" in text
        assert "This is no warranty test" in text


def test_another_curve_changes_the_report_and_no_table(busy_farm, tmp_path):
    farm = shutil.copytree(busy_farm, tmp_path / "farm")
    thin_air = {"power_kw": WARRANTED, "mean_wind_ms": 7, "air_density_kg_m3": 1.1}
    write_settings(farm, **BUSY_SETTINGS | {"warranted_curve": thin_air})
    with Pipeline.open(FarmFolder.at(farm)) as pipeline:
        assert is_published(pipeline)
    before, after = (status_of(root)["warranted_energy"][0] for root in (busy_farm, farm))
    assert after["warranted_mwh"] == pytest.approx(by_quadrature(lambda v: np.interp(v, *TABLE), 7), rel=5e-4)
    # The same table in thinner air promises more, so the turbine falls further short of it.
    assert after["share_pct"] < before["share_pct"] - 4
    assert f"{after['share_pct']:.1f}%" in Page(build(farm)).text


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        ({speed: kw / 1000 for speed, kw in WARRANTED.items()}, "in kW"),
        (WARRANTED | {8: 85}, "falls from 560 to 85 kW at 8 m/s"),
        ({3: 0, 14: 2050}, "at least 5"),
        (WARRANTED | {"3,5": 20}, "decimal point"),
        (WARRANTED | {"4.0": 41}, "twice"),
        ("curve.csv", "like {3: 0"),
    ],
)
def test_a_wrong_table_is_refused_with_advice(tmp_path, table, advice):
    write_settings(tmp_path, warranted_curve={"power_kw": table})
    text = cli("status", tmp_path, code=1)
    assert "warranted_curve" in text
    assert advice in text
