"""Makes `released_farm.tar.xz` and `released_names.json` with the code of the released commit.

    python -m wind_assets_tests.compatibility.make_released_farm

The farm is six weeks of two turbines from the sample, with a loss injected into one. The alert on that loss
has been sent. A second alert, on a broken file, is pending, because the webhook was down.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

RELEASE = "073b814"
HERE = Path(__file__).parent
FARM_ARCHIVE, NAMES_FILE = HERE / "released_farm.tar.xz", HERE / "released_names.json"


def check_out_and_make():
    """Runs this file again, where `wind_assets` and the tests' helpers are those of the release."""
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=HERE.parents[1], capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory(prefix="released-") as directory:
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(directory, filter="data")
        environment = os.environ | {"PYTHONPATH": directory, "DAGSTER_DISABLE_TELEMETRY": "1"}
        subprocess.run([sys.executable, __file__, directory], cwd=directory, env=environment, check=True)


def make(root):
    from public_names import public_names

    from wind_assets_tests.farms import FAULTY, cli, make_farm, sample_rows, with_loss
    from wind_assets_tests.services import Webhook

    rows = with_loss(sample_rows(last="2014-02-11", turbines=["R80711", FAULTY]), first="2014-02-03")
    with Webhook() as webhook:
        reference = {"start": "2014-01-01", "end": "2014-01-31"}
        make_farm(root, rows, end="2014-02-11", reference=reference, alerts={"urls": [webhook.url]})
        cli("run", root)
        webhook.down = True
        (root / "scada" / "broken.parquet").write_text("PAR1 and nothing more")
        cli("run", root, code=1)
    assert len(webhook.titles) == webhook.refused == 1 and FAULTY in webhook.titles[0]
    with tarfile.open(FARM_ARCHIVE, "w:xz", preset=9) as archive:
        archive.add(root, "farm", filter=_packed)
    NAMES_FILE.write_text(json.dumps(public_names(root), indent=1) + "\n")


def _packed(member):
    # The report's scripts are most of its size, and are another project's.
    if member.name.startswith("farm/report/assets/"):
        return None
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    make(Path(sys.argv[1]) / "farm") if sys.argv[1:] else check_out_and_make()
