"""Pulling from real PostgreSQL, S3 and SFTP servers, and under `wind-assets ui`."""

import json
import shutil
from contextlib import contextmanager

import pytest

from wind_assets_tests.dagster_ui import running_ui
from wind_assets_tests.farms import assert_same_tables, small_rows
from wind_assets_tests.ingest.files import assert_rows, csv, few_rows
from wind_assets_tests.ingest.sources.conftest import DATABASE, QUERY
from wind_assets_tests.ingest.sources.servers import PASSWORD, postgres, rclone
from wind_assets_tests.stand_ins import HOST, Webhook, wait_until

pytestmark = pytest.mark.system

_TYPES = {"turbine": "text", "timestamp": "timestamp"}
ROWS = few_rows("2014-01-30", "2014-03-02")[["turbine", "timestamp", "wind_speed_ms", "power_kw"]]


@pytest.fixture
def server():
    with postgres() as running:
        yield running


def test_postgresql_s_time_zones_logins_time_outs_and_read_only_transactions(farm, server, monkeypatch):
    server.execute(
        "CREATE TABLE scada (turbine text, timestamp timestamptz, wind_speed_ms real, power_kw numeric)"
    )
    server.execute(
        "COPY scada FROM STDIN CSV", ROWS.assign(timestamp=ROWS["timestamp"].dt.tz_localize("UTC"))
    )
    source, paris = DATABASE | {"url": server.url}, {"timezone": "Europe/Paris"}
    # Neither the server's zone nor the setting moves a column that has a zone.
    assert_rows(farm.set(source, input=paris).rows(), ROWS)
    naive = "SELECT turbine || 'n' AS turbine, timestamp AT TIME ZONE 'Europe/Paris' AS \"Time: 100%\""
    naive += ", wind_speed_ms, power_kw"
    paris["columns"] = {"timestamp": "Time: 100%"}
    rows = farm.set(source | {"name": "naive", "query": QUERY.replace("SELECT *", naive)}, input=paris).rows()
    assert_rows(
        rows[rows["turbine"].str.endswith("n")], ROWS.assign(turbine=ROWS["turbine"].astype(str) + "n")
    )

    server.execute("CREATE SEQUENCE written")
    writing = farm.set(source | {"query": QUERY.replace("*", "*, nextval('written')")}).pull()
    slow = farm.set(
        source | {"query": QUERY.replace("scada", "scada, pg_sleep(60)"), "timeout_seconds": 0.5}
    ).pull()
    monkeypatch.setenv("SCADA_PASSWORD", "hunter2")
    refused = farm.set(source).pull()
    assert "read-only transaction" in writing.problem and "sent nothing for 0.5 seconds" in slow.problem
    assert "password authentication failed" in refused.problem and "hunter2" not in refused.problem
    sleeping = "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    wait_until(
        lambda: not server.execute(sleeping.replace("SELECT", "SELECT 1")), 30, "the query to be ended"
    )


@contextmanager
def served(protocol, folder):
    """Yield the settings of a source that reads `bucket/in` below the folder."""
    if protocol == "s3":
        with rclone("s3", folder, "--auth-key", f"farm,{PASSWORD}") as port:
            options = {"key": "farm", "secret": "${SCADA_PASSWORD}", "endpoint_url": f"http://{HOST}:{port}"}
            yield {"name": "drop", "url": "s3://bucket/in", "options": options | {"region_name": "us-east-1"}}
    else:
        with rclone("sftp", folder, "--user", "farm", "--pass", PASSWORD) as port:
            yield {"name": "drop", "url": f"sftp://farm:${{SCADA_PASSWORD}}@{HOST}:{port}/bucket/in"}


@pytest.mark.parametrize("protocol", ["s3", "sftp"])
def test_a_folder_s_new_and_changed_files_are_fetched(farm, tmp_path, monkeypatch, protocol):
    (remote := tmp_path / "remote" / "bucket" / "in" / "2014 [é]").mkdir(parents=True)
    for number in range(1100):  # S3 lists a thousand at a time.
        (remote / f"a{number}.jpg").touch()
    (remote / "old.csv").write_text(csv(ROWS[:500]))
    (remote / "new.csv").write_text(csv(ROWS[500:600]))
    fetched = []
    with served(protocol, tmp_path / "remote") as source:
        assert farm.set(source).pull().files_written == 2
        (remote / "old.csv").unlink()
        (remote / "new.csv").write_text(csv(ROWS[500:]))
        assert_rows(farm.rows(), ROWS)
        files = farm.files()
        assert farm.pull(progress=lambda *given: fetched.append(given)).problem is None
        assert (fetched, farm.files()) == ([], files)
        if protocol == "s3":
            shutil.rmtree(remote.parent)
            assert farm.pull().problem is None
        assert "folder was not found" in farm.set(source | {"url": source["url"] + "/typo"}).pull().problem
        monkeypatch.setenv("SCADA_PASSWORD", "hunter2")
        refused = farm.set(source).pull().problem
        assert ("Permission" in refused or "Authentication" in refused) and "hunter2" not in refused
        if protocol == "sftp":
            keys = farm.folder.state / "host_keys.json"
            keys.write_text(json.dumps(dict.fromkeys(json.loads(keys.read_text()), "SHA256:another")))
            assert "key has changed" in farm.pull().problem
    assert farm.pull().problem and farm.files() == files


@pytest.mark.soak
def test_an_empty_farm_fills_itself_under_the_ui_and_outlives_the_database_s_absence(
    farm, server, clean_farm
):
    rows = small_rows()
    types = ", ".join(f"{name} {_TYPES.get(name, 'float8')}" for name in rows)
    server.execute(f"CREATE TABLE scada ({types})")
    server.execute("COPY scada FROM STDIN CSV", rows[rows["timestamp"] < "2014-05-01"])

    def check_passes():
        (check,) = [
            own
            for own in ui.ask(CHECKS)["assetChecksOrError"]["checks"]
            if own["name"] == "sources_reachable"
        ]
        return {"SUCCEEDED": True, "FAILED": False}.get(
            (check["executionForLatestMaterialization"] or {}).get("status")
        )

    with Webhook() as webhook:
        farm.set(DATABASE | {"url": server.url, "every_minutes": 0.2}, alerts={"urls": [webhook.url]})
        with running_ui(farm.root) as ui:
            wait_until((farm.folder.state / "sources.json").exists, 400, "the first pull")
            server.stop()
            wait_until((farm.folder.report / "index.html").exists, 400, "the first results")
            wait_until(lambda: webhook.received and check_passes() is False, 400, "the alert and the check")
            server.start()
            server.execute("COPY scada FROM STDIN CSV", rows[rows["timestamp"] >= "2014-05-01"])
            wait_until(
                lambda: len(webhook.received) >= 3 and check_passes(), 400, "the recovery and the loss"
            )
            ui.stop_sensor("source_sensor")
            ui.wait_for_tick("scada_sensor", "up to date")
            files = ui.ask(FILES)
    assert (files["dependencyKeys"], files["staleStatus"]) == ([{"path": ["sources", "db"]}], "FRESH")
    assert_same_tables(farm.root, clean_farm)
    assert webhook.titles[:2] == [
        "Small farm: source db cannot be pulled",
        "Small farm: source db works again",
    ]
    assert len(webhook.titles) == 3 and "w0rd" not in json.dumps(webhook.received)
    written = [farm.root.parent / "ui.log", *farm.root.rglob("*")]
    assert [
        path for path in written if path.is_file() and b"w0rd#of" in path.read_bytes().replace(b"%23", b"#")
    ] == []


_NODE = '{ assetNodeOrError(assetKey: {path: ["scada_files"]}) { ... on AssetNode { %s } } }'
FILES = _NODE % "dependencyKeys { path } staleStatus"
CHECKS = _NODE % (
    "assetChecksOrError { ... on AssetChecks "
    "{ checks { name executionForLatestMaterialization { status } } } }"
)
