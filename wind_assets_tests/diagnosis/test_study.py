import pytest

from wind_assets.farm.settings import Farm
from wind_assets.scada.source import FrameSource
from wind_assets.study import repairs
from wind_assets.study.bench import Bench
from wind_assets.study.repairs import TABLES, repair_table
from wind_assets_tests.farms import SETTINGS, sample_rows

pytestmark = pytest.mark.slow


def bench_until(last):
    rows = sample_rows(last=last)
    return Bench(Farm(**SETTINGS | {"end": last}), FrameSource(rows[rows["timestamp"].dt.minute == 0]))


@pytest.fixture(scope="module")
def bench():
    return bench_until("2014-08-15")


def test_injected_changes_are_estimated_as_well_as_none(bench, monkeypatch):
    for name, value in {
        "_UNTOUCHED_CASES": 1,
        "_FEWER_CASES": 1,
        "_INJECTED_CASES": 1,
        "_SIZES_PCT": (-10,),
    }.items():
        monkeypatch.setattr(repairs, name, value)
    bias = repair_table(bench, "repair_changes").query("days_after == 90").set_index("change")["bias_points"]
    assert bias[["power -10%", "power -10%, anemometer -4%"]].tolist() == pytest.approx(
        [0.9 * bias["untouched"]] * 2, abs=0.3
    )


def test_a_large_loss_gets_its_right_outcome(bench, monkeypatch):
    monkeypatch.setattr(repairs, "_INJECTED_CASES", 1)
    monkeypatch.setattr(repairs, "_REPAIRS", ((40, 0, "recovered"), (40, 40, "not_recovered")))
    assert repair_table(bench, "repair_outcomes")["right"].tolist() == [1, 1]


def test_pitch_is_named_where_it_was_moved_and_a_missing_vane_is_not_scored(bench, monkeypatch):
    monkeypatch.setattr(repairs, "_CASES", 1)
    table = repair_table(bench, "repair_diagnoses").query("days == 60")
    assert (table["names_pitch"] == table["fault"].str.startswith("pitch")).all()
    assert "names_vane" not in table and not table["fault"].str.startswith("vane").any()


def test_a_short_history_gives_empty_tables():
    short = bench_until("2014-04-10")
    assert [len(repair_table(short, name)) for name in TABLES] == [0, 0, 0]
