"""The demo's results are those of the pinned record, and the record notices what it should."""

import copy
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.monitoring.verdict.tuning import TUNING
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stages import STAGES
from wind_assets.pipeline.stages.farm_comparison import FARM_COMPARISON, farm_comparison_stage
from wind_assets.storage.partition import Key, MemoryStore
from wind_assets_tests.pinned.record import (
    RENEW,
    differences,
    read_record,
    record_of,
    renew,
    stage_summary,
    summary_of,
    unversioned_changes,
)
from wind_assets_tests.simulation import monitored, scaled, simulated


def test_the_demo_s_results_are_the_pinned_ones(demo_farm):
    pinned, today = read_record(), record_of(demo_farm.root)
    assert unversioned_changes(pinned, today) == [], "Its results have changed, so raise its version."
    changes = differences(pinned, today)
    assert not changes, "\n".join([f"If these changes are meant, run `{RENEW}`.", *changes])


def test_a_constant_of_the_verdict_that_moves_by_a_thousandth_fails_the_record(demo_farm):
    altered = farm_comparison_stage(replace(TUNING, size_sd=1.001 * TUNING.size_sd))
    stages, store = [altered if stage is FARM_COMPARISON else stage for stage in STAGES], MemoryStore()
    with Pipeline.open(FarmFolder.at(demo_farm.root)) as pipeline:
        plan = pipeline.plan
        for name in altered.inputs:
            for key in (Key(name, owner, month) for owner in plan.owners(name) for month in plan.months):
                store.put(key, pipeline.engine.partition(key))
        summary = stage_summary(Engine(Plan(plan.farm, plan.source, stages), store), altered.name)
    pinned = read_record()
    assert unversioned_changes(pinned, pinned | {"stage farm_comparison": summary}) == ["farm_comparison"]


def test_the_verdict_does_not_amplify_rounding_errors():
    rows = scaled(simulated(), 0.9)
    # Another processor's arithmetic disturbs the last digits about this much.
    disturbance = 1 + 1e-14 * np.random.default_rng(0).normal(size=len(rows))
    plain, disturbed = (
        monitored(rows.assign(power_kw=rows["power_kw"] * factor)).table("daily_alarms").select_dtypes(float)
        for factor in (1, disturbance)
    )
    pd.testing.assert_frame_equal(plain, disturbed, rtol=0, atol=1e-10)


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


@pytest.mark.parametrize("stored", [float, lambda value: json.dumps({"loss": value})], ids=["number", "json"])
def test_a_summary_ignores_rounding_and_notices_a_small_change_a_gap_or_a_swap(stored):
    def differs(other):
        before, after = (
            {"stage": {"column": summary_of(pa.chunked_array([list(map(stored, column))]))}}
            for column in (values, other)
        )
        return bool(differences(before, after))

    values = np.random.default_rng(0).normal(size=3000)
    first = np.arange(3000) == 0
    assert not differs(values * (1 + 1e-10))
    assert differs(values + 0.01 * first)
    assert differs(np.where(first, np.nan, values))
    assert differs(values[[1, 0, *range(2, 3000)]])
