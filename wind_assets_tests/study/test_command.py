import pandas as pd
import pytest

from wind_assets.study import accuracy, curve_models, run
from wind_assets.study.accuracy import METHODS
from wind_assets.study.faults import FAULTS
from wind_assets.study.output import PLOTS
from wind_assets_tests.farms import FAULTY, cli, make_farm, sample_rows, with_loss

NAME = "=T|1"
CURVE_COLUMNS = "method turbine segment_rows rmse mae mape rmse_next mae_next coverage_90 ms_per_fit".split()  # noqa: SIM905
CHART_COLUMNS = "method fault segment_rows precision recall f1 delay_days false_alarm_rate".split()  # noqa: SIM905


def hourly(rows):
    means = rows.drop(columns="turbine").resample("h", on="timestamp").mean()
    return means.reset_index().assign(turbine=NAME)


def read(root, name):
    return pd.read_csv(root / "study" / f"{name}.csv")


@pytest.mark.slow
def test_one_hourly_turbine_gets_both_tables_and_every_plot(tmp_path, monkeypatch):
    faults = [fault for fault in FAULTS if fault.name in ("loss_3", "loss_10", "loss_30")]
    monkeypatch.setattr(run, "FAULTS", faults)
    monkeypatch.setattr(run, "_FURTHER_PARTS", {})
    monkeypatch.setattr(accuracy, "_GPR_BUDGET", 2)
    root = make_farm(tmp_path, hourly(sample_rows(turbines=[FAULTY])))
    cli("study", root, "--arl", 50)
    curves, charts = read(root, "curves"), read(root, "charts")

    assert list(curves)[:10] == CURVE_COLUMNS
    assert curves[CURVE_COLUMNS].notna().all(axis=None)
    assert set(curves["turbine"]) == {f"'{NAME}"}
    for rows in (500, 1000):
        table = curves[curves["segment_rows"] == rows]
        assert (tuple(table["method"]), table["segments"].nunique()) == (METHODS, 1)
    assert curves["rmse"].between(0.003, 0.03).all()
    assert (curves["mae_next"] < curves["rmse_next"]).all()

    assert list(charts)[:8] == CHART_COLUMNS
    for method in ("wind-assets", "KLF", "LWZ", "GPR", "LLR"):
        table = charts[(charts["method"] == method) & (charts["segment_rows"] == 500)].set_index("fault")
        assert set(table.index) >= {"none", *(fault.name for fault in faults)}
        assert table.loc["loss_30", "recall"] > max(table.loc["loss_3", "recall"], 0.5)
    for name in PLOTS:
        assert (root / "study" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert "for a target of 50 segments" in (root / "study" / "summary.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_known_events_replace_injected_faults_and_gpr_is_optional(tmp_path, monkeypatch):
    monkeypatch.setattr(curve_models, "find_spec", lambda name: None)
    root = make_farm(tmp_path, hourly(with_loss(sample_rows(turbines=[FAULTY]), first="2014-05-01")))
    events = tmp_path / "events.csv"
    events.write_text(f"turbine,start,end\n{NAME},2014-05-01,2014-05-31\n")
    assert "pip install scikit-learn" in cli("study", root, "--events", events)
    charts = read(root, "charts").query("segment_rows == 500").set_index(["method", "fault"])
    assert not {fault.name for fault in FAULTS} & set(charts.index.get_level_values("fault"))
    assert charts.loc[("KLF", "known_event"), "recall"] > 0.8
    assert set(read(root, "curves")["method"]) == set(METHODS) - {"GPR"}

    events.write_text(f"turbine,start,end\n{NAME},2014-02-01,2014-05-31\n")
    assert "monitored from 2014-04-01 to 2014-05-31" in cli("study", root, "--events", events, code=1)


@pytest.mark.parametrize("reference_end", ["2014-01-01", "2014-03-31"])
def test_too_short_a_history_is_said_plainly_and_leaves_no_stale_results(tmp_path, reference_end):
    rows = sample_rows(last="2014-01-02", turbines=[FAULTY])
    root = make_farm(tmp_path, rows, reference={"start": "2014-01-01", "end": reference_end})
    (root / "study").mkdir()
    for name in ("charts.png", "targets.csv", "mine.csv"):
        (root / "study" / name).write_text("old")
    output = cli("study", root)
    assert "too few rows to start a chain" in output
    assert f"No charts for {FAULTY}" in output
    assert list(read(root, "curves"))[:10] == CURVE_COLUMNS
    assert read(root, "charts").empty
    assert [path.name for path in (root / "study").iterdir() if path.read_bytes() == b"old"] == ["mine.csv"]
