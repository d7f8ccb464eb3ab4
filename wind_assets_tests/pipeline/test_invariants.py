"""Causal, order-proof and derived, for every stage."""

import random
from dataclasses import replace
from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stages import STAGES
from wind_assets.storage.frames import to_table
from wind_assets.storage.partition import Key, MemoryStore
from wind_assets.storage.schema import table_schema
from wind_assets_tests.farms import SETTINGS, TURBINES, small_rows

PUBLISHED = [stage.name for stage in STAGES if stage.published]
WHOLE_FARM_RESULTS = ("daily_alarms", "ledger")
CHAINED = ("cleaned_bins", "segments", "posteriors")
AFTER_CLEANING = (*WHOLE_FARM_RESULTS, "component_days")


def monitored(rows=None, **changes):
    return monitor_frame(small_rows() if rows is None else rows, Farm.model_validate(SETTINGS | changes))


@pytest.fixture(scope="module")
def whole():
    return monitored()


def keys(plan):
    return [
        Key(name, owner, month)
        for name in plan.stages
        for owner in plan.owners(name)
        for month in plan.months
    ]


def stale_after(before, after):
    changed = [
        key for key in keys(before.plan) if before.plan.fingerprint(key) != after.plan.fingerprint(key)
    ]
    return {(key.stage, key.turbine, key.month.month) for key in changed if key.stage in PUBLISHED}


def partitions(stages, turbines, months):
    return {(stage, turbine, month) for stage in stages for turbine in turbines for month in months}


def assert_same_rows(stage, first, second):
    assert to_table(stage, "", first).equals(to_table(stage, "", second)), stage


@pytest.mark.parametrize("stop", ["2014-01-12", "2014-04-01", "2014-04-17", "2014-05-09"])
def test_no_result_uses_later_data(whole, stop):
    rows = small_rows()
    so_far = monitored(rows[rows["timestamp"] < stop])
    for stage in PUBLISHED:
        later = whole.table(stage)
        assert_same_rows(stage, so_far.table(stage), later[later[table_schema(stage).time_column] < stop])


@pytest.mark.parametrize("seed", [1, 2])
def test_any_order_of_partitions_gives_the_same_rows(whole, seed):
    store, shuffled = MemoryStore(), keys(whole.plan)
    random.Random(seed).shuffle(shuffled)
    for key in shuffled:
        # A new engine each time remembers nothing but what is stored, as a new run would.
        assert Engine(whole.plan, store).partition(key) == whole.partition(key), key


def test_a_correction_makes_exactly_its_tail_stale(whole):
    rows = small_rows()
    rows.loc[(rows["turbine"] == TURBINES[0]) & (rows["timestamp"] == "2014-03-10"), "power_kw"] += 1
    expected = (
        partitions(["raw_scada"], TURBINES[:1], [3])
        | partitions(CHAINED, TURBINES[:1], [3, 4, 5])
        | partitions(AFTER_CLEANING, TURBINES, [3, 4, 5])
    )
    assert stale_after(whole, monitored(rows)) == expected


def test_a_signal_makes_only_the_stages_that_list_it_stale(whole):
    with_vane = monitored(small_rows().assign(vane_deg=3.0)).plan
    stale = {
        key.stage for key in keys(with_vane) if with_vane.fingerprint(key) != whole.plan.fingerprint(key)
    }
    assert stale == {"raw_scada", "fleet_months", "fleet_survey", "incident_signals", "new_reference_checks"}


def test_a_stage_cannot_read_a_signal_that_it_does_not_list(whole):
    stages = [
        replace(stage, signals=stage.signals[1:]) if stage.name == "cleaned_bins" else stage
        for stage in STAGES
    ]
    with pytest.raises(KeyError, match="wind_speed_ms"):
        Engine(Plan(whole.plan.farm, whole.plan.source, stages), MemoryStore()).table("cleaned_bins")


@pytest.mark.parametrize(
    ("change", "stages", "months"),
    [
        ({"name": "Other", "price": {"per_mwh": 50}, "alerts": {"urls": ["json://127.0.0.1"]}}, [], []),
        ({"method": {"drift": 0.02}}, ["posteriors", *WHOLE_FARM_RESULTS], range(1, 6)),
        ({"method": {"segment_rows": 1000}}, ["segments", "posteriors", *WHOLE_FARM_RESULTS], range(1, 6)),
        (
            {"exclude": [{"start": "2014-04-03", "end": "2014-04-04"}]},
            [*CHAINED, *AFTER_CLEANING],
            [4, 5],
        ),
        ({"modes": [{"start": "2014-04-10", "limit_kw": 900}]}, [*CHAINED, *AFTER_CLEANING], [4, 5]),
    ],
)
def test_a_setting_makes_exactly_what_it_affects_stale(whole, change, stages, months):
    assert stale_after(whole, monitored(**change)) == partitions(stages, TURBINES, months)


def test_a_new_version_of_a_stage_makes_it_and_what_follows_stale(whole):
    stages = [replace(stage, version=stage.version + (stage.name == "posteriors")) for stage in STAGES]
    newer = Engine(Plan(whole.plan.farm, whole.plan.source, stages), MemoryStore())
    assert stale_after(whole, newer) == partitions(["posteriors", *WHOLE_FARM_RESULTS], TURBINES, range(1, 6))


def test_a_turbine_that_starts_later_leaves_earlier_months_alone_and_gets_no_verdict(whole):
    rows = small_rows()
    late = rows[(rows["turbine"] == TURBINES[0]) & (rows["timestamp"] >= "2014-04-10")].assign(turbine="late")
    grown = monitored(pd.concat([rows, late]))

    assert stale_after(whole, grown) == partitions(AFTER_CLEANING, TURBINES, [4, 5])
    days = grown.table("daily_alarms", "late")
    assert days["day"].min().date() == date(2014, 4, 10)
    assert set(days["status"]) == {"no_data"} and set(days["note"]) == {"not enough reference data"}
    assert not days["alarm"].any() and not days["klf_alarm"].any()


def test_each_prior_is_the_posterior_before_it_across_month_ends(whole):
    chain = whole.table("posteriors", TURBINES[0])
    started = chain[chain["prior_segment"].notna()]
    assert list(chain["segment"]) == list(range(len(chain)))
    assert (started["prior_segment"] == started["segment"] - 1).all()
    assert started["end_time"].dt.month.nunique() == 5


def test_results_do_not_depend_on_the_turbine_s_size(whole):
    rows = small_rows()
    turbine = SETTINGS["turbine"] | {"rated_power_kw": 4 * SETTINGS["turbine"]["rated_power_kw"]}
    larger = monitored(rows.assign(power_kw=4 * rows["power_kw"]), turbine=turbine)
    columns = ["status", "alarm", "klf", "klf_alarm", "performance_ratio"]
    assert_frame_equal(larger.table("daily_alarms")[columns], whole.table("daily_alarms")[columns])


def test_segments_of_1000_rows_see_the_loss():
    engine = monitored(method={"segment_rows": 1000})
    assert set(engine.table("segments")["n_rows"]) == {1000}
    assert engine.table("daily_alarms", "R80721")["klf_alarm"].iloc[-10:].all()


def allocated(day, category="grid", turbines=()):
    start = datetime.fromisoformat(day)
    return AllocatedSpan(day, start, start + timedelta(hours=9), category, turbines)


@pytest.mark.parametrize(
    ("days", "changes"),
    [
        (["2014-02-10", "2014-04-10"], {}),
        (["2014-02-10", "2014-04-10", "2014-03-31T23:00"], {}),
        (["2014-02-10"], {}),
        (["2014-04-10"], {}),
        (["2014-02-10", "2014-04-10"], {"method": {"drift": 0.01}}),
    ],
)
@pytest.mark.parametrize(
    ("category", "named"), [("grid", 0), ("grid", 1), ("suspended", 0), ("suspended", 1)]
)
def test_a_plan_that_inherits_fingerprints_has_those_of_a_fresh_one(whole, days, changes, category, named):
    def plan(days, **changes):
        spans = tuple(allocated(day, category, whole.plan.turbines[:named]) for day in days)
        farm = Farm.model_validate(SETTINGS | changes).with_allocations(spans)
        return Plan(farm, whole.plan.source)

    earlier, heir, fresh = plan(["2014-02-10", "2014-04-10"]), plan(days, **changes), plan(days, **changes)
    assert all(map(earlier.fingerprint, keys(earlier)))
    heir.inherit(earlier)
    assert [*map(heir.fingerprint, keys(heir))] == [*map(fresh.fingerprint, keys(fresh))]
