import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from wind_assets.monitoring.verdict.comparison import mean_of_others

_WITNESSES = st.tuples(st.sampled_from([-1.0, 0.0, 0.5, 7.0]), st.sampled_from([0.0, 0.01, 0.5, 1.0]))


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(_WITNESSES, min_size=1, max_size=7))
def test_the_mean_of_the_others_matches_a_plain_loop(witnesses):
    values, weights = np.array(witnesses).T
    means, totals = mean_of_others(values[:, None], weights[:, None])
    for index in range(len(values)):
        theirs, their_weights = np.delete(values, index), np.delete(weights, index)
        expected = np.average(theirs, weights=their_weights) if their_weights.any() else 0.0
        np.testing.assert_allclose(
            [means[index, 0], totals[index, 0]], [expected, their_weights.sum()], atol=1e-8
        )
