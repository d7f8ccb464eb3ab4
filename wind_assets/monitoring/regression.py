"""Ridge regression that also says what each stretch of its rows would have got without itself."""

import numpy as np

from wind_assets.arrays import Floats, Times

FOLDS = 6


def ridge(
    design: Floats, target: Floats, weights: Floats, penalty: Floats, times: Times
) -> tuple[Floats, Floats]:
    """The coefficients, and for each row a prediction fitted without the sixth of the days that it is in.

    Weather lasts for days, so rows held out at random would be predicted by their own neighbours in time.
    `times` are sorted; `weights` and `penalty` are precisions of the rows and of the coefficients.
    """
    starts = np.flatnonzero(np.diff(times.astype("datetime64[D]").astype(np.int64), prepend=-1))
    bounds = [*starts[np.arange(FOLDS) * len(starts) // FOLDS], len(times)]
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


def predict(design: Floats, coefficients: Floats) -> Floats:
    """`design @ coefficients`, but a row's last digit does not depend on how many rows follow it."""
    result: Floats = np.einsum("ij,j->i", np.ascontiguousarray(design), coefficients)
    return result
