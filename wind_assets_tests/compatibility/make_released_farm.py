"""Makes `farm_<commit>.tar.xz` and `names_<commit>.json` with the code of a released commit.

    python -m wind_assets_tests.compatibility.make_released_farm 56bc8b6

The farm is six weeks of two turbines from the sample, with a loss injected into one. The alert on that loss
has been sent. A second alert, on a broken file, is pending, because the webhook was down. From the second
release on, its journal holds a note and a repair, and its Dagster instance names the product's classes.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

RELEASES = ("073b814", "56bc8b6")
HERE = Path(__file__).parent


def farm_archive(release):
    return HERE / f"farm_{release}.tar.xz"


def names_file(release):
    return HERE / f"names_{release}.json"


def check_out_and_make(release):
    """Runs this file again, where `wind_assets` and the tests' helpers are those of the release."""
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

    rows = with_loss(sample_rows(last="2014-02-11", turbines=["R80711", FAULTY]), first="2014-02-03")
    with Webhook() as webhook:
        reference = {"start": "2014-01-01", "end": "2014-01-31"}
        make_farm(root, rows, end="2014-02-11", reference=reference, alerts={"urls": [webhook.url]})
        cli("run", root)
        if release != RELEASES[0]:
            (incident,) = json.loads(cli("incident", root, "--json"))["incidents"]
            os.environ["LOGNAME"] = "engineer"
            cli("incident", root, incident["incident_id"], "--acknowledge", "--note", "Blade 2: ångström")
            cli("incident", root, incident["incident_id"], "--repaired", "2014-02-10")
        webhook.down = True
        (root / "scada" / "broken.parquet").write_text("PAR1 and nothing more")
        cli("run", root, code=1)
    assert len(webhook.titles) == webhook.refused == 1 and FAULTY in webhook.titles[0]
    # Dagster's history names the interpreter. The stand-in is as long, which leaves the database sound.
    for file in root.rglob("*.db"):
        file.write_bytes(
            file.read_bytes().replace(sys.prefix.encode(), b"/venv".ljust(len(sys.prefix), b"_"))
        )
    with tarfile.open(farm_archive(release), "w:xz", preset=9) as archive:
        archive.add(root, "farm", filter=_packed)
    names_file(release).write_text(json.dumps(public_names(root), indent=1) + "\n")


def _packed(member):
    # The report's scripts are most of its size, and are another project's.
    if member.name.startswith("farm/report/assets/"):
        return None
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    make(sys.argv[1], Path(sys.argv[2]) / "farm") if sys.argv[2:] else check_out_and_make(sys.argv[1])
