"""The ranking counts events, and lists what it counts. A farm-wide cap reads as one."""

import html
import json
import re
import shutil
from datetime import date, datetime, timedelta

import duckdb
import pandas as pd
import pytest

from wind_assets.alerts.outbox import read_messages
from wind_assets.alerts.watch import note_changes
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.times import write_time
from wind_assets.files import sql
from wind_assets.pipeline.summaries import add_ledger_macros
from wind_assets.results.ranking import Series, read_series
from wind_assets_tests.farms import cli, hourly, make_farm, query, sample_rows
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.web.serving import client_of

# --- Events, from made-up stops and caps ---

NAMES = [f"T{number}" for number in range(1, 9)]


def stop(day, hour=0, hours=1, *, turbine="T1", message="Gear hot", category="forced_outage", state="new"):
    start = datetime(2020, 6, day) + timedelta(hours=hour)
    return {
        "turbine": turbine,
        "start_time": start,
        "end_time": start + timedelta(hours=hours),
        "wind_hours": hours,
        "lost_energy_mwh": hours,
        "message": message,
        "category": category,
        "state": state,
        "outage_id": f"{turbine} {start}",
    }


def cap(event_id, day, turbine="T1", category="unknown"):
    """A span that loses 1 MWh."""
    start = datetime(2020, 6, day)
    times = {"start_time": start, "end_time": start + timedelta(hours=1), "local_day": start.date()}
    energy = {"potential_mwh": 2, "produced_mwh": 1}
    return (
        {"turbine": turbine, "state": "derated", "category": category, "event_id": event_id} | times | energy
    )


def series_of(stops=(), caps=()):
    """The MWh of each loss, by event and series."""
    with duckdb.connect() as tables:
        tables.execute("".join(sql(f"tables/{name}") for name in ("outages", "ledger", "incidents")))
        for name, rows in (("outages", stops), ("ledger", caps)):
            if rows:
                tables.register("given", pd.DataFrame(rows))
                tables.execute(f"INSERT INTO {name} BY NAME FROM given")
        tables.execute("INSERT INTO ledger BY NAME SELECT outage_id, start_time AS local_day FROM outages")
        add_ledger_macros(tables)
        found = read_series(tables, date(2020, 1, 1), NAMES, ())
        return {series: [[loss.lost_mwh for loss in event] for event in events] for series, events in found}


GEAR = Series("stops", "T1", "Gear hot")


def test_the_stops_of_one_bad_day_are_one_event():
    night = [stop(1, hour) for hour in (20, 22, 24, 26)]
    assert series_of([*night, stop(9)]) == {}
    assert series_of([*night, stop(9), stop(10)]) == {GEAR: [[1, 1, 1, 1], [1], [1]]}


def test_the_stops_of_one_standstill_are_one_event_without_its_maintenance():
    service = {"message": "Service", "category": "scheduled_maintenance"}
    standstill = [stop(1, 0, 30), stop(1, 30, 20, **service), stop(1, 50, 40), stop(1, 90, 5, **service)]
    assert series_of([*standstill, stop(9)]) == {}
    assert series_of([*standstill, stop(9), stop(12)]) == {GEAR: [[30, 40], [1], [1]]}


def test_what_is_dismissed_or_came_before_a_repair_is_left_out():
    states = ["new", "repaired", "new", "dismissed", "acknowledged", "new"]
    stops = [stop(day, hours=day, state=state) for day, state in enumerate(states, 1)]
    assert series_of(stops) == {GEAR: [[3], [5], [6]]}


def test_stops_that_hit_the_farm_together_are_one_series_whatever_each_turbine_logs():
    stops = [stop(day, turbine=name, message="Overvoltage") for day in (1, 5, 9) for name in NAMES[1:]]
    stops += [stop(day, hours=0.5) for day in (1, 5, 9)]
    assert series_of(stops) == {Series("stops", None, "Overvoltage"): [[0.5, *[1] * 7]] * 3}


def test_two_turbines_that_stop_together_are_not_the_farm():
    stops = [stop(day, turbine=name) for day in (1, 5, 9) for name in ("T1", "T2")]
    assert set(series_of(stops)) == {GEAR, GEAR._replace(turbine="T2")}


def test_a_standstill_of_the_farm_takes_along_the_turbines_with_less_wind():
    stops = [stop(1, hours=74 - at, turbine=name) | {"end_time": None} for at, name in enumerate(NAMES)]
    assert series_of(stops) == {Series("standing", None, "Gear hot"): [[*range(74, 66, -1)]]}


def test_caps_count_by_their_events_and_not_by_days_or_turbines():
    week = [cap("E1", day, name) for day in range(1, 8) for name in NAMES]
    second, third = ([cap(f"C{day}", day, name) for name in NAMES] for day in (15, 25))
    assert series_of(caps=week + second) == {}
    assert series_of(caps=week + second + third) == {Series("caps", None): [[7] * 8, [1] * 8, [1] * 8]}
    assert series_of(caps=week + second + [span | {"category": "environment"} for span in third]) == {}
    assert series_of(caps=[cap(f"C{day}", day) for day in (1, 5, 9)]) == {Series("caps", "T1"): [[1]] * 3}


@pytest.mark.parametrize(
    ("capped_days", "later_mwh", "is_past"),
    [([1], 2, True), ([1], 0.5, False), ([1, 3], 2, False)],
    ids=["passed", "light wind since", "recurred"],
)
def test_an_open_cap_is_past_if_it_occurred_once_and_power_has_passed_it(capped_days, later_mwh, is_past):
    later = cap("E1", 4) | {"state": "running", "produced_mwh": later_mwh}
    with duckdb.connect() as tables:
        tables.execute(sql("tables/ledger") + sql("tables/incidents"))
        tables.register("given", pd.DataFrame([*(cap("E1", day) for day in capped_days), later]))
        tables.execute("INSERT INTO ledger BY NAME FROM given")
        tables.execute("INSERT INTO incidents (turbine, onset) VALUES ('T1', '2020-06-01')")
        assert tables.execute(sql("rank/past_caps")).fetchall() == [("T1",)] * is_past


# --- A whole farm ---

TURBINES = ["R80711", "R80721", "R80736", "R80790"]
TRIPPING, CAPPED_FROM = TURBINES[0], "2014-05-05"


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    """The farm stops on Sundays, one turbine trips twice on Wednesdays, and all end under a cap."""
    rows = hourly(sample_rows(last="2014-05-14", turbines=TURBINES))
    times, power = rows["timestamp"], rows["power_kw"]
    day, hour = times.dt.day_of_week, times.dt.hour
    trips = (rows["turbine"] == TRIPPING) & (day == 2) & hour.isin([8, 9, 14, 15])
    stopped = (trips | (day == 6) & hour.between(10, 13)) & (times < CAPPED_FROM)
    power = power.mask(stopped, 0).mask(times >= CAPPED_FROM, power.clip(upper=600))
    root = tmp_path_factory.mktemp("ranked") / "farm"
    return publish_farm(make_farm(root, rows.assign(power_kw=power), timezone="Europe/Paris"))


@pytest.fixture(scope="module")
def ranking(farm):
    return json.loads(cli("rank", farm, "--json"))


def test_a_farm_s_event_is_one_line_that_its_turbines_share(ranking):
    lines = [(line["label"], line["turbines"]) for line in ranking["matters"] if TRIPPING in line["turbines"]]
    assert sorted(lines) == [
        ("Farm-wide cap", TURBINES),
        ("Farm-wide stops without a logged cause", TURBINES),
        ("Stops without a logged cause", [TRIPPING]),
    ]
    for line in ranking["matters"]:
        assert line["mwh_per_year"] == pytest.approx(sum(line["mwh_per_year_by_turbine"].values()))
        first = pd.Timestamp(line["events"][0][0]["start"])
        assert line["since"] == f"{first:%Y-%m-%d}"
    in_turbines, in_lines = (
        sum(row["mwh_per_year"] for row in ranking[key]) for key in ("turbines", "matters")
    )
    assert in_turbines == pytest.approx(in_lines)


def test_each_line_links_to_exactly_what_it_counts(farm, ranking):
    cli("report", farm)
    index, page = (
        (farm / "report" / f"{name}.html").read_text("utf-8") for name in ("index", "opportunities")
    )
    stops = "SELECT outage_id, sum(potential_mwh - produced_mwh) FROM ledger GROUP BY 1"
    lost = dict(query(farm, f"{stops} UNION SELECT incident_id, lost_energy_mwh FROM incidents"))
    for line in ranking["matters"]:
        assert f'href="opportunities.html#{line["anchor"]}"' in index
        section = page.partition(f'id="{line["anchor"]}"')[2].partition("</section>")[0]
        listed = re.findall(r"<code>(\w+)</code></td>\s*<td[^>]*>([\d.]+)<", section)
        assert [name for name, _ in listed] == [
            loss["reference"] for event in line["events"] for loss in event
        ]
        assert [float(mwh) for _, mwh in listed] == pytest.approx(
            [lost[name] for name, _ in listed], abs=0.0051
        )
        # An id that two lines counted would be gone here.
        assert line["lost_mwh"] == pytest.approx(sum(lost.pop(name) for name, _ in listed))
        if line["kind"] == "stops":
            assert line["detail"].startswith(f"{len(listed)} stops ")
            assert f" cost {line['lost_mwh']:.1f} MWh" in line["detail"]
    assert "2014-01-05 11:00 CET" in page


def test_the_cap_s_next_step_leads_to_the_timeline_with_its_span_selected(farm):
    client, (event,) = client_of(farm), json.loads(cli("status", farm, "--json"))["needs_attention"]
    page = client.get("/find", params={"matter": event["incident_id"]})
    timeline = client.get(html.unescape(re.search(r'href="([^"]+)">Allocate it on', page.text)[1]))
    span = [timeline.url.params[name] for name in ("start", "end", "turbines")]
    capped = "SELECT min(start_time), max(end_time) FROM ledger WHERE state = 'derated' AND start_time >= ?"
    zone, (times,) = FarmFolder.at(farm).settings().zone, query(farm, capped, [CAPPED_FROM])
    assert span == [*(write_time(time, zone) for time in times), "all"]
    assert timeline.status_code == 200 and all(f'value="{value}"' in timeline.text for value in span)


def test_the_farm_s_cap_reads_as_a_cap_everywhere(farm, tmp_path):
    root = shutil.copytree(farm, tmp_path / "farm")
    folder, (event,) = FarmFolder.at(root), json.loads(cli("status", root, "--json"))["needs_attention"]
    assert (event["cause"], event["is_farm_cap"]) == ("farm_wide", True)
    note_changes(folder, folder.settings())
    (alert,) = read_messages(folder)
    assert alert.title.endswith("4 turbines are held at a cap")
    cli("report", root)
    texts = [alert.body, cli("status", root), cli("incident", root, event["event_id"]), cli("rank", root)]
    texts += [
        cli("incident", root, event["incident_id"]),
        (root / "report" / "index.html").read_text("utf-8"),
    ]
    for text in texts:
        assert "farm-wide cap" in text.lower() and "If the cap was ordered" in text
        assert "farm-wide loss" not in text.lower() and "farm_wide" not in text
    cli("monthly", root, "2014-05")
    assert "Power cap" in next((root / "monthly").glob("*.html")).read_text("utf-8")
