"""Stops get their categories from the user, the settings, the log and the rows, and months follow
the zone.
"""

from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from wind_assets.farm.commercial import CATEGORIES, AllocatedSpan
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.results.stops import pattern_hint
from wind_assets.scada.source import FrameSource
from wind_assets.storage.partition import MemoryStore
from wind_assets_tests.simulation import RATED_KW, during, settings, simulated

END = date(2021, 4, 10)
ROWS = simulated("ABC", end=END)
STOP = during(ROWS, "A", "2021-03-31 06:00", "2021-04-01 18:00")
STORE = MemoryStore()


def span(start, end, category, turbines="A"):
    return AllocatedSpan(
        f"a{category}", *map(datetime.fromisoformat, (start, end)), category, tuple(turbines)
    )


def monitored(rows, *spans, **changes):
    return Engine(Plan(settings(end=END, **changes).with_allocations(spans), FrameSource(rows)), STORE)


def stopped(where=STOP, **logged):
    columns = {f"logged_{name}": np.where(where, text, None) for name, text in logged.items()}
    return ROWS.assign(power_kw=ROWS["power_kw"].mask(where, 0), **columns)


def true_mwh(where):
    return ROWS.loc[where, "power_kw"].sum() / 1000


LOGGED = stopped(state="stopped", message="Icing", code="6540", category="Out of Environmental Specification")


@pytest.mark.parametrize(
    ("changes", "category"),
    [
        ({}, "environment"),
        ({"categories": {"grid": "ic*"}}, "grid"),
        ({"categories": {"grid": "ic*", "suspended": [6540]}}, "suspended"),
    ],
)
def test_the_settings_outrank_the_log(changes, category):
    (stop,) = monitored(LOGGED, **changes).table("outages").itertuples()
    assert (stop.category, stop.code, stop.hours, stop.excused) == (
        category,
        "6540",
        36,
        category != "suspended",
    )


def test_the_user_outranks_both_and_splits_the_stop():
    whole = monitored(LOGGED).table("outages")
    parts = monitored(LOGGED, span("2021-03-31 12:00", "2021-04-01 03:00", "forced_outage")).table("outages")
    assert list(parts["category"]) == ["environment", "forced_outage", "environment"] and list(
        parts["hours"]
    ) == [6, 15, 15]
    assert parts["outage_id"].is_unique and parts["outage_id"][0] == whole["outage_id"][0]
    assert parts["lost_energy_mwh"].sum() == pytest.approx(whole["lost_energy_mwh"].sum())


def test_an_allocated_stop_redoes_only_that_turbine_s_account():
    before, after = (
        monitored(LOGGED, *spans).plan for spans in ([], [span("2021-04-01", "2021-04-02", "suspended")])
    )
    changed = {
        (stage, owner, month)
        for stage in before.stages
        for owner in before.owners(stage)
        for month, fingerprint in before.fingerprints(stage, owner).items()
        if after.fingerprints(stage, owner)[month] != fingerprint
    }
    assert changed == {("ledger", "A", date(2021, 4, 1))}


def test_without_a_log_only_an_iced_anemometer_in_frost_is_plain():
    assert set(monitored(stopped()).table("outages")["category"]) == {"unknown"}
    frost = during(ROWS, "ABC", "2021-03-31", "2021-04-02")
    rows = stopped().assign(temperature_c=ROWS["temperature_c"] - 14 * frost)
    assert set(monitored(rows).table("outages")["category"]) == {"unknown"}
    iced = monitored(rows.assign(wind_speed_ms=rows["wind_speed_ms"] * np.where(STOP, 0.2, 1))).table(
        "outages"
    )
    assert iced.groupby("category")["lost_energy_mwh"].sum()["environment"] > 0.8 * true_mwh(STOP)


def test_an_order_turns_a_cap_into_curtailment_and_ends_its_incident():
    held = during(ROWS, "A", "2021-03-20", "2021-04-11")
    rows = ROWS.assign(power_kw=ROWS["power_kw"].mask(held, ROWS["power_kw"].clip(upper=0.25 * RATED_KW)))
    assert list(monitored(rows).table("incidents")["cause"]) == ["derate"]
    ordered = monitored(rows, span("2021-03-20", "2021-04-11", "requested"))
    days = ordered.table("daily_energy", "A")
    assert ordered.table("incidents").empty and days["derated_mwh"].sum() == 0
    assert days["requested_mwh"].sum() == pytest.approx(
        (ROWS["power_kw"] - rows["power_kw"]).sum() / 1000, rel=0.1
    )


@pytest.mark.parametrize("turbines", ["A", "ABC"])
def test_a_stated_stop_counts_without_rows_and_is_priced_where_neighbours_run(turbines):
    rows = ROWS[~during(ROWS, turbines, "2021-03-31 06:00", "2021-04-01 18:00")]
    assert monitored(rows).table("outages").empty
    engine = monitored(rows, span("2021-03-31 06:00", "2021-04-01 18:00", "planned_corrective"))
    (stop,), days = engine.table("outages").itertuples(), engine.table("daily_energy", "A")
    assert (stop.hours, days["stated_hours"].sum(), days["no_data_hours"].sum()) == (36, 36, 0)
    assert stop.lost_energy_mwh == pytest.approx(true_mwh(STOP) if turbines == "A" else 0, rel=0.1)
    assert days["unpriced_hours"].sum() == (0 if turbines == "A" else 36)


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "America/Chicago"])
def test_months_follow_the_zone_across_summer_time(zone):
    engine = monitored(LOGGED, timezone=zone, contract={"guarantee_pct": 97, "excused": []})
    months, own = engine.table("monthly_energy", "A").set_index("month"), LOGGED["turbine"] == "A"
    local = (
        LOGGED["timestamp"].dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None).dt.to_period("M")
    )
    plain = (
        LOGGED.assign(stop=STOP)[own]
        .groupby(local)
        .agg(kwh=("power_kw", "sum"), hours=("stop", "size"), stop=("stop", "sum"))
    )
    np.testing.assert_allclose(
        months[["produced_mwh", "data_hours", "environment_hours"]], plain / [1000, 1, 1], atol=1e-6
    )
    np.testing.assert_allclose(months["contract_availability"], 1 - plain["stop"] / plain["hours"])
    by_category = months[[f"{name}_mwh" for name in CATEGORIES]].sum(axis=1)
    np.testing.assert_allclose(
        by_category + months["shortfall_mwh"] + months["produced_mwh"], months["potential_mwh"]
    )


def test_a_bat_rule_is_curtailment_only_on_calm_warm_nights():
    # At 50° north on the meridian of Greenwich, these hours are dark from March to mid-April.
    night = (ROWS["timestamp"].dt.hour + 5) % 24 < 10
    bats = (
        night
        & (ROWS["timestamp"] >= "2021-03-01")
        & (ROWS["wind_speed_ms"] < 7)
        & (ROWS["temperature_c"] > 8)
    )
    noon = during(ROWS, "A", "2021-03-31 09:00", "2021-03-31 15:00")
    rule = {
        "hours": "sunset-sunrise",
        "wind_below_ms": 7,
        "temperature_above_c": 8,
        "months": [3, 4],
        "limit_kw": 0,
    }
    engine = monitored(stopped(bats | noon), modes=[rule], position={"latitude": 50, "longitude": 0})
    days = engine.table("daily_energy")
    # The simulated anemometer does not read low at a standstill, as the account expects of a real one.
    assert days["mode_mwh"].sum() == pytest.approx(true_mwh(bats), rel=0.25)
    assert days["stopped_mwh"].sum() == pytest.approx(true_mwh(noon), rel=0.15)


def test_stops_of_the_whole_farm_on_the_hour_get_a_hint():
    def outages(minutes):
        times = [pd.Timestamp(2021, 5, day, 11, minutes).to_pydatetime() for day in (2, 9, 16) for _ in "ABC"]
        return [
            {
                "category": "unknown",
                "allocation_id": None,
                "start_time": time,
                "end_time": time.replace(hour=15),
            }
            for time in times
        ]

    assert "3 times" in pattern_hint(outages(0), turbines=3, zone=UTC)
    assert (
        pattern_hint(outages(30), turbines=3, zone=UTC) is None
        and pattern_hint(outages(0), turbines=10, zone=UTC) is None
    )
