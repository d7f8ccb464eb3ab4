"""Real DuckDB 1.1 opens the warehouse, and everything works on real SQLite 3.34, which RHEL 9 has."""

import json
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from wind_assets_tests.compatibility.conftest import unpack
from wind_assets_tests.farms import COMMAND, FAULTY, sample_rows, with_loss, write_rows
from wind_assets_tests.stand_ins import Webhook

pytestmark = pytest.mark.system

_READ_EVERYTHING = """
import duckdb, json, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
names = connection.sql("SELECT table_schema || '.' || table_name FROM information_schema.tables").fetchall()
rows = {name: sorted(map(repr, connection.execute(f"FROM {name}").fetchall())) for (name,) in names}
comments = connection.execute("SELECT table_name, comment FROM duckdb_tables() ORDER BY ALL").fetchall()
print(json.dumps([duckdb.__version__, rows, comments]))
"""


def old_engine(name):
    folder = Path(os.environ.get("OLD_ENGINES") or Path(sys.prefix, "old-engines")) / name
    assert folder.exists(), "Run install_old_engines.sh, as .ci/run does."
    return str(folder)


def output_of(*command, code=0, **environment):
    result = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert result.returncode == code, result.stdout + result.stderr
    return result.stdout


def test_duckdb_1_1_reads_every_table_and_view_also_after_an_update(tmp_path):
    root = unpack(tmp_path)
    (root / "scada" / "broken.parquet").unlink()
    settings = root / "farm.yaml"
    settings.write_text(settings.read_text().replace("- json://", "# json://"))
    read = (sys.executable, "-c", _READ_EVERYTHING, root / "warehouse.duckdb")
    for last in ("2014-02-09", "2014-02-11"):
        write_rows(root, with_loss(sample_rows("2014-02-01", last, ["R80711", FAULTY]), first="2014-02-03"))
        output_of(*COMMAND, "run", root)
        old_version, *old = json.loads(output_of(*read, PYTHONPATH=old_engine("duckdb")))
        new_version, *new = json.loads(output_of(*read))
        assert old_version.startswith("1.1.") and new_version == duckdb.__version__
        assert old == new and old[0]["main.incidents"] and old[0]["main.posteriors"]


def test_on_sqlite_3_34_a_released_farm_runs_and_sends_its_alerts(tmp_path):
    old = {"LD_LIBRARY_PATH": old_engine("sqlite")}
    assert (
        output_of(sys.executable, "-c", "import sqlite3; print(sqlite3.sqlite_version)", **old) == "3.34.0\n"
    )
    root = unpack(tmp_path)
    settings = root / "farm.yaml"
    settings.write_text(settings.read_text().replace("- json://", "# json://"))
    with Webhook() as webhook:
        old["WIND_ASSETS_ALERT_URLS"] = webhook.url
        output_of(*COMMAND, "alerts", root, "--test", **old)
        (root / "scada" / "broken.parquet").unlink()
        assert "ALARM" in output_of(*COMMAND, "run", root, **old)
    assert [message["kind"] for message in webhook.received] == ["test", "file", "recovered"]
