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
