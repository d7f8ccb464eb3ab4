from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from wind_assets.farm.settings import Farm, Period
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.pipeline.stages.posteriors import stored_posteriors
from wind_assets.scada.source import FrameSource
from wind_assets.study.accuracy import curve_table, measure_accuracy
from wind_assets.study.bench import MAX_CASES, Bench, Case, fault_windows
from wind_assets.study.curve_models import Cvi
from wind_assets.study.detection import learn_charts, run_case
from wind_assets.study.faults import FAULTS, KNOWN_EVENT, NO_FAULT
from wind_assets.study.rows import VARIANTS, TurbineRows
from wind_assets.study.scoring import pooled
from wind_assets_tests.farms import FAULTY, SETTINGS, TURBINES, sample_rows, with_loss

pytestmark = pytest.mark.slow

FARM = Farm(**SETTINGS)
FAULT = {fault.name: fault for fault in FAULTS}
CASE = Case(FAULT["loss_30"], (FAULTY,), Period(start="2014-04-20", end="2014-05-10"))


@pytest.fixture(scope="module")
def bench():
    bench = Bench(FARM, FrameSource(sample_rows()))
    bench.untouched.table("daily_alarms")
    return bench


@pytest.mark.parametrize(
    ("first", "last", "starts", "days"),
    [
        ("2015-01-01", "2015-12-31", ["2015-01-20", "2015-04-10", "2015-06-20", "2015-09-10"], 90),
        ("2020-04-01", "2020-12-31", ["2020-05-01", "2020-07-15", "2020-10-01"], 60),
        ("2020-04-01", "2020-04-30", [], 0),
    ],
)
def test_windows_are_the_protocols(first, last, starts, days):
    windows = fault_windows(Period(start=first, end=last))
    assert [(str(w.start), (w.end - w.start).days + 1) for w in windows] == [
        (start, days) for start in starts
    ]


def test_windows_always_lie_within_the_monitored_days():
    first = FARM.start
    for days in range(45, 400):
        windows = fault_windows(Period(start=first, end=first + timedelta(days - 1)))
        assert first < windows[0].start < windows[-1].end < first + timedelta(days)


def test_a_case_gives_what_the_pipeline_gives_on_faulty_exports(bench):
    faulty = with_loss(sample_rows(), first="2014-04-20", last="2014-05-10 23:59")
    for stage in ("posteriors", "daily_alarms"):
        expected = monitor_frame(faulty, FARM).table(stage, FAULTY)
        columns = [name for name in expected if not name.startswith(("log_", "curve_"))]
        pd.testing.assert_frame_equal(bench.engine(CASE).table(stage, FAULTY)[columns], expected[columns])
    assert bench.untouched.table("raw_scada")["power_kw"].sum() == pytest.approx(
        sample_rows()["power_kw"].sum()
    )


def test_a_farm_wide_fault_hits_all_turbines_and_a_lone_case_has_no_neighbours(bench):
    engine = bench.engine(bench.cases(FAULT["farm_wide"])[0])
    for name in TURBINES:
        assert (
            engine.table("raw_scada", name)["power_kw"].sum()
            < bench.untouched.table("raw_scada", name)["power_kw"].sum()
        )
    assert bench.pipeline(only=CASE.turbines).plan.turbines == (FAULTY,)


def test_a_large_farms_turbines_and_windows_take_turns():
    one = sample_rows(turbines=[FAULTY]).iloc[::6]
    large = Bench(FARM, FrameSource(pd.concat(one.assign(turbine=f"T{n}") for n in range(14))))
    cases = large.cases(FAULT["loss_10"])
    assert len(cases) == MAX_CASES
    assert (len({case.turbines for case in cases}), len({case.window for case in cases})) == (14, 3)


def test_excluded_days_and_other_known_events_are_not_scored():
    first, second = Period(start="2014-04-05", end="2014-04-09"), Period(start="2014-05-01", end="2014-05-10")
    farm = Farm(**SETTINGS | {"exclude": [{"start": "2014-05-30", "end": "2014-05-31"}]})
    bench = Bench(farm, FrameSource(sample_rows(turbines=[FAULTY])), {FAULTY: [first, second]})
    for case, faulty in ((bench.cases(KNOWN_EVENT)[0], 5), (bench.cases(NO_FAULT)[0], 0)):
        (score,) = bench.day_scores(case, bench.engine(case))
        assert (score.hits + score.misses, score.false_alarms + score.quiet) == (faulty, 61 - 2 - 15)


def test_the_studys_cvi_is_the_pipelines(bench):
    rows = TurbineRows(bench.untouched, FAULTY, VARIANTS[0])
    model = Cvi(rows.new_chain)
    for index, stored in enumerate(stored_posteriors(rows.posteriors)):
        assert model(rows.segment(index)).coefficients.log_mean == pytest.approx(stored.log_mean)
    scored = rows.posteriors[rows.posteriors["prior_segment"].notna()].iloc[:-1]
    table = curve_table(measure_accuracy(bench, FAULTY, 500, False).records, ["method"]).set_index("method")
    assert table.loc["CVI", "rmse"] == pytest.approx(np.sqrt(np.mean(scored["rmse"] ** 2)))
    assert set(table["segments"]) == {len(scored)}


def test_the_studys_klf_h1_is_the_pipelines_klf_alarm(bench):
    watches = {(FAULTY, VARIANTS[0]): learn_charts(bench, FAULTY, VARIANTS[0], 200)}
    traces = {trace.method: trace for trace in run_case(bench, CASE, watches).traces}
    assert traces["KLF-h1"].by_day == pooled(bench.day_scores(CASE, bench.engine(CASE), "klf_alarm"))
    assert traces["KLF-h1"].by_day.recall > 0.8
    assert all(np.array_equal(trace.ends, traces["KLF"].ends) for trace in traces.values())


def test_limits_do_not_depend_on_data_after_the_reference(bench):
    other = Bench(FARM, FrameSource(with_loss(sample_rows(turbines=[FAULTY]), first="2014-04-01")))
    usual, faulty = (learn_charts(each, FAULTY, VARIANTS[0], 200) for each in (bench, other))
    assert list(usual) == ["KLF-h1", "KLF", "LWZ", "GPR", "LLR"]
    assert [watch.limit for watch in usual.values()] == [watch.limit for watch in faulty.values()]
