import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from wind_assets.monitoring.neighbours import Timeline

_VALUES = st.sampled_from([np.nan, -1.0, 0.0, 0.5, 2.0, 7.0])
_FARMS = st.lists(st.dictionaries(st.integers(0, 4), _VALUES), min_size=1, max_size=7)


def _median(values):
    known = [value for value in values if not np.isnan(value)]
    return np.median(known) if known else np.nan


@settings(derandomize=True, deadline=None, max_examples=150)
@given(_FARMS)
def test_medians_and_counts_match_a_plain_loop(farm):
    timeline = Timeline([np.array([10 * slot for slot in own], "datetime64[m]") for own in farm])
    values = [np.array(list(own.values())) for own in farm]
    everyone, others, counts = timeline.median(values), timeline.median_of_others(values), timeline.others()
    for index, own in enumerate(farm):
        theirs = [[t[slot] for t in farm if t is not own and slot in t] for slot in own]
        np.testing.assert_array_equal(others[index], [_median(seen) for seen in theirs])
        np.testing.assert_array_equal(counts[index], [len(seen) for seen in theirs])
        together = [[*seen, value] for seen, value in zip(theirs, own.values(), strict=True)]
        np.testing.assert_array_equal(everyone[index], [_median(seen) for seen in together])
