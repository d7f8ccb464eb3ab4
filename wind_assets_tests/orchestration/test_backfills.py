"""The runs into which `wind-assets ui` turns a backfill."""

from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from wind_assets.farm.folder import FarmFolder
from wind_assets.months import months_between
from wind_assets.orchestration.backfills import backfill_runs, blocks
from wind_assets.orchestration.graph import ASSETS, PARTITIONED
from wind_assets.orchestration.scope import FARM_TAG, RANGE_END_TAG, RANGE_START_TAG, FarmScope, partition_key

ORDER = ["c", "a|1", "b"]
MONTHS = months_between(date(2014, 11, 1), date(2015, 2, 1))
EVERYTHING = [partition_key(turbine, month) for turbine in ORDER for month in MONTHS]


@settings(derandomize=True)
@given(st.sets(st.sampled_from(EVERYTHING)))
def test_blocks_cover_what_was_asked_for_once_and_nothing_else(wanted):
    covered = [
        partition_key(turbine, month)
        for block in blocks(wanted, ORDER)
        for turbine in ORDER[ORDER.index(block.turbines[0]) : ORDER.index(block.turbines[-1]) + 1]
        for month in months_between(block.first, block.last)
    ]
    assert sorted(covered) == sorted(wanted)


def test_a_whole_backfill_is_one_run_for_each_farm_and_a_gap_adds_one(tmp_path):
    north, south, idle = (FarmScope(FarmFolder.at(tmp_path), (name,), False) for name in "nsi")
    target = {}
    for scope, keys in {north: EVERYTHING, south: ["2014-11-01|c", "2014-11-01|b"]}.items():
        target |= {scope.key(asset): set(keys if asset in PARTITIONED else ()) for asset in ASSETS}

    whole, first, last = (run for farm in (north, south, idle) for run in backfill_runs(farm, target, ORDER))
    assert (whole.tags[RANGE_START_TAG], whole.tags[RANGE_END_TAG]) == ("2014-11-01|c", "2015-02-01|b")
    assert set(whole.asset_selection) == north.keys and whole.asset_check_keys
    assert [run.tags[FARM_TAG] for run in (whole, first, last)] == ["n", "s", "s"]
    assert south.key("scada_files") in first.asset_selection and not first.asset_check_keys
    assert south.key("report") in last.asset_selection and last.asset_check_keys
