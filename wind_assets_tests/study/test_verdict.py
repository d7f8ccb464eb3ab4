import pytest

from wind_assets.scada.source import FrameSource
from wind_assets.study.bench import Bench
from wind_assets.study.faults import FAULTS, NO_FAULT
from wind_assets.study.verdict import judge, tables
from wind_assets_tests.simulation import settings, simulated

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def bench():
    return Bench(settings(), FrameSource(simulated("ABC")))


def _tables(bench, *names):
    cases = [bench.cases(fault)[0] for fault in (NO_FAULT, *FAULTS) if fault.name in names]
    return tables([record for case in cases for record in judge(bench, case, bench.engine(case))])


def test_a_loss_is_diagnosed_and_ablated(bench):
    found = _tables(bench, "none", "loss_10", "loss_30")
    verdict = found["verdict"].set_index("fault")
    assert list(verdict.index) == ["none", "loss_10", "loss_30", "none_alone", "loss_10_alone"]
    assert verdict.loc["loss_30", "right_cause"] == 1
    assert verdict.loc["loss_30", "energy_error"] < 0.1
    ablation = found["ablation"].set_index("variant")
    assert len(ablation) == 5
    assert ablation.loc["whole verdict", "f1_loss_10"] == verdict.loc["loss_10", "f1"]
    assert ablation.loc["without neighbours", "f1_loss_10"] == verdict.loc["loss_10_alone", "f1"]
    assert verdict.loc["loss_10_alone", "energy_error"] != verdict.loc["loss_10", "energy_error"]
    targets = found["targets"].set_index(["fault", "measure"])
    assert targets.loc[("none", "false_alarm_rate"), "met"]
    assert targets.loc[("loss_30", "f1"), "met"] == (verdict.loc["loss_30", "f1"] >= 0.95)


def test_a_farm_without_injected_cases_still_gets_its_false_alarms(bench):
    assert list(_tables(bench, "none")["targets"]["measure"]) == ["false_alarm_rate"]
    assert tables([]) == {}
