"""One CVI fit against one GPR fit, on the same segments of the sample."""

import time
from statistics import median

import pandas as pd

from wind_assets.curves.chain import Chain
from wind_assets.curves.splines import curve_knots
from wind_assets.farm.settings import Farm
from wind_assets.sample import SAMPLE_FILE, SAMPLE_SETTINGS
from wind_assets.scada.cleaning import clean
from wind_assets.scada.source import complete_rows
from wind_assets.study.curve_models import fit_gpr

_ROWS, _SEGMENTS, _GPR_EVERY = 500, 200, 10


def fit_milliseconds() -> tuple[float, float]:
    """Median times of CVI, with its basis and its prior, and of GPR, with its hyperparameters."""
    spec = Farm.model_validate(SAMPLE_SETTINGS).turbine
    rows = pd.read_parquet(SAMPLE_FILE).query("turbine == 'R80711'")
    kept = clean(complete_rows(rows), spec)[0].query("reject_reason.isna()")
    wind, power = kept["wind_normalised_ms"].to_numpy(), kept["power_kw"].to_numpy() / spec.rated_power_kw
    start = 8 * _ROWS
    chain = Chain(curve_knots(spec.cut_in_ms, spec.rated_speed_ms))
    _, chain = chain.advance(wind[:start], power[:start], minutes=10 * start)
    cvi, gpr = [], []
    for number in range(_SEGMENTS):
        span = slice(start + number * _ROWS // 2, start + number * _ROWS // 2 + _ROWS)
        before = time.perf_counter()
        _, chain = chain.advance(wind[span], power[span], minutes=10 * _ROWS)
        between = time.perf_counter()
        if number % _GPR_EVERY == _GPR_EVERY - 1:
            fit_gpr(wind[span], power[span])
            cvi.append(between - before)
            gpr.append(time.perf_counter() - between)
    return 1000 * median(cvi), 1000 * median(gpr)
