from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from wind_assets.farm.settings import Period
from wind_assets.scada.source import FrameSource
from wind_assets.study.bench import Bench, ChangedSource
from wind_assets.study.random_faults import (
    announcement_targets,
    draw_case,
    random_table,
    run_lasting_case,
    run_random_case,
    run_untouched,
)
from wind_assets_tests.simulation import scaled, settings, simulated

LAST = date(2021, 7, 31)


@pytest.fixture(scope="module")
def bench():
    return Bench(settings(end=LAST), FrameSource(simulated(end=LAST)))


@pytest.mark.parametrize("seed", range(8))
def test_a_seed_draws_one_case_whose_fault_takes_the_energy_that_it_says(bench, seed):
    case = draw_case(bench, "mixed", seed, bench.farm.reference)
    assert case == draw_case(bench, "mixed", seed, bench.farm.reference)
    before, after = (
        sum(source.rows(case.loss.turbine, month)["power_kw"].sum() for month in bench.plan.months) / 1000
        for source in (bench.source, ChangedSource(bench, (case.loss,)))
    )
    assert case.injected_mwh == pytest.approx(before - after) and case.injected_mwh > 5


def test_a_small_loss_on_a_quiet_farm_is_found_and_priced(bench):
    record = run_random_case(bench, "small", 0, bench.farm.reference)
    assert record["score"].f1 > 0.9 and record["energy_error"] < 0.2
    assert record["bystanders"].false_alarms == record["after_repair"].false_alarms == 0


def test_a_loss_of_a_tenth_is_announced_within_a_week_and_not_before_its_alarm(bench):
    (row,) = random_table([run_random_case(bench, "even_10", 0, bench.farm.reference)]).itertuples()
    assert row.delay_days <= row.days_to_announce <= 7 and row.alarmed == row.confirmed == 1


def test_an_event_that_is_never_confirmed_is_counted_but_not_as_announced():
    rows = scaled(simulated(end=LAST), 0.92, first=date(2021, 3, 20), until=date(2021, 3, 23))
    rows = scaled(rows, 0.8, "B", first=date(2021, 6, 1), until=date(2021, 6, 20))
    bench = Bench(settings(end=LAST), FrameSource(rows))
    found = run_untouched(bench, bench.farm.reference)
    counts = [found[f"{name}_a_turbine_year"] * found["turbine_years"] for name in ("events", "announced")]
    assert counts == pytest.approx([2, 1])


def test_a_lasting_loss_on_a_quiet_farm_is_reported_and_the_untouched_farm_has_no_slow_loss(bench):
    record = run_lasting_case(bench, 0, bench.farm.reference)
    assert not record["never_reported"] and 0 <= record["days_to_report"] < 60
    assert abs(record["potential_moved"]) < 0.25
    untouched = run_untouched(bench, bench.farm.reference)
    assert (untouched["slow_loss_a_turbine_year"], untouched["turbine_years"]) == (
        0,
        pytest.approx(4 * 153 / 365),
    )


@pytest.mark.parametrize("seed", range(4))
def test_frozen_rows_lose_no_energy_and_stay_frozen(seed):
    rows = simulated(end=LAST)
    is_frozen = rows["timestamp"].dt.hour >= 16
    rows["power_kw"] = rows["power_kw"].mask(is_frozen).ffill()
    bench = Bench(settings(end=LAST), FrameSource(rows))
    case = draw_case(bench, "small", seed, bench.farm.reference)
    before = rows[rows["turbine"] == case.loss.turbine]
    for kind in (case.loss.fault.kind, "held_ramp"):
        power = replace(case.loss, fault=replace(case.loss.fault, kind=kind)).apply(before, bench)["power_kw"]
        assert (power.diff()[is_frozen] == 0).all()
    lost = before["power_kw"] - case.loss.apply(before, bench)["power_kw"]
    assert case.injected_mwh == pytest.approx(lost[~is_frozen].sum() / 1000, rel=0.01)


def test_an_alarm_that_outlasts_a_known_event_is_no_false_event():
    rows = scaled(simulated(end=LAST), 0.8, first=date(2021, 6, 1), until=date(2021, 6, 20))
    known = {"A": [Period(start=date(2021, 6, 1), end=date(2021, 6, 15))]}
    bench = Bench(settings(end=LAST), FrameSource(rows), known)
    found = run_untouched(bench, bench.farm.reference)
    assert found["alarm_days"] > 0 and found["events_a_turbine_year"] == 0


def test_announced_events_are_pooled_by_turbine_years_and_the_worst_potential_counts():
    untouched = {
        "turbine_years": [1.0, 9.0],
        "announced_a_turbine_year": [1.0, 0.0],
        "slow_loss_a_turbine_year": [0.0, 0.0],
        "monthly_potential_error": [0.01, 0.03],
    }
    lasting = {"never_reported": 0.0, "potential_moved_either_way": 0.3}
    tables = {
        "random_untouched": pd.DataFrame(untouched),
        "slow_losses": pd.DataFrame([lasting]),
        "random": pd.DataFrame({"group": ["small", "even_10"], "days_to_announce": [12.0, 4.0]}),
        "random_cases": pd.DataFrame({"in_interval": [1.0, 1.0]}),
    }
    targets = announcement_targets(tables)
    assert targets["measured"].tolist() == pytest.approx([0.1, 4, 0, 0, 0.3, 0.03, 1, 1])
    assert targets["met"].tolist() == [True, True, True, True, False, False, True, False]
