"""The demo's results are those of the pinned record, and the record notices what it should."""

import copy

import numpy as np
import pyarrow as pa
import pytest

from wind_assets_tests.pinned.record import (
    RENEW,
    differences,
    read_record,
    record_of,
    renew,
    summary_of,
    unversioned_changes,
)


def test_the_demo_s_results_are_the_pinned_ones(demo_farm):
    pinned, today = read_record(), record_of(demo_farm.root)
    assert unversioned_changes(pinned, today) == [], "Its results have changed, so raise its version."
    changes = differences(pinned, today)
    assert not changes, "\n".join([f"If these changes are meant, run `{RENEW}`.", *changes])


def changed(record, results=(), versions=()):
    record = copy.deepcopy(record)
    for stage in results:
        next(iter(record[f"stage {stage}"].values()))["values"] += 1
    for stage in versions:
        record["versions"][stage] += 1
    return record


@pytest.mark.parametrize(
    ("results", "versions", "culprits"),
    [
        (["posteriors"], [], ["posteriors"]),
        (["posteriors"], ["posteriors"], []),
        (["segments", "posteriors", "daily_alarms"], [], ["segments"]),
        (["segments", "posteriors", "daily_alarms"], ["segments"], []),
        (["daily_alarms"], ["cleaned_bins"], []),
        (["segments", "posteriors"], ["posteriors"], ["segments"]),
    ],
)
def test_a_change_of_results_needs_a_new_version_of_the_stage_or_of_one_that_it_rests_on(
    results, versions, culprits
):
    pinned = read_record()
    assert unversioned_changes(pinned, changed(pinned, results, versions)) == culprits


def test_the_renewal_refuses_a_change_without_a_version(tmp_path):
    pinned, file = read_record(), tmp_path / "record.yaml"
    renew(pinned, file)
    with pytest.raises(SystemExit, match="posteriors"):
        renew(changed(pinned, ["posteriors"]), file)
    assert read_record(file) == pinned
    renew(today := changed(pinned, ["posteriors"], ["posteriors"]), file)
    assert read_record(file) == today


def test_a_summary_ignores_rounding_and_notices_a_small_change_a_gap_or_a_swap():
    def differs(other):
        before, after = (
            {"stage": {"column": summary_of(pa.chunked_array([each]))}} for each in (values, other)
        )
        return bool(differences(before, after))

    values = np.random.default_rng(0).normal(size=3000)
    first = np.arange(3000) == 0
    assert not differs(values * (1 + 1e-10))
    assert differs(values + 0.01 * first)
    assert differs(np.where(first, np.nan, values))
    assert differs(values[[1, 0, *range(2, 3000)]])
