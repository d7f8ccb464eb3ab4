"""How wide the posteriors are: each copula against MCMC on a few segments, and along a whole chain."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats
from wind_assets.curves.copulas import GAUSSIAN, INDEPENDENCE, STUDENT_T, fit_copula
from wind_assets.curves.joint import SplineJoint
from wind_assets.curves.mcmc import sample_posterior
from wind_assets.curves.models import CurveModel, Cvi, Mgr
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import i_spline_basis
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.stages.posteriors import stored_posteriors
from wind_assets.study.bench import Bench, Case
from wind_assets.study.faults import NO_FAULT
from wind_assets.study.rows import SEGMENT_ROWS, TurbineRows, new_chain, with_segment_rows

COPULAS = {"Gaussian copula": GAUSSIAN, "Student-t copula": STUDENT_T, "Mean-field": INDEPENDENCE}
INFERENCE_COLUMNS = (
    "method",
    "turbine",
    "segment",
    "mean_wind_ms",
    "coefficient",
    "log_sd",
    "sd_ratio",
    "converged",
)
_WIND_QUANTILES = (0.1, 0.5, 0.9)
_MIXED_R_HAT = 1.05
_SHOWN_COEFFICIENTS = (3, 5)


def compare_inference(bench: Bench, turbine: str) -> pd.DataFrame:
    """Each coefficient's spread on a calm, a middling and a windy segment, and its ratio to MCMC's."""
    farm, rows = _rows(bench, turbine)
    converged = rows.posteriors["converged"].to_numpy(bool)
    chained = np.flatnonzero(
        rows.posteriors["prior_segment"].notna() & converged & np.roll(converged, 1)
    ).tolist()
    by_wind = sorted(chained, key=lambda index: rows.segment(index).wind_ms.mean())
    chosen = (
        sorted({by_wind[int(quantile * len(by_wind))] for quantile in _WIND_QUANTILES}) if by_wind else []
    )
    records = []
    for index in chosen:
        before, fitted = stored_posteriors(rows.posteriors.iloc[index - 1 : index + 1])
        chain, segment = replace(new_chain(farm, turbine), posterior=before), rows.segment(index)
        prior = chain.prior(segment.gap_days)
        spreads = _spreads(
            SplineJoint(i_spline_basis(segment.wind_ms, chain.knots), segment.power, prior), prior, fitted
        )
        records += [
            (method, turbine, index, segment.wind_ms.mean(), j + 1, sd, sd / spreads["MCMC"][0][j], settled)
            for method, (log_sd, settled) in spreads.items()
            for j, sd in enumerate(log_sd)
        ]
    return pd.DataFrame(records, columns=INFERENCE_COLUMNS)


def inference_summary(inference: pd.DataFrame) -> pd.DataFrame:
    groups = inference[inference["method"] != "MCMC"].groupby("method", sort=False)["sd_ratio"]
    return groups.agg(lowest_sd_ratio="min", median_sd_ratio="median", highest_sd_ratio="max").reset_index()


def chain_spread(bench: Bench, turbine: str) -> pd.DataFrame:
    """The paper's Fig. 8 for every segment: mean and spread of two coefficients under CVI and MGR."""
    farm, rows = _rows(bench, turbine)
    chain = new_chain(farm, turbine)
    models: dict[str, CurveModel] = {
        "CVI": Cvi(chain),
        "CVI-literal": Cvi(replace(chain, literal=True)),
        "MGR": Mgr(chain.knots),
    }
    records = []
    for method, model in models.items():
        for index in range(len(rows.spans)):
            fitted = model.fit(rows.segment(index)).coefficients
            assert fitted
            mean, sd = fitted.mean, np.sqrt(fitted.cov.diagonal())
            records += [(method, turbine, index, j, mean[j - 1], sd[j - 1]) for j in _SHOWN_COEFFICIENTS]
    return pd.DataFrame(records, columns=["method", "turbine", "segment", "coefficient", "mean", "sd"])


def _rows(bench: Bench, turbine: str) -> tuple[Farm, TurbineRows]:
    farm = with_segment_rows(bench.farm, SEGMENT_ROWS[0])
    return farm, TurbineRows(bench.engine(Case(NO_FAULT, (turbine,)), farm=farm), turbine)


def _spreads(joint: SplineJoint, prior: Posterior, closed_form: Posterior) -> dict[str, tuple[Floats, bool]]:
    """By method, the standard deviations of `ln β`, and whether it converged."""
    sample = sample_posterior(joint.exact, closed_form)
    fits = {name: fit_copula(joint.expected, prior, copula) for name, copula in COPULAS.items()}
    return {
        "MCMC": (sample.log_draws.std(axis=0), sample.r_hat < _MIXED_R_HAT),
        "CVI": (np.sqrt(closed_form.log_cov.diagonal()), True),
        **{name: (fit.log_sd, fit.converged) for name, fit in fits.items()},
    }
