import numpy as np

from wind_assets.expectation.curve import ridge


def _least_squares(design, target, weights, penalty):
    root = np.sqrt(weights)
    stacked = np.vstack([design * root[:, None], np.diag(np.sqrt(penalty))])
    return np.linalg.lstsq(stacked, np.append(target * root, np.zeros(len(penalty))))[0]


def test_held_out_predictions_match_refitting_without_those_days():
    random = np.random.default_rng(0)
    design, target, weights = random.normal(size=(288, 4)), random.normal(size=288), random.random(288)
    penalty, times = np.array([0.1, 1, 5, 20]), np.datetime64("2021-01-01T00") + np.arange(288)
    coefficients, held_out = ridge(design, target, weights, penalty, times)
    np.testing.assert_allclose(coefficients, _least_squares(design, target, weights, penalty))
    for fold in range(6):
        out = np.arange(288) // 48 == fold
        refitted = _least_squares(design[~out], target[~out], weights[~out], penalty)
        np.testing.assert_allclose(held_out[out], design[out] @ refitted)
