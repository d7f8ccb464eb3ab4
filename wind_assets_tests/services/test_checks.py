"""Each check passes on a healthy farm, and finds the fault that it is there for."""

from datetime import datetime, timedelta

import dagster as dg
import duckdb
import pandas as pd
import pytest

from wind_assets.alerts.data import last_rows, silent_turbines
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.instance import farm_instance
from wind_assets.scada.source import FrameSource
from wind_assets.services.checks import CHECKS, CheckedFarm, run_checks
from wind_assets.storage.warehouse import master_file
from wind_assets_tests.farms import FAULTY, SETTINGS, TURBINES, cli, write_settings

FIRST = f"turbine = '{TURBINES[0]}'"
INCIDENT = {"no_open_incidents": {FAULTY}}
LATEST = f"SELECT max(segment) FROM posteriors WHERE {FIRST}"


def failing(root):
    folder = FarmFolder.at(root)
    results = run_checks(CHECKS, CheckedFarm(folder, folder.settings()))
    found = {check.name: results[check] for check in CHECKS}
    # A copy of a farm has files of other dates, and they have not been read.
    assert found.pop("files_unchanged") == found.pop("up_to_date") != []
    return {name: {row.get("turbine") for row in rows} for name, rows in found.items() if rows}


@pytest.mark.parametrize(
    ("check", "damage"),
    [
        (
            "data_coverage",
            f"UPDATE raw_scada SET power_kw = NULL WHERE {FIRST} AND timestamp > '2014-05-20'",
        ),
        (
            "rejected_rows",
            f"UPDATE cleaned_bins SET reject_reason = 'frozen' WHERE {FIRST} AND timestamp > '2014-05-20'",
        ),
        (
            "no_open_outages",
            "INSERT INTO outages (turbine, start_time, hours, lost_energy_mwh, wind_hours) "
            f"VALUES ('{TURBINES[0]}', '2014-05-31', 24, 5, 20)",
        ),
        (
            "no_findings",
            f"""INSERT INTO findings (turbine, kind, start_day, end_day) VALUES
                ('{TURBINES[0]}', 'gain', '2014-05-01', NULL),
                ('{FAULTY}', 'gain', '2014-04-01', '2014-04-30')""",
        ),
        ("prior_chain", f"DELETE FROM posteriors WHERE {FIRST} AND segment = 30"),
        ("prior_chain", f"UPDATE posteriors SET prior_segment = NULL WHERE {FIRST} AND segment = 30"),
        (
            "converged_fits",
            f"UPDATE posteriors SET converged = false WHERE {FIRST} AND segment = ({LATEST})",
        ),
        (
            "adequate_reference",
            f"UPDATE cleaned_bins SET reject_reason = 'stopped' WHERE {FIRST} AND timestamp < '2014-02-20'",
        ),
    ],
)
def test_a_check_finds_its_fault_and_no_other(finished_farm, check, damage):
    with duckdb.connect(master_file(FarmFolder.at(finished_farm))) as connection:
        connection.execute(damage)
    assert failing(finished_farm) == INCIDENT | {check: {TURBINES[0]}}


def test_dagster_shows_the_checks(finished_farm):
    assert failing(finished_farm) == INCIDENT
    write_settings(finished_farm, end="2014-06-15", turbines={"R8O711": {"rated_power_kw": 2000}})
    (finished_farm / "scada" / "broken.parquet").write_text("PAR1 and nothing more")
    cli("run", finished_farm, code=1)

    folder = FarmFolder.at(finished_farm)
    with farm_instance(folder, folder.settings()) as instance:
        keys = [dg.AssetCheckKey(dg.AssetKey(check.asset), check.name) for check in CHECKS]
        latest = instance.event_log_storage.get_latest_asset_check_execution_by_key(keys)
    failed = {key.name: latest[key].evaluation for key in keys if not latest[key].evaluation.passed}
    assert {name: result.severity.value for name, result in failed.items()} == {
        "files_readable": "ERROR",
        "data_freshness": "WARN",
        "no_notices": "WARN",
        "no_open_incidents": "WARN",
    }
    assert "'R8O711', which is not in the data" in str(failed["no_notices"].metadata)


@pytest.mark.parametrize(
    ("ages_in_days", "end", "silent"),
    [
        ((0, 1, 3), None, "c"),
        ((5, 5, 5), None, "abc"),
        ((400, 400, 401), None, ""),
        ((400, 400, 410), None, "c"),
        ((5, 5, 9), "2019-12-31", ""),
    ],
)
def test_which_turbines_are_silent(ages_in_days, end, silent):
    now = datetime(2020, 1, 10)
    rows = [(name, now - timedelta(age)) for name, age in zip("abc", ages_in_days, strict=True)]
    frame = pd.DataFrame(rows, columns=["turbine", "timestamp"])
    source = FrameSource(frame.assign(wind_speed_ms=5.0, power_kw=100.0))
    farm = Farm.model_validate(SETTINGS | {"end": end})
    assert "".join(silent_turbines(farm, last_rows(farm, source), now)) == silent
