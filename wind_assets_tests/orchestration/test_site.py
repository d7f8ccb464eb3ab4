"""A site's series under `run` and the sensor: the tables follow their files, and no stage does."""

import json
import sqlite3
from contextlib import closing

import pytest

from wind_assets.orchestration.graph import OUTPUTS, SITE_ASSETS
from wind_assets_tests.farms import cli, query, write_settings
from wind_assets_tests.orchestration.runs import TINY_SETTINGS, make_tiny_farm

pytestmark = pytest.mark.slow

PRICES = "time,Price [EUR/MWh]\n2014-{0}-01 00:00,{1}\n2014-{0}-01 01:00,-5\n"


def stored_partitions(root):
    return {path: path.stat().st_mtime_ns for path in (root / ".wind-assets/partitions").rglob("*")}


def test_new_prices_reach_the_tables_and_recompute_no_partition(tmp_path, dedicated):
    root = make_tiny_farm(tmp_path)
    with closing(sqlite3.connect(root / "meter.db")) as database, database:
        database.execute("CREATE TABLE meter (ts TEXT, net_kwh REAL)")
        database.execute("INSERT INTO meter VALUES ('2014-02-01 00:00', 900), ('2014-02-01 01:00', 800)")
    source = {"name": "m", "url": "sqlite:///meter.db", "query": "SELECT * FROM meter WHERE ts >= :since"}
    site = {"meter": {"files": "m"}, "price": {"files": "prices*"}}
    write_settings(root, **TINY_SETTINGS, site=site, sources=[source])
    (root / "scada/prices_1.csv").write_text(PRICES.format("01", 10))
    assert "prices_1" not in cli("run", root)
    assert query(root, "SELECT energy_mwh FROM site_meter") == [(0.9,), (0.8,)]
    before = stored_partitions(root)

    (root / "scada/prices_2.csv").write_text(PRICES.format("02", 20))
    assert not json.loads(cli("status", root, "--json"))["up_to_date"]
    farm = dedicated(root)
    assert {key.path[-1] for key in farm.definitions.resolve_all_asset_keys()} & {*SITE_ASSETS} == {
        "site_meter",
        "site_prices",
    }
    ran = [asset for assets, _, _ in farm.catch_up() for asset in assets]
    assert sorted(ran) == sorted(["scada_files", "site_prices", *OUTPUTS])
    assert farm.metadata("site_prices") == {"dagster/row_count": 4}
    assert json.loads(cli("status", root, "--json"))["up_to_date"]

    (root / "scada/prices_1.csv").write_text(PRICES.format("01", 30))
    (root / "scada/prices_3.csv").write_text("time,Price\n2014-03-01 00:00,1\n")
    assert "Set site.price.unit" in cli("run", root, code=1)
    assert query(root, "SELECT price_per_mwh FROM site_prices") == [(30,), (-5,), (20,), (-5,)]
    assert stored_partitions(root) == before != {}
