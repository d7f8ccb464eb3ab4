from dataclasses import replace

import pytest

from wind_assets.scada.source import FrameSource
from wind_assets.study import field
from wind_assets.study.bench import Bench
from wind_assets.study.field import SCENARIOS, field_cases, field_table
from wind_assets_tests.farms import cli, make_farm
from wind_assets_tests.simulation import END, RATED_KW, REFERENCE, during, settings, simulated

NAMED = {scenario.name: scenario for scenario in SCENARIOS}


@pytest.fixture(scope="module")
def bench():
    return Bench(settings(), FrameSource(simulated("ABC")))


def test_each_turbine_takes_each_window_and_the_injected_energy_is_known(bench):
    cases, rows = field_cases(bench, NAMED["high_sensor_then_loss"]), simulated("ABC")
    assert len({(case.turbines, case.window) for case in cases}) == len(cases) == 9
    window = cases[0].window
    inside = during(rows, "A", window.start, window.end) | (
        during(rows, "A", window.end, END) & (rows["timestamp"].dt.date == window.end)
    )
    assert cases[0].injected_mwh == pytest.approx(0.1 * rows["power_kw"][inside].clip(lower=0).sum() / 1000)


def test_a_scenario_that_the_farm_cannot_stage_has_no_cases(bench):
    assert field_cases(bench, NAMED["heat_cap"]) == field_cases(bench, NAMED["icing"]) == []
    assert field_cases(Bench(settings(), FrameSource(simulated("AB"))), NAMED["two_lose_10"]) == []


def test_an_alarm_counts_for_a_changed_turbine_and_against_a_bystander(bench):
    case = field_cases(bench, NAMED["loss_60"])[0]
    unwanted = replace(case, scenario=replace(case.scenario, name="unwanted", is_loss=False, turbines=None))
    right, wrong = field_table([field.run_field_case(bench, each) for each in (case, unwanted)]).itertuples()
    assert (right.bystander_alarm_days, right.one_event, right.right_cause) == (0, 1, 1)
    assert right.f1 > 0.9
    assert right.energy_error < 0.1
    assert wrong.bystander_alarm_days > 0.05


@pytest.mark.slow
def test_the_field_part_runs_alone_in_workers_and_leaves_a_whole_studys_summary(
    tmp_path, monkeypatch, two_cores
):
    monkeypatch.setattr(field, "SCENARIOS", [NAMED["commanded_cap"]])
    days = {"start": REFERENCE["start"], "end": END, "reference": REFERENCE}
    root = make_farm(tmp_path, simulated("AB"), turbine={"rated_power_kw": RATED_KW}, **days)
    (root / "study").mkdir()
    (root / "study" / "summary.md").write_text("whole")
    assert "summary_field.md" in cli("study", root, "--only", "field")
    assert "| commanded_cap | bystander_alarm_days | ≤ 0.015 | 0 | True |" in (
        root / "study" / "summary_field.md"
    ).read_text(encoding="utf-8")
    assert (root / "study" / "summary.md").read_text() == "whole"
    assert not (root / "study" / "charts.csv").exists()


def test_a_nightly_loss_counts_as_named_on_a_farm_with_its_own_clock(bench):
    def named(farm):
        cases = field_cases(farm, NAMED["night_loss"])[:2]
        return [field.run_field_case(farm, case)["condition_named"] for case in cases]

    in_utc = named(bench)
    assert any(in_utc)
    assert named(Bench(settings(timezone="Asia/Kolkata"), FrameSource(simulated("ABC")))) == in_utc
