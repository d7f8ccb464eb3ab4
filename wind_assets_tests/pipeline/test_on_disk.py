"""The pipeline over a folder, and what it publishes."""

from datetime import date

import duckdb
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline import on_disk
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import is_published, publish
from wind_assets.storage.partition import Key
from wind_assets_tests.farms import (
    TURBINES,
    assert_same_tables,
    make_farm,
    query,
    small_rows,
    tables,
    write_rows,
    write_settings,
)

pytestmark = pytest.mark.slow

COMPLETE = "SELECT complete FROM bookkeeping.warehouse"


def update(root):
    with Pipeline.open(FarmFolder.at(root)) as pipeline:
        for stage in ("ledger", "log_events", "component_days"):
            pipeline.refresh(stage, pipeline.plan.turbines, pipeline.plan.months)
        publish(pipeline)
        assert is_published(pipeline)
    return root


def test_spawned_workers_give_the_tables_of_one_process(tmp_path, clean_farm, monkeypatch):
    monkeypatch.setattr(on_disk, "_WORTH_WORKERS", 1)
    monkeypatch.setattr("wind_assets.pipeline.workers.usable_cores", lambda: 2)
    assert_same_tables(update(make_farm(tmp_path)), clean_farm)


def test_a_chain_is_never_published_part_old_and_part_new(finished_farm):
    before = tables(finished_farm)
    write_settings(finished_farm, method={"drift": 0.01})
    with Pipeline.open(FarmFolder.at(finished_farm)) as pipeline:
        pipeline.engine.partition(Key("posteriors", TURBINES[0], date(2014, 2, 1)))
        publish(pipeline)
        assert tables(finished_farm) == before
        assert query(finished_farm, COMPLETE) == [(False,)]

        # Asking for one month also redoes the stored months that rested on it.
        pipeline.refresh("posteriors", TURBINES[:1], [date(2014, 3, 1)])
        assert pipeline.stale("posteriors", TURBINES[0]) == []
        publish(pipeline)
    assert tables(finished_farm)["posteriors"] != before["posteriors"]


@pytest.mark.parametrize(
    ("turbines", "settings"),
    [
        (TURBINES[:2], {}),
        (TURBINES, {"start": "2014-01-20", "end": "2014-04-20"}),
        (TURBINES, {"price": {"per_mwh": 70}}),
    ],
)
def test_what_is_taken_away_or_changed_leaves_no_trace(finished_farm, tmp_path, turbines, settings):
    rows = small_rows().query("turbine in @turbines")
    write_rows(finished_farm, rows)
    write_settings(finished_farm, **settings)
    fresh = update(make_farm(tmp_path / "fresh", rows, **settings))

    assert_same_tables(update(finished_farm), fresh)
    files = [
        sorted(path.name for path in root.glob(".wind-assets/partitions/*/*/*"))
        for root in (finished_farm, fresh)
    ]
    assert files[0] == files[1]


def test_tables_are_physical_stamped_and_described(clean_farm):
    with duckdb.connect(clean_farm / "warehouse.duckdb", read_only=True) as connection:
        described = connection.sql(
            "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main' AND comment <> '' UNION "
            "SELECT view_name FROM duckdb_views() WHERE view_name = 'signals' AND comment <> ''"
        ).fetchall()
        bare = connection.sql(
            "FROM duckdb_columns() WHERE NOT internal AND schema_name = 'main' AND comment IS NULL"
        )
        assert {name for (name,) in described} == set(tables(clean_farm))
        assert bare.fetchall() == []
    assert query(clean_farm, "SELECT format_version, complete FROM bookkeeping.warehouse") == [(4, True)]
