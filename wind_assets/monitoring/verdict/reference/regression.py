"""Ridge regression that also says what each stretch of its rows would have got without itself."""

import numpy as np

from wind_assets.arrays import Floats, Ints, Times

FOLDS = 6


def folds_of(times: Times) -> Ints:
    """For each of the sorted times, the sixth of their days that it is in."""
    day = np.cumsum(np.diff(times.astype("datetime64[D]").astype(np.int64), prepend=-1) > 0) - 1
    folds: Ints = day * FOLDS // (day[-1] + 1)
    return folds


def ridge(
    design: Floats, target: Floats, weights: Floats, penalty: Floats, times: Times
) -> tuple[Floats, Floats]:
    """The coefficients, and for each row a prediction fitted without the sixth of the days that it is in.

    Weather lasts for days, so rows held out at random would be predicted by their own neighbours in time.
    `times` are sorted; `weights` and `penalty` are precisions of the rows and of the coefficients.
    """
    bounds = np.searchsorted(folds_of(times), np.arange(FOLDS + 1))
    folds = [slice(bounds[index], bounds[index + 1]) for index in range(FOLDS)]
    weighted = design * weights[:, None]
    grams = [weighted[fold].T @ design[fold] for fold in folds]
    moments = [weighted[fold].T @ target[fold] for fold in folds]
    gram, moment = np.sum(grams, axis=0) + np.diag(penalty), np.sum(moments, axis=0)
    held_out = [
        design[fold] @ np.linalg.solve(gram - own_gram, moment - own_moment)
        for fold, own_gram, own_moment in zip(folds, grams, moments, strict=True)
    ]
    return np.linalg.solve(gram, moment), np.concatenate(held_out)
