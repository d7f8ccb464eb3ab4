from datetime import date

import pytest

from wind_assets.scada.source import FrameSource
from wind_assets.study.bench import Bench, ChangedSource
from wind_assets.study.random_faults import draw_case, run_random_case
from wind_assets_tests.simulation import settings, simulated

LAST = date(2021, 7, 31)


@pytest.fixture(scope="module")
def bench():
    return Bench(settings(end=LAST), FrameSource(simulated(end=LAST)))


@pytest.mark.parametrize("seed", range(8))
def test_a_seed_draws_one_case_whose_fault_takes_the_energy_that_it_says(bench, seed):
    case = draw_case(bench, "mixed", seed, bench.farm.reference)
    assert case == draw_case(bench, "mixed", seed, bench.farm.reference)
    before, after = (
        sum(source.rows(case.fault.turbine, month)["power_kw"].sum() for month in bench.plan.months) / 1000
        for source in (bench.source, ChangedSource(bench, (case.fault,)))
    )
    assert case.injected_mwh == pytest.approx(before - after) and case.injected_mwh > 5


def test_a_small_loss_on_a_quiet_farm_is_found_and_priced(bench):
    record = run_random_case(bench, "small", 0, bench.farm.reference)
    assert record["score"].f1 > 0.9 and record["energy_error"] < 0.2
    assert record["bystanders"].false_alarms == record["after_repair"].false_alarms == 0
