from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from wind_assets.columns import Columns


@pytest.mark.parametrize("choices", [[None], ["a"], ["a", "", "ü", None]])
@pytest.mark.parametrize("rows", [0, 1, 50])
def test_texts_agree_with_plain_lists_across_chunks(choices, rows):
    texts = np.random.default_rng(rows).choice(np.array(choices, object), rows).tolist()
    column = pa.chunked_array([texts[: rows // 2], texts[rows // 2 :]], pa.large_string())

    found = Columns(pa.table({"text": column})).texts("text")

    assert found.to_numpy().tolist() == found.to_arrow().to_pylist() == texts
    assert found.missing.tolist() == [text is None for text in texts]
    for wanted in ("a", "", "absent"):
        assert found.equal(wanted).tolist() == [text == wanted for text in texts]


def test_between_takes_the_first_day_and_leaves_the_last_out():
    times = pd.date_range("2020-01-01", periods=8, freq="12h")
    rows = Columns.of(pd.DataFrame({"timestamp": times, "number": range(8)}))

    assert rows.between(date(2020, 1, 2), date(2020, 1, 4))["number"].tolist() == [2, 3, 4, 5]
    assert len(rows.between(date(2021, 1, 1), date(2021, 2, 1))) == 0


@pytest.mark.parametrize("shape", [(0, 2), (5, 3), (5, 2, 4)])
def test_lists_stack_across_chunks_and_from_a_slice(shape):
    values = np.random.default_rng(0).normal(size=shape)
    column = pa.array([np.zeros(shape[1:]).tolist(), *values.tolist()])
    found = Columns(pa.table({"lists": pa.chunked_array([column[1:3], column[3:]])})).stacked("lists")

    assert found.tolist() == values.tolist()
