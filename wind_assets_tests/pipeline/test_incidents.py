"""`sql/derived/incidents.sql` over real rows of `daily_alarms`."""

from datetime import date
from functools import cache

import pytest

from wind_assets.farm.settings import Price
from wind_assets.pipeline.derived import derive_table
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.storage.frames import to_table
from wind_assets.storage.schema import table_schema
from wind_assets_tests.simulation import scaled, settings, simulated


@cache
def _days():
    rows = scaled(simulated(), 0.7, until=date(2021, 4, 5))
    rows = scaled(rows, 0.8, first=date(2021, 5, 1), until=date(2100, 1, 1))
    return monitor_frame(rows, settings()).table("daily_alarms")


def _incidents(price=None, currency=None):
    sources = {"daily_alarms": to_table("daily_alarms", "", _days())}
    return derive_table("incidents", sources, price and Price(per_mwh=price, currency=currency)).to_pylist()


def test_each_run_of_alarm_days_is_one_incident():
    closed, still_open = _incidents()
    assert list(closed) == [column.name for column in table_schema("incidents").columns]
    assert (closed["turbine"], closed["onset"], closed["end_day"]) == (
        "A",
        date(2021, 3, 20),
        date(2021, 4, 4),
    )
    assert (still_open["onset"], still_open["end_day"]) == (date(2021, 5, 1), None)
    assert closed["alarm_days"] + still_open["alarm_days"] == _days()["alarm"].sum()
    assert [closed["loss_pct"], still_open["loss_pct"]] == pytest.approx([30, 20], abs=2)


def test_money_needs_a_price():
    assert {(row["lost_revenue"], row["currency"]) for row in _incidents()} == {(None, None)}
    priced = _incidents(80.0, "GBP")[0]
    assert (priced["lost_revenue"], priced["currency"]) == (80 * priced["lost_energy_mwh"], "GBP")
