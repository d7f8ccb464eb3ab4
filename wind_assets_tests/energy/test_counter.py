"""Production from an energy counter, and the notices on what production leaves out."""

import numpy as np
import pandas as pd
import pytest

from wind_assets_tests.farms import cli, tables
from wind_assets_tests.ingest.files import PLAIN, Exports, one_turbine

ROWS = one_turbine("2014-01-25", "2014-02-06")[PLAIN[:4]].reset_index(drop=True)
KWH = ROWS["power_kw"] / 6
TOTAL_MWH = KWH.sum() / 1000
COUNTER = 3e7 + KWH.cumsum()
HELD = (ROWS.index % 42 >= 36) & (ROWS.index > 144) & (ROWS["timestamp"].dt.day != 31)
HELD &= ROWS.index < len(ROWS) - 42


def between(first, stop):
    return ROWS["timestamp"].between(f"2014-{first}", f"2014-{stop}", inclusive="left")


def held(table):
    values = table.columns[2:]
    return table.assign(**table[values].mask(HELD, axis=0).ffill())


def ledger(root, table):
    return Exports(root).put("a.csv", table).engine().table("ledger")


@pytest.mark.parametrize(
    "heading, readings",
    [
        ("Zählerstand [kWh]", COUNTER.round()),
        ("Total energy (MWh)", (COUNTER - KWH) / 1000),
        ("Energy counter", COUNTER * 1000),
        ("Energy (kWh)", COUNTER / 1000),
    ],
)
def test_a_counter_gives_the_energy_of_held_rows(tmp_path, heading, readings):
    spans = ledger(tmp_path, held(ROWS.assign(**{heading: readings})))
    assert spans["produced_mwh"].sum() == pytest.approx(TOTAL_MWH, rel=1e-3)
    assert spans["counter_mwh"].sum() == pytest.approx(KWH[HELD].sum() / 1000, rel=0.05)
    blank = spans[spans["state"] == "no_data"]
    assert len(blank) and (blank["potential_mwh"] == blank["produced_mwh"]).all()


@pytest.mark.parametrize("readings", [KWH, COUNTER, COUNTER - KWH])
def test_energy_beside_missing_power_counts_on_its_own_day(tmp_path, readings):
    power = ROWS["power_kw"].mask(between("02-01 20:00", "02-03 04:00"))
    spans = ledger(tmp_path, ROWS.assign(power_kw=power, energy_kwh=readings))
    by_day = spans.groupby(spans["start_time"].dt.date)["produced_mwh"].sum()
    np.testing.assert_allclose(by_day, KWH.groupby(ROWS["timestamp"].dt.date).sum() / 1000, atol=0.35)
    assert by_day.sum() == pytest.approx(TOTAL_MWH, rel=1e-3)


def test_a_period_s_energy_that_is_held_too_is_not_believed(tmp_path):
    assert ledger(tmp_path, held(ROWS.assign(energy_kwh=KWH)))["counter_mwh"].sum() == 0


@pytest.mark.parametrize("step", [-3e7, -1e5, 1e5])
def test_a_reset_a_wrap_or_a_jump_costs_only_the_gap_that_it_falls_in(tmp_path, step):
    first, second = between("02-02 03:00", "02-02 05:00"), between("02-02 20:00", "02-02 22:00")
    readings = COUNTER + step * between("02-02 04:00", "03-01") + 1e5 * between("02-02 12:00", "03-01")
    spans = ledger(tmp_path, ROWS.assign(energy_kwh=readings)[~first & ~second])
    assert spans["counter_mwh"].sum() == pytest.approx(KWH[second].sum() / 1000)


@pytest.mark.parametrize(
    "first, stop, error, share",
    [
        ("02-02 05:50", "02-02 06:00", -2e4, 1),
        ("02-04 06:00", "02-04 06:10", 2e4, 1),
        ("02-02 05:40", "02-02 05:50", 2e4, 1),
        ("02-04 06:10", "02-04 06:20", -2e4, 1),
        ("02-02 05:50", "02-02 06:00", 5e3, 0),
        ("02-04 06:00", "02-04 06:10", -5e3, 0),
        ("02-02 05:50", "03-01", 2e4, 0),
        ("02-04 06:10", "03-01", 2e4, 0),
    ],
)
@pytest.mark.parametrize("counter", [COUNTER, COUNTER - KWH])
def test_a_bad_reading_at_a_gap_s_edge_is_not_booked(tmp_path, counter, first, stop, error, share):
    gap = between("02-02 06:00", "02-04 06:00")
    spans = ledger(tmp_path, ROWS.assign(energy_kwh=counter + error * between(first, stop))[~gap])
    assert spans["counter_mwh"].sum() == pytest.approx(share * KWH[gap].sum() / 1000, abs=1e-3)


def test_a_bad_reading_is_remembered_into_the_next_month(tmp_path):
    gap, readings = between("02-01", "02-03"), COUNTER - 2e4 * between("01-31 23:50", "02-01")
    spans = ledger(tmp_path, ROWS.assign(energy_kwh=readings)[~gap])
    assert spans["counter_mwh"].sum() == pytest.approx(KWH[gap].sum() / 1000, abs=1e-3)


@pytest.mark.parametrize("reset_hour", [0, 11, 22])
@pytest.mark.parametrize("day", ["2014-01-30", "2014-01-31", "2014-02-02"])
@pytest.mark.parametrize("first, stop, share", [(2, 44, 0), (1, 23, 1), (26, 32, 1)])
def test_a_daily_counter_fills_only_gaps_between_its_resets(tmp_path, reset_hour, day, first, stop, share):
    clock = ROWS["timestamp"] - pd.Timedelta(hours=reset_hour)
    gap = ((clock - pd.Timestamp(day)) / pd.Timedelta(hours=1)).between(first, stop, inclusive="left")
    # No repeated rows, and no calm in which the counter stays at 0 after its reset.
    kwh = KWH + 5 + ROWS.index % 7
    table = ROWS.assign(power_kw=6 * kwh, energy_kwh=kwh.groupby(clock.dt.date).cumsum())
    spans = ledger(tmp_path, table[~gap])
    # An earlier month's part is left out.
    months = ROWS["timestamp"][gap].dt.month
    expected = share * kwh[gap].sum() / 1000 * (months == months.max()).mean()
    assert spans["counter_mwh"].sum() == pytest.approx(expected, abs=1e-3)


def test_a_missing_day_is_booked_when_the_counter_is_read_again(tmp_path):
    gap, table = between("02-02", "02-03"), ROWS.assign(energy_kwh=COUNTER)
    spans = ledger(tmp_path / "all", table[~gap])
    assert spans.loc[spans["counter_mwh"] > 0, "start_time"].tolist() == [pd.Timestamp("2014-02-03")]
    assert spans["produced_mwh"].sum() == pytest.approx(TOTAL_MWH, rel=1e-3)


def test_no_day_depends_on_a_later_one(tmp_path):
    table = held(ROWS.assign(energy_kwh=COUNTER))[~between("02-02 22:00", "02-03 02:00")]
    whole = ledger(tmp_path / "all", table)
    so_far = ledger(tmp_path / "part", table[table["timestamp"] < "2014-02-03"])
    columns = ["start_time", "produced_mwh", "counter_mwh", "counter_ratio"]
    pd.testing.assert_frame_equal(so_far[columns], whole[columns][: len(so_far)])


def test_a_month_gets_no_energy_of_the_one_before(tmp_path):
    gap = between("01-31", "02-02")
    spans = ledger(tmp_path, ROWS.assign(energy_kwh=COUNTER)[~gap])
    assert spans["counter_mwh"].sum() == pytest.approx(KWH[gap].sum() / 2000)


@pytest.mark.parametrize("running", [False, True])
def test_energy_of_finer_rows_fits_their_means(tmp_path, running):
    later = ROWS.assign(timestamp=ROWS["timestamp"] + pd.Timedelta(minutes=5))
    table = pd.concat([ROWS, later]).sort_values("timestamp")
    kwh = table["power_kw"] / 12
    spans = ledger(tmp_path, table.assign(energy_kwh=3e7 + kwh.cumsum() if running else kwh))
    assert spans["counter_ratio"].median() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "readings, notice",
    [
        (None, "They are left out of production; at the power that they hold, the repeats would add"),
        (COUNTER, "MWh from the energy counter of R80711"),
        (COUNTER * 1.2, "The energy counter of R80711 gives 120% of the energy of its power rows"),
    ],
)
def test_status_and_the_month_say_what_production_leaves_out(tmp_path, readings, notice):
    table = ROWS if readings is None else ROWS.assign(energy_kwh=readings)
    Exports(tmp_path).put("a.csv", held(table))
    cli("init", tmp_path)
    for command in (["run", tmp_path], ["monthly", tmp_path, "2014-02"]):
        printed = " ".join(cli(*command).split())
        assert notice in printed and "% are repeats of the row before" in printed
        assert ("Production includes" in printed) == (readings is COUNTER)


@pytest.mark.parametrize("category", ["forced_outage", "requested"])
def test_no_allocation_changes_what_the_counter_gives(tmp_path, category):
    Exports(tmp_path).put("a.csv", held(ROWS.assign(energy_kwh=COUNTER)))
    cli("init", tmp_path)
    cli("run", tmp_path)
    cli("allocate", tmp_path, "--from", "2014-02-02 03:05", "--to", "2014-02-03", "--category", category)
    spans = tables(tmp_path)["ledger"].to_pandas()
    assert spans.loc[spans["decided_by"] == "user", "counter_mwh"].sum() > 0
    assert spans["produced_mwh"].sum() == pytest.approx(TOTAL_MWH, rel=1e-3)
