"""The meter and the prices in the owner's report, against plain calculations from the files."""

import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli, make_farm, query, write_settings
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, simulated

END, ZONE, FIXED = date(2021, 12, 2), "America/St_Johns", 70
"""The zone lies half an hour off UTC's hours, and changes its clocks on 14 March and 7 November."""
STOP, CHEAP_STOP = (
    ("B", "2021-03-13 22:00", "2021-03-14 19:00"),
    ("A", "2021-11-07 02:00", "2021-11-07 14:00"),
)
SITE = {"meter": {"files": "meter.csv"}, "price": {"files": "prices.csv"}}
SETTINGS = {
    "start": REFERENCE["start"],
    "end": END,
    "reference": REFERENCE,
    "turbine": {"rated_power_kw": RATED_KW},
    "timezone": ZONE,
    "price": {"per_mwh": FIXED},
    "site": SITE,
}


def _rows():
    rows = simulated("ABC", minutes=30, end=END)
    rows["power_kw"] = rows["power_kw"].mask(during(rows, *STOP) | during(rows, *CHEAP_STOP), 0)
    rows.loc[during(rows, "C", "2021-11-10", "2021-12-03"), "power_kw"] *= 0.75
    return rows


ROWS = _rows()
MADE = ROWS.groupby("timestamp")["power_kw"].sum() / 2000
NO_ROWS = during(ROWS, "C", "2021-03-20 06:00", "2021-03-21 06:00")
METER = (0.98 * MADE).drop(MADE["2021-03-05 00:00":"2021-03-05 11:30"].index)
QUARTERS = pd.date_range(MADE.index[0], MADE.index[-1] + pd.Timedelta("15min"), freq="15min")
PRICES = pd.Series(np.random.default_rng(1).uniform(10, 150, len(QUARTERS)).round(2), QUARTERS)
PRICES["2021-11-07 00:00":"2021-11-07 16:00"] *= -1
PRICES = PRICES.drop(PRICES["2021-03-14 10:15":"2021-03-14 15:00"].index)


def write_series(root, name, heading, values):
    stamps = values.index.tz_localize("UTC").tz_convert(ZONE).map(pd.Timestamp.isoformat)
    pd.DataFrame({"time": stamps, heading: values.to_numpy()}).to_csv(root / "scada" / name, index=False)


@pytest.fixture(scope="session")
def metered_farm(built_once):
    def build(root):
        make_farm(root, ROWS[~NO_ROWS], **SETTINGS)
        write_series(root, "meter.csv", "Export (MWh)", METER)
        write_series(root, "prices.csv", "Price (EUR/MWh)", PRICES)
        publish_farm(root)

    return built_once("metered", build)


@pytest.fixture
def farm(metered_farm, tmp_path, monkeypatch):
    leave_out_dagster(monkeypatch)
    return shutil.copytree(metered_farm, tmp_path / "farm")


def report(root, period):
    return json.loads(cli("monthly", root, period, "--json"))


def within(values, month):
    return values[values.index.tz_localize("UTC").tz_convert(ZONE).strftime("%Y-%m") == month]


def by_quarter(energy):
    return energy.reindex(QUARTERS.floor("30min")).set_axis(QUARTERS) / 2


def plain_losses(root, fallback=FIXED):
    """The ledger's spans with their loss in money, from the price of each second."""
    columns = ["turbine", "start", "end", "state", "outage_id", "event_id", "mwh"]
    statement = (
        "SELECT turbine, start_time, end_time, state, outage_id, event_id, potential_mwh - produced_mwh"
    )
    spans = pd.DataFrame(query(root, f"{statement} FROM ledger"), columns=columns)
    edges = np.arange(len(QUARTERS) + 1) * 900
    summed = np.r_[0, PRICES.reindex(QUARTERS).fillna(fallback).cumsum()] * 900
    start, end = ((spans[name] - QUARTERS[0]).dt.total_seconds() for name in ("start", "end"))
    price = (np.interp(end, edges, summed) - np.interp(start, edges, summed)) / (end - start)
    return spans.assign(money=spans["mwh"] * price).set_index("start")


@pytest.mark.parametrize("month", ["2021-03", "2021-11"])
def test_the_month_agrees_with_a_plain_calculation(farm, month):
    found, energy = report(farm, month), within(by_quarter(METER), month)
    price = PRICES.reindex(energy.index)
    assert found["meter_mwh"] == pytest.approx(energy.sum())
    assert (found["revenue"], found["revenue_basis"]) == (
        pytest.approx((energy * price.fillna(FIXED)).sum()),
        "meter",
    )
    both = energy.notna() & price.notna()
    assert found["market"]["captured_per_mwh"] == pytest.approx(np.average(price[both], weights=energy[both]))
    assert found["market"]["mean_per_mwh"] == pytest.approx(price[both].mean())
    assert found["market"]["fallback_hours"] == price.isna().sum() / 4
    assert found["meter"]["missing_hours"] == energy.isna().sum() / 4
    assert found["meter"]["electrical_loss_pct"] == pytest.approx(2, abs=0.01)
    losses = within(plain_losses(farm), month)
    assert found["money"]["lost"] == pytest.approx(losses["money"].sum(), abs=0.01)
    assert found["money"]["unknown"] == pytest.approx(
        losses["money"][losses["state"] != "running"].sum(), abs=0.01
    )


def test_gaps_are_named_and_are_no_loss(farm):
    found = report(farm, "2021-03")
    assert found["meter"]["compared_hours"] == 743 - 12 - 24
    meter, prices, *_ = found["notices"]
    assert "no value for 12 h" in meter
    assert "no value for 5 h" in prices
    assert "fixed 70 EUR" in prices
    energy = within(by_quarter(METER), "2021-03")
    fixed = energy[PRICES.reindex(energy.index).isna()].sum() / energy.sum()
    assert f"{fixed:.1%} is valued at the fixed price. For the rest" in cli("monthly", farm, "2021-03")
    assert "Metered, MWh (partial)" in (farm / "monthly" / "2021-03.html").read_text(encoding="utf-8")


def test_time_outside_the_farms_data_lacks_no_price_and_no_reading(farm):
    # The farm's first UTC day begins in the local year before.
    for period in ("2020", "2021-12"):
        found = report(farm, period)
        assert (found["market"]["fallback_hours"], found["meter"]["missing_hours"]) == (0, 0)


def test_a_loss_has_one_value_everywhere_and_a_stop_at_negative_prices_saves(farm):
    found, losses = report(farm, "2021-11"), plain_losses(farm)
    stop = max(found["stops"], key=lambda stop: stop["lost_energy_mwh"])
    money = losses.loc[losses["outage_id"] == stop["outage_id"], "money"].sum()
    assert money < -10
    (line,) = (loss for loss in found["largest_losses"] if loss["reference"] == stop["outage_id"])
    ((stored,),) = query(farm, "SELECT lost_revenue FROM outages WHERE outage_id = ?", [stop["outage_id"]])
    sheet = {row[0]: row[-1] for row in load_workbook(farm / "monthly" / "2021-11.xlsx")["Stops"].values}
    values = [stop["lost_revenue"], line["lost_revenue"], stored, sheet[stop["outage_id"]]]
    assert [*values, -found["market"]["saved"]] == pytest.approx([money] * 5, abs=0.01)
    assert f"Stops at negative prices saved {-money:,.0f} EUR" in cli("monthly", farm, "2021-11")
    ((event, revenue),) = query(farm, "SELECT event_id, lost_revenue FROM incidents WHERE end_day IS NULL")
    assert revenue == pytest.approx(losses.loc[losses["event_id"] == event, "money"].sum(), abs=0.1)
    account = json.loads(cli("status", farm, "--json"))["energy"]["all"]
    assert account["money"]["lost"] == pytest.approx(losses["money"].sum(), abs=0.05)


def test_new_prices_change_the_money_and_no_partition(farm):
    partitions, money = "FROM bookkeeping.partitions ORDER BY ALL", "SELECT sum(lost_revenue) FROM incidents"
    before, ((cost,),) = query(farm, partitions), query(farm, money)
    write_series(farm, "prices.csv", "Price (EUR/MWh)", 2 * PRICES)
    publish_farm(farm)
    assert query(farm, partitions) == before
    assert query(farm, money) == [(pytest.approx(2 * cost),)]


def test_prices_alone_value_the_turbines_energy_and_leave_gaps_unpriced(farm):
    write_settings(farm, **SETTINGS | {"price": None, "site": {"price": SITE["price"]}})
    (farm / "scada" / "meter.csv").unlink()
    publish_farm(farm)
    found = report(farm, "2021-03")
    made = by_quarter(ROWS[~NO_ROWS].groupby("timestamp")["power_kw"].sum() / 2000)
    # The ledger spreads an hour's energy evenly over it.
    assert found["revenue"] == pytest.approx(within(made * PRICES, "2021-03").sum(), rel=0.003)
    assert found["revenue"] == pytest.approx(found["money"]["produced"], abs=0.01)
    assert (found["revenue_basis"], found["meter_mwh"], found["market"]["unpriced_hours"]) == (
        "turbines",
        None,
        5,
    )
    assert "unpriced" in found["notices"][0]
    assert "EUR for the part that has a price)" in cli("monthly", farm, "2021-03")
    assert query(farm, "SELECT lost_revenue FROM outages WHERE turbine = 'B' AND hours > 10") == [(None,)]


def test_a_daily_meter_is_shared_out_at_the_edges_and_takes_the_fixed_price(farm):
    write_settings(farm, **SETTINGS | {"site": {"meter": SITE["meter"]}})
    (farm / "scada" / "prices.csv").unlink()
    days = 0.97 * MADE.resample("D").sum()
    days.tz_localize("UTC").rename_axis("time").rename("Export (MWh)").to_csv(farm / "scada" / "meter.csv")
    publish_farm(farm)
    found = report(farm, "2021-03")
    edges = days["2021-03-01"] * 20.5 / 24 + days["2021-04-01"] * 2.5 / 24
    assert found["meter"]["prorated_mwh"] == pytest.approx(edges)
    assert found["meter_mwh"] == pytest.approx(days["2021-03-02":"2021-03-31"].sum() + edges)
    assert found["revenue"] == pytest.approx(FIXED * found["meter_mwh"])
    assert found["meter"]["compared_hours"] == 29 * 24
    assert found["meter"]["electrical_loss_pct"] == pytest.approx(3, abs=0.01)


def test_a_monthly_meter_is_shaped_by_the_turbines_and_compared_despite_a_small_gap(farm):
    gap = during(ROWS, "C", "2021-04-20 06:00", "2021-04-20 12:00")
    make_farm(farm, ROWS[~gap], **SETTINGS)
    local = MADE.index.tz_localize("UTC").tz_convert(ZONE).strftime("%Y-%m")
    months = (0.98 * MADE.groupby(local).sum())["2021-02":"2021-06"]
    months.rename("Export (MWh)").to_csv(farm / "scada" / "meter.csv", index_label="Month")
    write_settings(farm, **SETTINGS | {"site": SITE | {"meter": SITE["meter"] | {"timezone": ZONE}}})
    hours = MADE.resample("h").sum()
    prices = 100 - 60 * hours / hours.max()
    write_series(farm, "prices.csv", "Price (EUR/MWh)", prices)
    found, quarter = report(publish_farm(farm), "2021-04"), report(farm, "2021-Q2")
    plain = within(0.98 * MADE * prices.reindex(MADE.index, method="ffill"), "2021-04").sum()
    assert found["revenue"] == pytest.approx(plain, rel=0.001)
    assert found["revenue"] < 0.9 * found["meter_mwh"] * found["market"]["mean_per_mwh"]
    assert found["market"]["shaped_mwh"] == pytest.approx(found["meter_mwh"]) == months["2021-04"]
    seen = within(MADE, "2021-04").sum() - ROWS[gap]["power_kw"].sum() / 2000
    assert found["meter"]["electrical_loss_pct"] == pytest.approx(
        100 * (1 - months["2021-04"] / seen), abs=0.02
    )
    assert "The turbines lack 0.28% of their data" in cli("monthly", farm, "2021-04")
    assert [month["meter_mwh"] for month in quarter["months"]] == pytest.approx(months["2021-04":].tolist())
    assert f"<td>{months['2021-05']:,.1f}</td>" in (farm / "monthly" / "2021-Q2.html").read_text(
        encoding="utf-8"
    )
    assert quarter["months"][0]["revenue"] == found["revenue"]


@pytest.mark.parametrize(
    ("meter", "expected"),
    [
        (METER.shift(freq="2h"), "2 hours after the turbines', so"),
        (METER / 4, "only 24.5% of the turbines'"),
        (METER * 0.9, "11.8% is implausible"),
        (METER.mask(METER.index >= "2021-11-12", METER * 0.98), "percentage points around 12 Nov 2021"),
    ],
)
def test_a_faulty_meter_gets_one_notice(farm, meter, expected):
    write_series(farm, "meter.csv", "Export (MWh)", meter)
    publish_farm(farm)
    (notice,) = report(farm, "2021-11")["notices"]
    assert expected in notice


def test_the_month_says_where_the_meter_s_files_disagree(farm):
    write_settings(farm, **SETTINGS | {"site": SITE | {"meter": {"files": "meter*"}}})
    write_series(farm, "meter_provisional.csv", "Export (MWh)", METER["2021-11-10":"2021-11-11"] + 0.01)
    publish_farm(farm)
    found = report(farm, "2021-11")
    assert found["meter_mwh"] == pytest.approx(within(METER, "2021-11").sum())
    (notice,) = found["notices"]
    assert "disagree between 2021-11-09 20:30 UTC-03:30 and 2021-11-11 20:30 UTC-03:30" in notice
    assert report(farm, "2021-10")["notices"] == []


def test_without_the_series_the_new_keys_are_null(finished_farm):
    found = report(finished_farm, "2014-04")
    assert [found[key] for key in ("meter_mwh", "meter", "revenue", "revenue_basis", "market")] == [None] * 5
    assert 'id="revenue"' not in (finished_farm / "monthly" / "2014-04.html").read_text(encoding="utf-8")
