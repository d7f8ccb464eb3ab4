"""Pulling from a real MariaDB, through MySQL's driver."""

import pandas as pd
import pytest

from wind_assets.ingest.sources.connection import Database
from wind_assets_tests.ingest.files import assert_rows, few_rows
from wind_assets_tests.ingest.sources.conftest import DATABASE, QUERY, as_the_release_left_it
from wind_assets_tests.ingest.sources.servers import mariadb
from wind_assets_tests.stand_ins import HOST, wait_until

pytestmark = pytest.mark.system

ROWS = few_rows("2014-01-30", "2014-05-02")[["turbine", "timestamp", "wind_speed_ms", "power_kw"]].dropna()
PARIS = {"timezone": "Europe/Paris"}


@pytest.fixture(scope="module")
def server():
    with mariadb() as running:
        running.execute(
            "CREATE TABLE scada (turbine text, timestamp TIMESTAMP, wind_speed_ms double, power_kw double)"
        )
        running.execute("INSERT INTO scada VALUES (%s, %s, %s, %s)", ROWS)
        yield running


def test_a_timestamp_is_utc_and_a_datetime_is_local(farm, server):
    source = DATABASE | {"url": server.url}
    assert_rows(farm.set(source, input=PARIS).rows(), ROWS)
    local = "turbine, CAST(timestamp AS DATETIME) AS `Time: 100%`, wind_speed_ms, power_kw"
    source["query"] = QUERY.replace("*", local) + " AND turbine != 'it\\'s :30' # it's :since"
    farm.set(source, input={"timezone": "+01:00", "columns": {"timestamp": "Time: 100%"}})
    assert_rows(farm.rows(), ROWS.assign(timestamp=ROWS["timestamp"] - pd.Timedelta(hours=1)))


def test_timestamps_that_the_release_stored_without_their_zone_are_replaced(farm, server, monkeypatch):
    with monkeypatch.context() as release:
        release.setattr(Database, "_loses_zone", lambda *_: False)
        assert farm.set(DATABASE | {"url": server.url}, input=PARIS).pull().files_written == 5
    as_the_release_left_it(farm)
    assert_rows(farm.rows(), ROWS)


def test_a_late_turbine_is_fetched(farm, server):
    server.execute(
        "CREATE TABLE late AS SELECT * FROM scada WHERE turbine = 'R80711' OR timestamp < '2014-04-01'"
    )
    farm.set(DATABASE | {"url": server.url, "query": QUERY.replace("scada", "late")}).pull()
    server.execute("INSERT INTO late SELECT * FROM scada EXCEPT SELECT * FROM late")
    assert_rows(farm.rows(), ROWS)


@pytest.mark.parametrize(
    "password, encoding", [("grün", "utf8mb4"), ("风机€", "utf8mb4"), ("grün", "latin1")]
)
def test_a_password_need_not_be_ascii(farm, server, monkeypatch, password, encoding):
    ((hashed,),) = server.execute(f"SELECT PASSWORD(CONVERT('{password}' USING {encoding}))")
    server.execute(f"GRANT SELECT ON plant.* TO other@'{HOST}' IDENTIFIED BY PASSWORD '{hashed}'")
    farm.set(DATABASE | {"url": server.url.replace("farm:", "other:")}, start="2014-03-30")
    monkeypatch.setenv("SCADA_PASSWORD", password)
    assert (farm.pull().problem, len(list(farm.folder.scada.rglob("*.csv")))) == (None, 3)
    monkeypatch.setenv("SCADA_PASSWORD", password + "x")
    assert "Access denied" in farm.pull().problem


def test_a_query_that_timed_out_is_ended_at_the_server(farm, server):
    # Unlike SLEEP, a join does not notice that its client has gone.
    endless = "(SELECT sum(a.power_kw * b.power_kw * c.power_kw) FROM scada a, scada b, scada c) AS endless"
    query = f"SELECT scada.* FROM scada, (SELECT {endless}) x WHERE timestamp >= :since OR endless > 0"
    farm.set(DATABASE | {"url": server.url, "query": query, "timeout_seconds": 2})
    assert "sent nothing for 2 seconds" in farm.pull().problem
    running = "SELECT id FROM information_schema.processlist WHERE user = 'farm'"
    wait_until(lambda: not server.execute(running), 30, "the query to be ended")


def test_a_query_that_averages_reads_its_table_no_more_for_a_longer_history(farm, server):
    means = "turbine, timestamp, avg(wind_speed_ms) AS wind_speed_ms, avg(power_kw) AS power_kw"
    server.execute("FLUSH TABLE_STATISTICS")
    farm.set(DATABASE | {"url": server.url, "query": QUERY.replace("*", means) + " GROUP BY 1, 2"})
    assert_rows(farm.rows(), ROWS)
    read = "SELECT rows_read FROM information_schema.table_statistics WHERE table_name = 'scada'"
    # Once for the headings, as the table has no index, and once for the rows.
    assert server.execute(read) == ((2 * len(ROWS),),)
