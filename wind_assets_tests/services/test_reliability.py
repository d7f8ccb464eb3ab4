"""Failures, warnings and the warnings before a stop."""

import json
from datetime import datetime, timedelta

import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import sql
from wind_assets.report.links import turbine_page
from wind_assets.results.stops import read_reliability
from wind_assets.services.results import farm_report
from wind_assets.storage import warehouse
from wind_assets.wording.stops import reliability_sentence
from wind_assets_tests.farms import cli, hourly, make_farm, query, sample_rows, write_settings
from wind_assets_tests.ingest.files import status_log
from wind_assets_tests.services.farms import publish_farm

START = datetime(2020, 1, 1)


def figures(entries=(), stops=(), days=100):
    """An entry is turbine, day, severity and message. A stop is T1's first and last hour, and category."""
    log = pd.DataFrame(list(entries), columns=["turbine", "day", "severity", "message"])
    log["start_time"] = START + pd.to_timedelta(log.pop("day").astype(float), "D")
    with duckdb.connect() as tables:
        for name in ("log_events", "outages", "daily_energy"):
            tables.execute(sql(f"tables/{name}"))
        tables.register("log", log)
        tables.execute("INSERT INTO log_events BY NAME FROM log")
        tables.execute(
            "INSERT INTO daily_energy (turbine, day, data_hours, stopped_hours) "
            "SELECT turbine, DATE '2020-01-01' + n::INT, 24, 4 FROM unnest(?) a (turbine), range(?) b (n)",
            [sorted({"T1", *log["turbine"]}), days],
        )
        for first, last, category, *state in stops:
            times = START + timedelta(hours=first), last and START + timedelta(hours=last)
            tables.execute(
                "INSERT INTO outages (turbine, start_time, end_time, hours, category, state) "
                "VALUES ('T1', ?, ?, ?, ?, ?)",
                [*times, (last or 2400) - first, category, *(state or ["new"])],
            )
        return read_reliability(tables)


def warned(days, logged):
    entries = [("T1", day, "info", "OK") for day in logged] + [("T1", day, "warning", "Hot") for day in days]
    return figures(entries)["T1"].warnings[0]


def test_failures_are_standstills_and_only_ended_ones_have_a_repair_time():
    stops = [
        *((10, 12, "forced_outage"), (12, 13, "grid"), (13, 17, "planned_corrective")),
        *((30, 35, "scheduled_maintenance"), (35, 36, "unknown")),
        (50, 52, "unknown"),
        (60, 90, "forced_outage", "dismissed"),
        (2000, None, "forced_outage"),
    ]
    found = figures(stops=stops)["T1"]
    assert (found.failures, found.unexplained, found.repaired, found.mttr_hours) == (3, 1, 2, (6 + 2) / 2)
    assert (found.mtbf_hours, found.forced_mtbf_hours) == pytest.approx((2000 / 3, 2000 / 2))


def test_no_failure_gives_no_figure():
    found = figures(stops=[(5, 9, "grid")])["T1"]
    assert (found.failures, found.mtbf_hours, found.mttr_hours) == (0, None, None)
    assert reliability_sentence(found).startswith("No failure in 2,000 available hours")


def test_growth_is_the_exact_test_on_days():
    found = warned([20, 90, 175, 180, 185, 190, 195, 195.5], range(200))
    assert (found.entries, found.recent_days, found.earlier_days, found.earlier_logged_days) == (8, 5, 2, 170)
    assert found.chance == pytest.approx(binomtest(5, 7, 30 / 200, alternative="greater").pvalue)
    assert found.growing


@pytest.mark.parametrize(
    ("days", "logged", "growing"),
    [
        pytest.param(np.linspace(190, 190.1, 50), range(200), False, id="chatter"),
        pytest.param([190, 195], range(360), False, id="few"),
        pytest.param(range(30, 50), range(50), None, id="short log"),
        pytest.param(
            [*range(0, 40, 3), *range(330, 360, 3)], [*range(40), *range(330, 360)], False, id="gap"
        ),
    ],
)
def test_what_is_no_growth(days, logged, growing):
    assert warned(days, logged).growing is growing


def test_a_log_that_held_only_stops_or_has_ended_tells_nothing_of_growth():
    stops = [("T1", day, "stop", "Pitch") for day in range(200)]
    warnings = [("T1", day, "warning", "Hot") for day in range(180, 200)]
    assert figures(stops + warnings)["T1"].warnings[0].growing is None
    ended = [("T1", day, "warning", "Hot") for day in range(100)]
    assert figures([*ended, ("T2", 200, "info", "OK")])["T1"].warnings[0].growing is None


def test_steady_warnings_are_seldom_growing_and_a_new_frequent_one_is():
    random, entries = np.random.default_rng(0), []
    for turbine in map(str, range(100)):
        entries += [(turbine, day, "info", "OK") for day in (*range(0, 365, 5), 364)]
        for kind, rate in enumerate(np.geomspace(0.003, 0.3, 15)):
            entries += [
                (turbine, day, "warning", str(kind)) for day in np.flatnonzero(random.random(365) < rate)
            ]
        entries += [(turbine, day, "warning", "new") for day in range(340, 365, 5)]
    growing = [
        [row.message for row in found.growing] for found in figures(entries).values() if found.warnings
    ]
    assert all("new" in messages for messages in growing)
    assert sum(len(messages) > 1 for messages in growing) <= 5


def test_a_farm_with_a_log_from_its_entries_to_its_pages(tmp_path):
    rows = hourly(sample_rows(last="2014-02-28", turbines=["R80711", "R80721"]))
    stands = (rows["turbine"] == "R80711") & (rows["timestamp"] >= "2014-02-26 10:00")
    rows.loc[stands, "power_kw"] = -np.linspace(1, 2, stands.sum())
    settings = {"end": "2014-02-28", "reference": {"start": "2014-01-01", "end": "2014-02-10"}}
    root, folder = make_farm(tmp_path, rows, **settings), FarmFolder.at(tmp_path)
    events = [
        ("2013-12-20 00:00:00", "2014-02-25 00:00:00", "Warning", "Oil <b>low"),
        ("2014-02-19 10:00:00", "2014-02-19 10:19:00", "Warning", "Too early"),
        ("2014-02-26 10:10:00", "-", "Warning", "Brake pads worn"),
        ("2014-02-26 10:20:00", "-", "Stop", "Safety chain open"),
        ("2014-02-26 10:30:00", "-", "Warning", "Too late"),
    ]
    (root / "scada" / "log.csv").write_text(status_log("R80711", events))
    publish_farm(root)
    ((stop_id,),) = query(root, "SELECT outage_id FROM outages WHERE message = 'Safety chain open'")
    before = json.loads(cli("incident", root, stop_id, "--json"))["warnings_before"]
    assert [warning["message"] for warning in before] == ["Brake pads worn", "Oil <b>low"]
    sentence = 'Warnings in the 7 days before: "Brake pads worn" (26 Feb 2014), "Oil <b>low" (20 Dec 2013).'
    assert sentence in cli("incident", root, stop_id)
    farm_report(folder)
    logged, unlogged = ((folder.report / turbine_page(name)).read_text() for name in ("R80711", "R80721"))
    assert 'id="warnings"' in logged
    assert "Oil &lt;b&gt;low" in logged
    assert "Warnings in the 7 days before" in logged
    assert 'id="warnings"' not in unlogged
    assert 'id="reliability"' in unlogged

    def failures():
        with warehouse.reading(folder) as tables:
            return read_reliability(tables)["R80711"].failures

    unallocated = failures()
    cli(
        "allocate",
        root,
        "--from",
        "2014-02-26",
        "--to",
        "2014-03-01",
        "--turbine",
        "R80711",
        "--category",
        "grid",
    )
    assert failures() == unallocated - 1
    # The first partition, which holds the entry from before it, is replaced.
    write_settings(root, **settings | {"start": "2013-11-01"})
    assert query(publish_farm(root), "SELECT count(*) FROM log_events") == [(len(events),)]
