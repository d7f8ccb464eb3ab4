"""A turbine's AEP by its curves of the last 12 months, against the warranted curve's."""

from operator import itemgetter

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.curves.annual_energy import posterior_energy, rayleigh_shares, table_energy_mwh
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.farm.settings import Farm, TurbineSpec, WarrantedCurve
from wind_assets.records.energy import WarrantedEnergy
from wind_assets.results.reading import grouped
from wind_assets.scada.air import REFERENCE_DENSITY
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording.terms import natural_order

_ANEMOMETER_ERROR = 0.02


def warranted_points(curve: WarrantedCurve) -> tuple[Floats, Floats]:
    """The warranted curve's wind speeds, normalised like the turbine's (m/s), and its powers (kW)."""
    wind, kw = np.array(sorted(curve.power_kw.items())).T
    return wind * _density_factor(curve), kw


def against_warranty(connection: Connection, farm: Farm) -> list[WarrantedEnergy]:
    """A record for every turbine with both a warranted and a fitted curve.

    The tables must have been computed with these settings, which give the posteriors their knots and rating.
    """
    fits = grouped(records(connection, "report/recent_posteriors"), itemgetter("turbine"))
    winds = {row["turbine"]: row for row in records(connection, "report/recent_winds")}
    found = {
        name: _compare(name, curve, farm.spec(name), fits[name], winds[name])
        for name in sorted(fits, key=natural_order)
        if name in winds and (curve := farm.warranted(name))
    }
    return [energy for energy in found.values() if energy]


def _compare(
    turbine: str, curve: WarrantedCurve, spec: TurbineSpec, fits: list[TableRow], winds: TableRow
) -> WarrantedEnergy | None:
    """A turbine's record; None if it has seen no wind in which the warranted curve gives power."""
    if curve.mean_wind_ms:
        wind, shares = rayleigh_shares(curve.mean_wind_ms, spec.cut_out_ms)
        wind = wind * _density_factor(curve)
    else:
        wind, minutes = np.array(winds["wind_ms"]), np.array(winds["minutes"], dtype=float)
        shares = np.where(wind < spec.cut_out_ms, minutes / minutes.sum(), 0)
    posteriors = [Posterior(np.array(fit["log_mean"]), np.array(fit["log_cov"])) for fit in fits]
    months = [f"{fit['end_time']:%Y-%m}" for fit in fits]
    basis = i_spline_basis(wind, curve_knots(spec.cut_in_ms, spec.rated_speed_ms))
    fitted = posterior_energy(posteriors, months, basis, shares, spec.rated_power_kw)
    points = warranted_points(curve)
    warranted = table_energy_mwh(*points, wind, shares)
    if not warranted:
        return None
    misread = table_energy_mwh(*points, wind * (1 + _ANEMOMETER_ERROR), shares)
    return WarrantedEnergy(
        turbine=turbine,
        first_day=fits[0]["end_time"].date(),
        last_day=fits[-1]["end_time"].date(),
        mean_wind_ms=curve.mean_wind_ms,
        annual_mwh=fitted.mwh,
        warranted_mwh=warranted,
        share_pct=100 * fitted.mwh / warranted,
        low_pct=fitted.low_mwh and 100 * fitted.low_mwh / warranted,
        high_pct=fitted.high_mwh and 100 * fitted.high_mwh / warranted,
        anemometer_points=100 * (misread / warranted - 1),
    )


def _density_factor(curve: WarrantedCurve) -> float:
    return float((curve.air_density_kg_m3 / REFERENCE_DENSITY) ** (1 / 3))
