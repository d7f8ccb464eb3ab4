"""A live farm with a known story, which a test moves forward one step at a time.

Run as a module, it does one `run` in a process of its own, and may kill that process on the way.
"""

import itertools
import json
import os
import signal
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest

from wind_assets.orchestration import update
from wind_assets_tests.alerts.conftest import Clock
from wind_assets_tests.alerts.receivers import point_at
from wind_assets_tests.farms import TURBINES, cli, sample_rows, with_loss, write_settings
from wind_assets_tests.services.farms import publish_farm

FIRST_DAY, FIRST_LIVE_DAY, LAST_DAY = map(pd.Timestamp, ("2014-01-01", "2014-02-01", "2014-03-15"))
SHIFT = pd.Timestamp(datetime.now(UTC).date()) - LAST_DAY - pd.Timedelta(days=2)
"""Brings the sample's days up to the present."""
STOPS = {"2014-02-14": TURBINES[:1], "2014-02-24": TURBINES}
"""The turbines that stand still for two windy days from each date."""
SHORT_LIMIT = 300


def story():
    """Besides the stops, one turbine loses 30% for a week, and another's rows freeze for five days."""
    rows = with_loss(sample_rows(last=LAST_DAY), first="2014-02-03", last="2014-02-11")
    for start, turbines in STOPS.items():
        days = rows["timestamp"].between(start, pd.Timestamp(start) + pd.Timedelta(days=2), "left")
        rows.loc[days & rows["turbine"].isin(turbines), ["power_kw", "pitch_deg"]] = 0, 88
    frozen = (rows["turbine"] == TURBINES[2]) & rows["timestamp"].between("2014-03-04", "2014-03-09")
    rows.loc[frozen, ["wind_speed_ms", "power_kw"]] = 7.5, 850
    return rows.assign(timestamp=rows["timestamp"] + SHIFT)


def write_live_settings(root, **changes):
    start, end = (FIRST_DAY + SHIFT).date(), (FIRST_LIVE_DAY + SHIFT - pd.Timedelta(days=1)).date()
    write_settings(root, start=start, end=None, reference={"start": start, "end": end}, **changes)


def leave_out_dagster(monkeypatch):
    """`run` then computes and publishes as ever, without the history and the report that take most of it."""

    def update_farm(folder, progress, before=None):
        publish_farm(folder.root)
        return True, []

    monkeypatch.setattr(update, "update_farm", update_farm)


def run_apart(root, time, port, code, die_at=None):
    """Returns whether it was killed. `die_at` is one of Python's audit events, and how many of them pass."""
    arguments = json.dumps([str(root), time.isoformat(), port, code, die_at])
    result = subprocess.run([sys.executable, "-m", __name__, arguments], capture_output=True, text=True)
    assert result.returncode in (0, -signal.SIGKILL), result.stderr
    return result.returncode != 0


def _run(root, time, port, code, die_at):
    monkeypatch, count = pytest.MonkeyPatch(), itertools.count()
    Clock(monkeypatch).time = datetime.fromisoformat(time)
    point_at("pushover", port, monkeypatch, SHORT_LIMIT)
    leave_out_dagster(monkeypatch)

    def die(event, arguments):
        if die_at and event == die_at[0] and next(count) == die_at[1]:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(die)
    cli("run", Path(root), code=code)


if __name__ == "__main__":
    _run(*json.loads(sys.argv[1]))
