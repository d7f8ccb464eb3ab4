"""Pulling from a database, with SQLite."""

import json
import socket
import sys
import time

import pandas as pd
import pytest

from wind_assets.errors import WindAssetsError
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli, query
from wind_assets_tests.ingest.files import Exports, assert_rows, few_rows, one_turbine, tagged, wide
from wind_assets_tests.ingest.sources.conftest import DATABASE, QUERY
from wind_assets_tests.ingest.sources.servers import PASSWORD
from wind_assets_tests.stand_ins import HOST, Webhook, free_port

CORE = ["turbine", "timestamp", "wind_speed_ms", "power_kw"]
ROWS = few_rows("2014-01-20", "2014-02-02")[CORE]
SIGNALS = {"wind_speed_ms": "WindSpeed", "power_kw": "Power"}


@pytest.mark.parametrize("shaped", [lambda rows, _: rows, wide, tagged], ids=["long", "wide", "tagged"])
def test_any_layout_arrives_and_a_pull_without_news_touches_nothing(farm, shaped):
    farm.insert(shaped(ROWS, SIGNALS).rename(columns={"Time": "timestamp", "time": "timestamp"}))
    assert_rows(farm.rows(), ROWS)
    files = farm.files()
    farm.set(DATABASE | {"look_back_days": 100})
    assert (farm.pull().files_written, farm.files()) == (0, files)


@pytest.mark.parametrize("shaped", [lambda rows, _: rows, wide, tagged], ids=["long", "wide", "tagged"])
def test_component_temperatures_arrive_with_the_rows(farm, shaped):
    rows = ROWS.assign(GearOilTemp=50 + ROWS["wind_speed_ms"])
    table = shaped(rows, SIGNALS | {"GearOilTemp": "GearOilTemp"})
    farm.insert(table.rename(columns={"Time": "timestamp", "time": "timestamp"})).pull()
    found = Exports(farm.root).engine().table("signals").rename(columns={"value": "GearOilTemp"})
    assert_rows(found, rows[["turbine", "timestamp", "GearOilTemp"]].dropna())


def test_late_and_corrected_rows_come_within_the_look_back_and_on_request(farm):
    late = (ROWS["turbine"] == "R80721") & (ROWS["timestamp"] >= "2014-01-30")
    farm.insert(ROWS[~late]).pull()
    farm.insert(ROWS[late]).execute("UPDATE scada SET power_kw = 7 WHERE timestamp LIKE '%2_ 00:00:00'")
    corrected = ROWS["timestamp"].isin(pd.date_range("2014-01-20", "2014-01-29"))
    recent = corrected & (ROWS["timestamp"] >= "2014-01-26")
    assert_rows(farm.rows(), ROWS.assign(power_kw=ROWS["power_kw"].mask(recent, 7)))
    assert "1 new or changed file" in cli("pull", farm.root, "--from", "2014-01-20", "--to", "2014-01-25")
    assert_rows(farm.rows(), ROWS.assign(power_kw=ROWS["power_kw"].mask(corrected, 7)))


@pytest.mark.parametrize("purge", ["1", "turbine = 'R80711'", "timestamp < '2014-02-01 12'"])
def test_rows_that_the_database_has_lost_stay(farm, purge):
    farm.insert(ROWS).pull()
    farm.execute(f"DELETE FROM scada WHERE {purge}")
    assert_rows(farm.rows(), ROWS)


def test_an_interrupted_history_resumes_whatever_the_order_of_its_rows(farm):
    rows = few_rows("2014-01-01", "2014-05-31")[CORE][::7]
    farm.insert(rows.sort_values("turbine"))
    pieces = []

    def interrupt(task, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        farm.pull(progress=interrupt)
    assert farm.pull(progress=lambda task, done, total: pieces.append(total)).files_written == 2
    stored = pd.concat(
        pd.read_csv(path, parse_dates=["timestamp"]) for path in farm.folder.scada.rglob("*.csv")
    )
    assert set(pieces) == {3}
    assert_rows(stored, rows)


def test_stamps_that_are_numbers_come_in_one_piece(farm):
    farm.insert(ROWS.assign(timestamp=ROWS["timestamp"].dt.as_unit("s").astype(int)))
    farm.set(DATABASE | {"query": QUERY.replace(":since", "CAST(strftime('%s', :since) AS INTEGER)")})
    assert_rows(farm.rows(), ROWS)


def test_local_stamps_keep_both_passes_of_the_doubled_hour(farm):
    rows = one_turbine("2014-02-12", "2014-02-13")[CORE]
    rows["timestamp"] = pd.date_range("2014-10-25", periods=len(rows), freq="10min")
    local = rows["timestamp"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris").dt.tz_localize(None)
    farm.insert(rows.assign(timestamp=local)).set(DATABASE, input={"timezone": "Europe/Paris"})
    assert_rows(farm.rows(), rows)
    assert_rows(farm.rows(), rows)


def test_an_earlier_start_or_a_new_query_brings_the_history_again(farm):
    farm.insert(ROWS.assign(pitch=3.0)).set(
        DATABASE | {"query": QUERY.replace("*", ", ".join(CORE))}, start="2014-02-01"
    )
    assert farm.rows()["timestamp"].min() == pd.Timestamp("2014-01-31")
    assert_rows(farm.set(DATABASE | {"query": QUERY.replace("*", ", ".join(CORE))}).rows(), ROWS)
    assert_rows(farm.set(DATABASE).rows(), ROWS.assign(pitch_deg=3.0))
    farm.set(DATABASE | {"query": QUERY.replace("*", "turbine, timestamp, wind_speed_ms, 5 AS power, pitch")})
    assert_rows(farm.rows(), ROWS.assign(power_kw=5.0))


def test_a_second_source_is_the_log_and_an_open_stop_gets_its_end(farm, tmp_path):
    log = pd.DataFrame({"turbine": "R80711", "start": ["2013-12-30 04:00:00", "2014-01-31 23:00:00"]})
    log = log.assign(
        end=["2014-01-20 01:00:00", None], status="Stop", code=[5, 6], message='Ice, "hard"\nagain'
    )
    events = "SELECT * FROM log WHERE [end] >= :since OR [end] IS NULL"
    farm.insert(ROWS).insert(log, "log").set(DATABASE, DATABASE | {"name": "log", "query": events}).pull()
    farm.execute("UPDATE log SET [end] = '2014-02-01 02:00:00' WHERE code = 6")
    files = Exports(tmp_path / "files").put("a.csv", ROWS).put("log.csv", log.fillna("2014-02-01 02:00:00"))
    assert farm.rows()["logged_code"].value_counts().to_dict() == {"5": 6, "6": 18}
    assert_rows(farm.rows(), files.read())


@pytest.mark.parametrize(
    "source, words",
    [
        ({"query": "DELETE FROM scada WHERE timestamp >= :since"}, "only ever read"),
        ({"query": f"{QUERY}; DROP TABLE scada"}, "only ever read"),
        ({"query": "SELECT * FROM scada"}, "needs :since"),
        ({"name": "../up"}, "folder's name"),
    ],
)
def test_a_mistake_in_the_settings_is_named_without_the_password(farm, source, words):
    with pytest.raises(WindAssetsError, match=words) as error:
        farm.set(DATABASE | {"url": f"postgresql://me:hunter2@{HOST}/x"} | source).pull()
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    "source, words",
    [
        ({"query": "WITH x AS (SELECT 1) DELETE FROM scada WHERE :since > '' RETURNING *"}, "readonly"),
        ({"query": QUERY.replace("scada", "gone")}, "no such table: gone"),
        ({"query": QUERY.replace("*", "power_kw")}, "known to be the time"),
        ({"url": "sqlite:///missing.db"}, "SQLite file does not exist"),
        ({"url": "sqlite:///${NOT_SET}"}, "variable in this source's url is not set"),
        ({"url": "me:hunter2 at the host"}, "not that of a database"),
        (
            {"url": f"mysql://me:hunter2@{HOST}:1/x"},
            'pymysql, is not installed. Run `pip install ".[mysql]"`',
        ),
        ({"query": None}, "A database needs a query"),
        ({"name": "mine"}, "holds files that were not pulled"),
    ],
)
def test_a_source_that_cannot_work_says_why_and_changes_nothing(farm, monkeypatch, source, words):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    Exports(farm.root).put("mine/2014-01.csv", "mine")
    files, problem = farm.files(), farm.insert(ROWS[:9]).set(DATABASE | source).pull().problem
    assert words in problem and "hunter2" not in problem
    assert (farm.files(), farm.execute("SELECT count(*) FROM scada")) == (files, [(9,)])
    assert not (farm.root / "missing.db").exists()


@pytest.mark.parametrize("url", ["postgresql://me:${SCADA_PASSWORD}@host/x", f"sftp://me:{PASSWORD}@host/x"])
def test_a_password_is_blotted_out_however_a_driver_spells_it(farm, url):
    (source,) = farm.set(DATABASE | {"url": url, "options": {"secret": "hunter2"}}).folder.settings().sources
    message = source.without_secrets(f"{source.full_url()} refused {PASSWORD} and hunter2") + repr(source)
    assert "w0rd" not in message and "hunter2" not in message and "refused" in message


@pytest.mark.parametrize(
    "protocol, driver", [("postgresql", "psycopg2"), ("sftp", "paramiko"), ("s3", "s3fs")]
)
def test_a_server_that_never_answers_is_given_up(farm, protocol, driver):
    pytest.importorskip(driver)
    with socket.create_server((HOST, port := free_port())):
        source = {"name": "db", "url": f"{protocol}://me:secret@{HOST}:{port}/x", "timeout_seconds": 0.3}
        if protocol == "s3":
            source |= {"url": "s3://me:secret@bucket", "options": {"endpoint_url": f"http://{HOST}:{port}"}}
        began = time.monotonic()
        problem = farm.set(source | {"query": QUERY if driver == "psycopg2" else None}).pull().problem
    assert problem and time.monotonic() - began < 10


def test_init_starts_from_a_source_alone_and_keeps_it(farm):
    rows = one_turbine()[CORE].rename(columns={"turbine": "Unit ref", "power_kw": "Busbar output"})
    farm.insert(rows).folder.settings_file.unlink()
    cli("init", farm.root, "--source", DATABASE["url"], "--query", QUERY)
    first = farm.folder.settings_file.read_text()
    cli("init", farm.root, "--force")
    assert farm.folder.settings_file.read_text() == first
    assert farm.folder.settings().sources[0].query == QUERY
    assert_rows(farm.rows(), one_turbine()[CORE])


def test_init_keeps_what_the_user_wrote_beside_the_sources(farm):
    farm.insert(ROWS).folder.settings_file.write_text(
        "name: Hill\nstart: 2014-01-22\nsources:\n- name: db  # mine\n  url: sqlite:///scada.db\n"
        f"  query: |\n    {QUERY}\n"
        "price: {per_mwh: 70}\n"
    )
    cli("init", farm.root)
    settings = farm.folder.settings()
    assert (settings.name, str(settings.start), settings.price.per_mwh) == ("Hill", "2014-01-22", 70)
    assert "# mine" in farm.folder.settings_file.read_text()
    assert "exists already" in cli("init", farm.root, code=1)


def test_a_source_that_is_down_leaves_the_results_and_alerts_once_with_a_recovery(farm, monkeypatch):
    leave_out_dagster(monkeypatch)
    reference = {"start": "2014-01-20", "end": "2014-01-26"}
    with Webhook() as webhook:
        farm.set(DATABASE, end="2014-02-02", reference=reference, alerts={"urls": [webhook.url]})
        assert "Source db has failed" in cli("run", farm.root, code=1)
        cli("run", farm.insert(ROWS).root)
        (farm.root / "scada.db").rename(farm.root / "away.db")
        for _ in range(2):
            assert "Source db has failed" in cli("run", farm.root, code=1)
        assert "does not exist" in json.loads(cli("status", farm.root, "--json"))["sources"][0]["problem"]
        assert query(farm.root, "SELECT count(*) FROM raw_scada") == [(len(ROWS),)]
        (farm.root / "away.db").rename(farm.root / "scada.db")
        assert "brought nothing new" in cli("run", farm.root)
    titles = ["Small farm: source db cannot be pulled", "Small farm: source db works again"]
    assert webhook.titles == 2 * titles


def test_a_plain_folder_is_a_source_too_but_not_the_farm_s_own(farm):
    Exports(farm.root.parent / "share").put("2014/a.csv", ROWS).put("grid.csv", "not wanted")
    farm.set({"name": "share", "url": "../share/scada"}, input={"ignore": ["*/grid.csv"]})
    assert_rows(farm.rows(), ROWS)
    assert [path.name for path in farm.folder.scada.rglob("*.csv")] == ["a.csv"]
    assert "this farm's own scada/" in farm.set({"name": "share", "url": ".."}).pull().problem
