"""GPR: Gaussian process regression with an RBF kernel, by scikit-learn."""

import warnings
from importlib.util import find_spec
from typing import Any

from wind_assets.arrays import Floats
from wind_assets.errors import WindAssetsError


def require_scikit_learn() -> None:
    if find_spec("sklearn") is None:
        raise WindAssetsError(
            "The GPR curve model needs scikit-learn. Install it with: pip install scikit-learn"
        )


def fit_gpr(wind_ms: Floats, power: Floats) -> Any:
    """A fitted regressor. Its amplitude, length scale and noise maximise the marginal likelihood."""
    require_scikit_learn()
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

    signal = ConstantKernel(1e-2, (1e-5, 1e1)) * RBF(3.0, (1.0, 30.0))
    regressor = GaussianProcessRegressor(signal + WhiteKernel(4e-4, (1e-7, 1e-1)))
    with warnings.catch_warnings():
        # An optimum on a bound is expected in a calm segment.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return regressor.fit(wind_ms[:, None], power)
