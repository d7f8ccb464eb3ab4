"""The long-term yield on years that were left out: La Haute Borne each way, and simulated farms.

    python -m benchmarks.long_term era5_wind_la_haute_borne.csv merra2_la_haute_borne.csv

Both files are in the sample's zip (wind_assets/sample/CREDIT.md). A simulated farm runs for twenty years in
one real wind, and is estimated from a few of them. ERA5 is always the reanalysis.
"""

import argparse
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from wind_assets.energy import long_term as lt
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.sample import SAMPLE_FILE, SAMPLE_SETTINGS

_DAYS = pd.date_range("1999-01-01", "2018-12-31")
DAY, _YEAR = _DAYS.to_numpy("M8[D]"), _DAYS.year.to_numpy()
_Z_90, _Z_95 = NormalDist().inv_cdf(0.9), NormalDist().inv_cdf(0.95)


def read_hours(file: Path) -> pd.DataFrame:
    hours = pd.read_csv(file, index_col="datetime", parse_dates=True).loc["1999":"2018"]
    wind, density = (hours.filter(regex=f"^{name}_").iloc[:, 0] for name in ("ws", "dens"))
    return pd.DataFrame({"plain": wind, "corrected": wind * (density / 1.225) ** (1 / 3)})


def reanalyses(era5: pd.DataFrame) -> dict[str, lt.DailySeries]:
    daily = era5.resample("D").mean()
    monthly = daily["corrected"].resample("MS").transform("mean")
    return {
        "daily": lt.DailySeries(daily["corrected"].to_numpy(), False),
        "daily, no density": lt.DailySeries(daily["plain"].to_numpy(), False),
        "monthly": lt.DailySeries(monthly.to_numpy(), True),
    }


def estimate(turbines: lt.TurbineDays, wind: lt.DailySeries, years: range) -> lt.AnnualYield | None:
    """The yield from these years of the farm's data alone; None where the product would give none."""
    kept = np.isin(_YEAR, years)[:, None]
    sums = (kept * values for values in list(vars(turbines).values())[2:])
    days = lt.farm_days(lt.TurbineDays(DAY, turbines.rated_mw, *sums), wind, DAY[-1] + 1)
    line, months = lt.fit_line(days), lt.monthly_means(days)
    if not line or len(months.month) < lt.MIN_MONTHS or lt.monthly_r2(line, months) < lt.MIN_R2:
        return None
    return lt.annual_yield(line, lt.long_term_norm(DAY, wind.mean), months)


def la_haute_borne(winds: dict[str, lt.DailySeries]) -> pd.DataFrame:
    """Each year's estimate against the other's, which differ only by their fits."""
    table = monitor_frame(pd.read_parquet(SAMPLE_FILE), Farm(**SAMPLE_SETTINGS)).table("daily_energy")
    table = table.assign(
        day=pd.to_datetime(table["day"]), served=table["data_hours"] + table["no_data_hours"]
    )
    served, *sums = (
        table.pivot(index="day", columns="turbine", values=name).reindex(_DAYS).fillna(0).to_numpy()
        for name in ("served", "data_hours", "potential_mwh", "produced_mwh")
    )
    turbines, rows = lt.TurbineDays(DAY, np.full(4, 2.05), served > 0, *sums), []
    for name, wind in winds.items():
        for year, other in ((2014, 2015), (2015, 2014)):
            found, check = (estimate(turbines, wind, range(first, first + 1)) for first in (year, other))
            row = {"wind": name, "fitted": year, "MWh": found.produced_mwh}
            row["other year, %"] = 100 * (check.produced_mwh / found.produced_mwh - 1)
            rows.append(
                row | {"90% allows, %": 100 * _Z_95 * np.hypot(found.fit_sd, found.annual_scatter_sd)}
            )
    return pd.DataFrame(rows)


def simulated_farm(wind_ms: np.ndarray, random: np.random.Generator, error_sd: float) -> lt.TurbineDays:
    """Four 2 MW turbines of unequal siting, with stops, in an hourly wind with a persistent daily error."""
    noise = random.normal(size=(2, len(DAY)))
    error = error_sd * (lfilter([0.87], [1, -0.5], noise[0]) + 0.3 * lfilter([0.2], [1, -0.98], noise[1]))
    site_ms = wind_ms.reshape(-1, 24) / wind_ms.mean() * random.uniform(5.5, 8.5) * np.exp(error)[:, None]
    power = np.clip((site_ms**3 - 3**3) / (11.5**3 - 3**3), 0, 1) * (site_ms < 25)
    potential = 2 * power.sum(axis=1)[:, None] * random.uniform(0.88, 1, 4)
    stopped = lfilter(np.ones(4), 1, random.random(potential.shape) < 0.008, axis=0) > 0
    hours = np.full(potential.shape, 24.0)
    return lt.TurbineDays(DAY, np.full(4, 2.0), hours > 0, hours, potential, potential * ~stopped)


def spoiled(farm: lt.TurbineDays, first: int, random: np.random.Generator) -> lt.TurbineDays:
    """From this day: a turbine that starts 200 days late, a gap of 40 days, and a stop of 120."""
    served, known, running = np.ones((3, *farm.served.shape))
    gap, stop = first + random.integers(0, 600, 2)
    served[: first + 200, 0] = known[: first + 200, 0] = known[gap : gap + 40] = 0
    running[stop : stop + 120, 1] = 0
    energies = known * farm.potential_mwh, known * running * farm.produced_mwh
    return lt.TurbineDays(DAY, farm.rated_mw, served > 0, 24 * known, *energies)


def score(farm: lt.TurbineDays, found: lt.AnnualYield | None, years: range) -> dict[str, float]:
    if not found:
        return {"refused": 1}
    annual = pd.Series(farm.produced_mwh.sum(axis=1)).groupby(_YEAR).sum() / found.produced_mwh - 1
    left_out = annual.drop(years)
    return {
        "refused": 0,
        "bias": 1 / (1 + annual.mean()) - 1,
        "mean error": abs(annual.mean()),
        "in 90%": abs(annual.mean()) < _Z_95 * found.mean_sd,
        "above P90": annual.mean() > -_Z_90 * found.mean_sd,
        "years above P90": (left_out > -_Z_90 * found.one_year_sd).mean(),
    }


def wind_steps(hours: pd.DataFrame) -> dict[str, str]:
    """Steps found in the real wind, cut to any ten whole years or more, and with one put into each year."""
    wind_ms = hours["corrected"].resample("D").mean().to_numpy()
    years = np.unique(_YEAR)
    cuts = [(first <= _YEAR) & (last >= _YEAR) for first in years for last in years[years >= first + 9]]
    found = {"none": [lt.wind_step(DAY[cut], wind_ms[cut]) for cut in cuts]}
    for size in (-0.15, 0.15, 0.25):
        found[f"{size:+.0%}"] = [
            lt.wind_step(DAY, wind_ms * (1 + size * (year <= _YEAR))) for year in years[2:]
        ]
    return {size: f"{sum(map(bool, steps))} of {len(steps)}" for size, steps in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("era5", type=Path)
    parser.add_argument("merra2", type=Path)
    parser.add_argument("--farms", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1000)
    given = parser.parse_args()
    era5, rows = read_hours(given.era5), []
    winds, random = reanalyses(era5), np.random.default_rng(given.seed)
    print(la_haute_borne(winds).round(1).to_string(index=False), flush=True)
    for truth, hours, error_sd in (("ERA5", era5, 0.12), ("MERRA-2", read_hours(given.merra2), 0.06)):
        print(f"Steps found in {truth}, by the step put in: {wind_steps(hours)}", flush=True)
        for _ in range(given.farms):
            farm = simulated_farm(hours["corrected"].to_numpy(), random, error_sd)
            for case, count in (("1 year", 1), ("2 years", 2), ("2 years, spoiled", 2), ("5 years", 5)):
                first = int(random.integers(1999, 2020 - count))
                years = range(first, first + count)
                seen = spoiled(farm, int(np.argmax(first == _YEAR)), random) if "spoiled" in case else farm
                for name, wind in winds.items():
                    labels = {"true wind": truth, "data": case, "reanalysis": name}
                    rows.append(labels | score(farm, estimate(seen, wind, years), years))
    table = pd.DataFrame(rows).set_index(["true wind", "data", "reanalysis"]).astype(float)
    print("\nIn per cent\n", (100 * table.groupby(level=[0, 1, 2]).mean()).round(1).to_string())


if __name__ == "__main__":
    main()
