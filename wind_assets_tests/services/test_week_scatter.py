"""The mark on a week's performance that lies within a healthy turbine's scatter."""

import json

import duckdb
import pytest

from wind_assets.files import sql
from wind_assets.wording.terms import SCATTER_LEGEND, share
from wind_assets_tests.farms import FAULTY, cli


@pytest.mark.parametrize(
    ("ratio", "noise_sd", "days", "alarm", "is_marked"),
    [
        (0.97, 0.05, 7, False, True),
        (0.97, 0.01, 7, False, False),
        (0.97, 0.02, 1, False, True),
        (0.97, 0.02, 7, False, False),
        (0.90, 0.05, 7, False, False),
        (1.10, 0.05, 7, False, False),
        (0.99, 0.05, 7, True, False),
        (0.99, None, 7, False, None),
    ],
)
def test_the_scatter_follows_the_weeks_noise_and_its_judged_days(ratio, noise_sd, days, alarm, is_marked):
    with duckdb.connect() as connection:
        connection.execute(sql("tables/raw_scada") + sql("tables/daily_alarms"))
        connection.execute("INSERT INTO raw_scada (turbine, timestamp) VALUES ('A', '2020-01-01')")
        connection.execute(
            "INSERT INTO daily_alarms BY NAME SELECT 'A' AS turbine, DATE '2020-01-01' + range::INT AS day, "
            "? AS performance_ratio, ? AS performance_noise_sd, 0.01 AS performance_drift_sd, ? AS alarm "
            "FROM range(?)",
            [ratio, noise_sd, alarm, days],
        )
        summary = connection.sql(sql("summaries/turbines"))
        assert summary.select("performance_within_scatter").fetchall() == [(is_marked,)]


def test_status_and_the_fleet_page_mark_the_healthy_turbines_alone(finished_farm):
    turbines = json.loads(cli("status", finished_farm, "--json"))["turbines"]
    text = cli("status", finished_farm)
    page = (finished_farm / "report" / "index.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert [row["turbine"] for row in turbines if not row["performance_within_scatter"]] == [FAULTY]
    for shown in (text, page):
        assert shown.count(SCATTER_LEGEND) == 1
        for row in turbines:
            assert (f"~{share(row['performance_7_days'])}" in shown) == (row["turbine"] != FAULTY)
