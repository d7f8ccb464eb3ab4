"""The ledger's laws, on seeded random farms, logs, zones and journals."""

import json
import os
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from wind_assets.farm.commercial import CATEGORIES, timeline
from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import publish
from wind_assets.pipeline.summaries import read_summary, summaries_reading
from wind_assets.records.periods import month_period
from wind_assets.results.contract import read_against_contract, read_period_account
from wind_assets.results.month import read_month
from wind_assets.results.overview import read_account
from wind_assets.services.allocations import record, request_allocation, request_withdrawal
from wind_assets.storage import warehouse
from wind_assets_tests.energy.random_farms import (
    ORDERS,
    SECONDS,
    START,
    STOP_CATEGORIES,
    TURBINES,
    WEAKEST_FIRST,
    at,
    random_farm,
)
from wind_assets_tests.farms import TABLES, tables

SEEDS = range(int(os.environ.get("LEDGER_SEEDS", "6")))
LOST_IN = {
    "stopped_mwh": ["stopped"],
    "curtailed_mwh": ["curtailed", "mode"],
    "derated_mwh": ["derated"],
    "storm_mwh": ["storm"],
    "shortfall_mwh": ["running"],
}


@pytest.fixture(scope="module", params=SEEDS)
def seed(request):
    return request.param


@pytest.fixture(scope="module")
def plain(seed, tmp_path_factory):
    return random_farm(tmp_path_factory.mktemp("farm"), seed)


@pytest.fixture(scope="module")
def farm(plain, seed):
    """The farm with a journal of overlapping allocations, of which one is an order."""
    random = np.random.default_rng([seed, 1])
    spans = [plain.draw_allocation(random, STOP_CATEGORIES) for _ in range(5)]
    return plain.allocated(*spans[:3], plain.draw_allocation(random, ["requested"]), *spans[3:])


@pytest.fixture(scope="module")
def engine(farm):
    return farm.engine()


def spans_of(engine):
    spans = engine.table("ledger")
    hours = (spans["end_time"] - spans["start_time"]) / pd.Timedelta(hours=1)
    return spans.assign(hours=hours, lost_mwh=spans["potential_mwh"] - spans["produced_mwh"])


@pytest.fixture(scope="module")
def spans(engine):
    return spans_of(engine)


def test_the_spans_tile_the_time_in_service(farm, spans):
    for turbine, own in spans.groupby("turbine"):
        assert (own["start_time"].to_numpy()[1:] == own["end_time"].to_numpy()[:-1]).all()
        in_service, _, _ = farm.truth(turbine)
        assert (own["start_time"].iloc[0], own["end_time"].iloc[-1]) == (START, at(in_service.sum()))
    last_moment = spans["end_time"] - pd.Timedelta(microseconds=1)
    assert (spans["hours"] > 0).all() and (
        spans["start_time"].dt.floor("h") == last_moment.dt.floor("h")
    ).all()
    for times in (spans["start_time"], last_moment):
        local = times.dt.tz_localize("UTC").dt.tz_convert(farm.settings["timezone"])
        assert (local.dt.date == spans["local_day"].dt.date).all()


def test_each_state_has_the_columns_that_go_with_it(spans):
    state = spans["state"]
    assert (spans["outage_id"].notna() == (state == "stopped")).all()
    assert (spans["allocation_id"].notna() == (spans["decided_by"] == "user")).all()
    assert spans.loc[state == "running", "category"].isna().all()
    assert spans.loc[~state.isin(["running", "no_data"]), "category"].isin(CATEGORIES).all()
    assert (spans.loc[state != "running", "lost_mwh"] > -1e-12).all()
    assert (spans.loc[state == "no_data", ["potential_mwh", "produced_mwh"]] == 0).all(axis=None)


def sums_of(spans, keys):
    lost = {name: spans["lost_mwh"] * spans["state"].isin(states) for name, states in LOST_IN.items()}
    for name in CATEGORIES:
        lost[f"{name}_mwh"] = spans["lost_mwh"] * (spans["category"] == name)
        lost[f"{name}_hours"] = spans["hours"] * (spans["category"] == name) * spans["standstill"]
    parts = spans[["potential_mwh", "produced_mwh"]].assign(
        **lost,
        data_hours=spans["hours"] * (spans["state"] != "no_data"),
        no_data_hours=spans["hours"] * (spans["state"] == "no_data"),
        stopped_hours=spans["hours"] * (spans["state"] == "stopped"),
    )
    return parts.groupby(keys).sum()


def test_days_months_and_stops_are_sums_of_the_spans(engine, spans):
    days, months = engine.table("daily_energy"), engine.table("monthly_energy")
    by_day = sums_of(spans, [spans["turbine"], spans["start_time"].dt.date])
    by_month = sums_of(spans, [spans["turbine"], spans["local_day"].dt.to_period("M")])
    np.testing.assert_allclose(days[by_day.columns], by_day, atol=1e-6)
    np.testing.assert_allclose(months[by_month.columns], by_month, atol=1e-6)
    outages, by_stop = engine.table("outages").set_index("outage_id"), sums_of(spans, spans["outage_id"])
    assert outages.index.is_unique and len(outages) == len(by_stop) == days["stops"].sum()
    np.testing.assert_allclose(
        outages.loc[by_stop.index, ["hours", "lost_energy_mwh"]],
        by_stop[["stopped_hours", "stopped_mwh"]],
        atol=1e-6,
    )
    assert days["outage_lost_mwh"].map(sum).to_numpy() == pytest.approx(days["stopped_mwh"], abs=1e-6)
    # The released way from UTC days to local months.
    moved = sum(json.loads(part)["produced_mwh"] for part in days["next_month_part"].dropna())
    assert days.query("local_month < '2021-04-01'")["produced_mwh"].sum() - moved == pytest.approx(
        months.query("month < '2021-04-01'")["produced_mwh"].sum()
    )


def test_a_stop_holds_its_spans_and_overlaps_no_other(engine, spans):
    outages = engine.table("outages").fillna({"end_time": at(SECONDS)})
    stopped = spans.merge(outages, on="outage_id", suffixes=("", "_of_stop"))
    assert (stopped["start_time"] >= stopped["start_time_of_stop"]).all()
    assert (stopped["end_time"] <= stopped["end_time_of_stop"]).all()
    assert not (outages["start_time"] < outages.groupby("turbine")["end_time"].shift()).any()


def test_an_incident_s_energy_is_its_event_s_in_the_ledger(engine, spans):
    incidents = engine.table("incidents").groupby("event_id")["lost_energy_mwh"].sum()
    in_ledger = spans.groupby("event_id")["lost_mwh"].sum()
    assert in_ledger.reindex(incidents.index).to_numpy() == pytest.approx(incidents.to_numpy(), rel=0.02)
    assert spans.loc[spans["state"].isin(["derated", "curtailed", "storm"]), "event_id"].notna().all()


def test_production_is_the_rows_whatever_is_allocated(plain, farm, spans):
    before = spans_of(plain.engine())
    hourly = [
        table.groupby(["turbine", table["start_time"].dt.floor("h")])["produced_mwh"].sum()
        for table in (before, spans)
    ]
    np.testing.assert_allclose(*hourly, atol=1e-9)
    for turbine in set(TURBINES) - set(farm.settings["turbines"]):
        recorded = farm.rows.loc[farm.rows["turbine"] == turbine, "power_kw"].sum() * farm.period / 3.6e6
        assert hourly[1][turbine].sum() == pytest.approx(recorded)


def outside(spans, allocation):
    """Sums of the hours that an allocation does not touch."""
    hour = spans["start_time"].dt.floor("h")
    touched = (hour < allocation.end) & (hour + pd.Timedelta(hours=1) > allocation.start)
    touched &= spans["turbine"].isin(allocation.turbines or TURBINES)
    keys = ["turbine", hour, "state", "category", "decided_by"]
    return spans[~touched].groupby(keys, dropna=False)[["hours", "produced_mwh", "potential_mwh"]].sum()


def test_an_allocated_stop_changes_nothing_outside_its_turbines_and_span(plain, seed):
    allocation = plain.draw_allocation(np.random.default_rng([seed, 2]), STOP_CATEGORIES)
    before, after = (spans_of(one.engine()) for one in (plain, plain.allocated(allocation)))
    pd.testing.assert_frame_equal(outside(before, allocation), outside(after, allocation), atol=1e-9)
    assert (after["start_time"][after["decided_by"] == "user"] >= allocation.start).all()
    assert (after["end_time"][after["decided_by"] == "user"] <= allocation.end).all()


def test_an_order_changes_only_estimates_outside_its_turbines_and_span(plain, seed):
    order = plain.draw_allocation(np.random.default_rng([seed, 3]), ORDERS)
    before, after = (outside(spans_of(one.engine()), order) for one in (plain, plain.allocated(order)))
    standing = [table.query("state not in ('running', 'derated')")["hours"] for table in (before, after)]
    pd.testing.assert_series_equal(*standing)
    assert after["potential_mwh"].sum() == pytest.approx(before["potential_mwh"].sum(), rel=0.01)


def test_availability_is_that_of_a_plain_count_of_seconds(farm, engine):
    contract, months = farm.settings["contract"], engine.table("monthly_energy")
    for turbine in TURBINES:
        in_service, known, category = farm.truth(turbine)
        excused = np.isin(category, [WEAKEST_FIRST.index(name) for name in contract["excused"]])
        if (allowance := contract.get("maintenance_allowance_hours")) is not None:
            maintenance = category == WEAKEST_FIRST.index("scheduled_maintenance")
            excused = np.where(maintenance, np.cumsum(maintenance) <= 3600 * allowance, excused)
        for month in months.query("turbine == @turbine").itertuples():
            inside = np.zeros(SECONDS, bool)
            inside[slice(*map(farm.local_midnight, (month.month, month.month + pd.DateOffset(months=1))))] = (
                True
            )
            counted = inside & in_service & known
            # An allocation also takes the few seconds that an all but idle row has outside its logged stop.
            for at_category, name in enumerate(WEAKEST_FIRST):
                seconds = (counted & (category == at_category)).sum()
                assert 3600 * getattr(month, f"{name}_hours") == pytest.approx(
                    seconds, abs=0.05 * farm.period
                )
            assert 3600 * month.no_data_hours == pytest.approx((inside & in_service & ~known).sum(), abs=0.01)
            plain = (category < 0)[counted & ~excused].mean()
            assert month.contract_availability == pytest.approx(plain, abs=3e-4)


def test_of_overlapping_allocations_the_later_holds(farm):
    plain, ours = np.full((2, SECONDS + 200_000), "", "U8")
    for by_second, spans in ((plain, farm.allocations), (ours, timeline(farm.allocations))):
        for span in spans:
            by_second[slice(*(int((time - START).total_seconds()) for time in (span.start, span.end)))] = (
                span.allocation_id
            )
    parts = timeline(farm.allocations)
    assert (plain == ours).all() and all(a.end <= b.start for a, b in pairwise(parts))


def update(folder):
    with Pipeline.open(folder) as pipeline:
        for name in pipeline.plan.stages:
            pipeline.refresh(name, pipeline.plan.owners(name), pipeline.plan.months)
        publish(pipeline)
    return tables(folder.root)


def summaries(folder):
    with warehouse.reading(folder) as connection:
        return {name: read_summary(connection, name) for name in summaries_reading(set(TABLES))}


@pytest.mark.parametrize("drawn", [2, 3])
def test_the_views_agree_and_taking_an_allocation_back_restores_the_tables(tmp_path, drawn):
    farm, random = random_farm(tmp_path, drawn), np.random.default_rng(drawn)
    folder = FarmFolder.at(tmp_path)
    before = update(folder)
    for categories in (STOP_CATEGORIES, ORDERS):
        span = farm.draw_allocation(random, categories)
        record(
            folder,
            request_allocation(
                folder, span.category, start=f"{span.start}Z", end=f"{span.end}Z", turbines=span.turbines
            ),
        )
    after = update(folder)
    assert not after["ledger"].equals(before["ledger"])
    updated = summaries(folder)
    warehouse.master_file(folder).unlink()
    assert update(folder) == after and summaries(folder) == updated

    settings, months = folder.settings(), after["monthly_energy"].to_pandas()
    with warehouse.reading(folder) as connection:
        whole = read_period_account(connection, settings, date(2021, 3, 1), date(2021, 4, 30)).whole
        status, april = (
            read_account(connection)["all"],
            read_month(connection, settings, month_period(date(2021, 4, 1)), []),
        )
        assert april.contract == read_against_contract(
            connection, settings, date(2021, 4, 1), date(2021, 4, 30)
        )
    in_april = months[months["month"] == date(2021, 4, 1)]
    for name in (*LOST_IN, "produced_mwh", "data_hours", "no_data_hours", "stopped_hours"):
        assert [whole[name], getattr(status, name)] == pytest.approx([months[name].sum()] * 2, abs=1e-6)
        assert getattr(april.totals, name) == pytest.approx(in_april[name].sum(), abs=1e-6)
    assert sum(stop.lost_energy_mwh for stop in april.stops) == pytest.approx(april.totals.stopped_mwh)

    for span in settings.allocations():
        record(folder, request_withdrawal(folder, span.allocation_id))
    restored = update(folder)
    assert [name for name in before if not before[name].equals(restored[name])] == ["journal"]
