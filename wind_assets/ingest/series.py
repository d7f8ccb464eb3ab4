"""Two turbines must never become one, so rows that share a stamp are searched for what tells them apart."""

from collections.abc import Collection, Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from wind_assets.ingest.cells import distinct, numbers
from wind_assets.ingest.headings import resemblance
from wind_assets.ingest.job import MAX_TURBINES, TableJob
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.tables import Faults

_ENOUGH_REPEATS = 12
_LEAST_SHARE = 0.02
"""Autumn's doubled hour repeats a smaller share of a month's stamps."""
_ROWS_HELD = 200_000


def refuse_mixed_series(
    job: TableJob, keys: Sequence[int], values: Sequence[int], read: Collection[int], names_turbines: bool
) -> None:
    """Set the table aside if a column that is not `read` splits rows with the same `keys` into series.

    `keys` are the positions of the stamp and then of any turbine and tag, and `values` those of the readings.
    """
    setting = "group" if names_turbines else "turbine"
    if job.settings.columns.group == "none" or "turbine" in job.header.declared:
        return
    labels = _possible_labels(job, [at for at in range(len(job.header.headings)) if at not in read])
    if not labels:
        return
    rows = _sampled_stamps(job, keys[0], [*keys, *values, *labels]).drop_duplicates([*keys, *values])
    repeats = rows.duplicated(list(keys)).sum()
    if repeats < max(_ENOUGH_REPEATS, _LEAST_SHARE * len(rows)):
        return
    # A reading in whole numbers splits the rows too, but has far more values than there are series.
    most_values = 2 * rows.groupby(list(keys)).size().max()
    splitting = [
        job.header.headings[at]
        for at in labels
        if rows[at].nunique() <= most_values and rows.duplicated([*keys, at]).sum() < repeats / 10
    ]
    if splitting:
        name = max(splitting, key=lambda own: resemblance("turbine", own)).text
        raise BadFileError(
            f"its column {quoted(name)} splits rows with the same stamp into several series. If these are "
            f"different turbines, name it in input.columns.{setting} in farm.yaml. If they are versions of "
            "the same rows, set input.columns.group to none, and the last is used.",
            suggestions={f"columns.{setting}": name},
        )


def _possible_labels(job: TableJob, unread: list[int]) -> list[int]:
    """Return the columns whose first rows hold names or whole numbers, and not too many."""
    if not unread:
        return []
    with closing(job.header.batches(unread, Faults())) as batches:
        batch = next(batches, None)
    return [
        at
        for at, cells in (batch.columns.items() if batch else ())
        if len(distinct(cells)[0]) <= MAX_TURBINES and not (numbers(cells)[0] % 1 > 0).any()
    ]


def _sampled_stamps(job: TableJob, stamp: int, wanted: list[int]) -> pd.DataFrame:
    """Return a hash of each wanted cell, for all the rows of some stamps from all over the table."""
    held, one_in = pd.DataFrame(), 1
    for batch in job.header.batches(wanted, Faults()):
        hashes = {}
        for at, cells in batch.columns.items():
            texts, text_of = distinct(cells)
            hashes[at] = pd.util.hash_array(np.array(texts, object))[text_of]
        held = pd.concat([held, pd.DataFrame(hashes)], ignore_index=True)
        while len(held := held[held[stamp] % one_in == 0]) > _ROWS_HELD:
            one_in *= 2
    return held
