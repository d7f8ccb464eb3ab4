"""Make `farm_<commit>.tar.xz` and `names_<commit>.json` with the code of a released commit.

    python -m wind_assets_tests.compatibility.make_released_farm 64e9459

The farm is six weeks of two turbines from the sample, with a loss injected into one. The alert on that loss
has been sent. An alert on a broken file is pending, because the webhook was down. From the second release
on, the journal holds a note and a repair, and the Dagster instance names the product's classes. From the
third on, February is pulled from a database and a folder, and the other turbine has three stops: the first
is allocated, the second's allocation is withdrawn, and the third is open, announced and acknowledged.
"""

import json
import os
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from io import BytesIO
from pathlib import Path

RELEASES = ("073b814", "56bc8b6", "64e9459")
STOPPED = "R80711"
STOPS = [
    ("2014-02-05 06:00", "2014-02-05 09:00"),
    ("2014-02-07 06:00", "2014-02-07 09:00"),
    ("2014-02-11 06:00", "2014-02-12 00:00"),
]
HERE = Path(__file__).parent


def farm_archive(release):
    return HERE / f"farm_{release}.tar.xz"


def names_file(release):
    return HERE / f"names_{release}.json"


def check_out_and_make(release):
    """Run this file again, where `wind_assets` and the tests' helpers are those of the release."""
    archive = subprocess.run(
        ["git", "archive", release], cwd=HERE.parents[1], capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory(prefix="released-") as directory:
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(directory, filter="data")
        environment = os.environ | {"PYTHONPATH": directory, "DAGSTER_DISABLE_TELEMETRY": "1"}
        subprocess.run(
            [sys.executable, __file__, release, directory], cwd=directory, env=environment, check=True
        )


def make(release, root):
    from public_names import public_names

    from wind_assets_tests.farms import FAULTY, cli, make_farm, sample_rows, with_loss
    from wind_assets_tests.services import Webhook

    age = RELEASES.index(release)
    os.environ["LOGNAME"] = "engineer"
    rows = with_loss(sample_rows(last="2014-02-11", turbines=[STOPPED, FAULTY]), first="2014-02-03")
    settings = {"end": "2014-02-11", "reference": {"start": "2014-01-01", "end": "2014-01-31"}}
    if age >= 2:
        for start, end in STOPS:
            stopped = (rows["turbine"] == STOPPED) & rows["timestamp"].between(start, end, "left")
            rows.loc[stopped, ["power_kw", "pitch_deg"]] = 0, 88
        settings |= {
            "sources": _write_sources(root, rows[rows["timestamp"] >= "2014-02-01"]),
            "contract": {"guarantee_pct": 97},
            "price": {"per_mwh": 80, "currency": "EUR"},
        }
        rows = rows[rows["timestamp"] < "2014-02-01"]
    with Webhook() as webhook:
        make_farm(root, rows, **settings, alerts={"urls": [webhook.url]})
        cli("run", root)
        if age >= 1:
            (incident,) = json.loads(cli("incident", root, "--json"))["incidents"]
            cli("incident", root, incident["incident_id"], "--acknowledge", "--note", "Blade 2: ångström")
            cli("incident", root, incident["incident_id"], "--repaired", "2014-02-10")
        if age >= 2:
            _act_on_stops(root)
        webhook.down = True
        (root / "scada" / "broken.parquet").write_text("PAR1 and nothing more")
        cli("run", root, code=1)
    assert [message["kind"] for message in webhook.received] == ["stopped"] * (age >= 2) + ["incident"]
    assert webhook.refused == 1
    _hide_paths(root)
    with tarfile.open(farm_archive(release), "w:xz", preset=9) as archive:
        archive.add(root, "farm", filter=_packed)
    names_file(release).write_text(json.dumps(public_names(root, webhook.received), indent=1) + "\n")


def _write_sources(root, rows):
    """Put the first week into a folder and the rest into a database, and return the settings for both."""
    (root / "drop").mkdir(parents=True)
    in_folder = rows["timestamp"] < "2014-02-08"
    rows[in_folder].to_parquet(root / "drop" / "week.parquet", index=False)
    os.utime(root / "drop" / "week.parquet", (1_400_000_000, 1_400_000_000))
    with closing(sqlite3.connect(root / "plant.sqlite")) as database:
        rows[~in_folder].to_sql("scada", database, index=False)
    query = "SELECT * FROM scada WHERE timestamp >= :since"
    return [
        {"name": "plant", "url": "sqlite:///plant.sqlite", "query": query, "look_back_days": 1},
        {"name": "drop", "url": "drop"},
    ]


def _act_on_stops(root):
    from wind_assets_tests.farms import cli, query

    for (start, end), category in zip(STOPS, ("grid", "scheduled_maintenance"), strict=False):
        span = ("--from", start, "--to", end, "--turbine", STOPPED)
        cli("allocate", root, *span, "--category", category, "--note", "Work order 12")
    ((allocation,),) = query(root, "SELECT allocation_id FROM outages WHERE start_time = ?", [STOPS[1][0]])
    cli("allocate", root, "--undo", allocation, "--note", "That was another turbine")
    ((stop,),) = query(root, "SELECT outage_id FROM outages WHERE end_time IS NULL")
    cli("incident", root, stop, "--acknowledge")


def _hide_paths(root):
    """Replace this machine's paths with stand-ins of the same length, which leaves the databases sound."""
    for file in (*root.rglob("*.db"), *root.rglob("*.sqlite")):
        content = file.read_bytes()
        for path, stand_in in ((sys.prefix, b"/venv"), (str(root.parent), b"/farms")):
            content = content.replace(path.encode(), stand_in.ljust(len(path), b"_"))
        file.write_bytes(content)


def _packed(member):
    # The report's scripts are most of its size, and are another project's.
    if member.name.startswith("farm/report/assets/"):
        return None
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    make(sys.argv[1], Path(sys.argv[2]) / "farm") if sys.argv[2:] else check_out_and_make(sys.argv[1])
