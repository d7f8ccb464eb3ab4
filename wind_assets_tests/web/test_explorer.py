import io
import json
import re
from html import unescape
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

from wind_assets_tests.farms import make_farm, query
from wind_assets_tests.report import farms
from wind_assets_tests.report.browsing import settle
from wind_assets_tests.web.serving import app_of, client_of, served

ODD, TWIN, FAR = "=1+1 <img src=x onerror=alert(1)>", "Twin", "Far"
OIL, ZONE = "@Oil 'temperature'", "Europe/Paris"
EXPLORER = "/farms/explored/explorer"
SPANS = [
    ("2014-03-29", "2014-03-31", 10),
    ("2014-10-26 02:30 CEST", "2014-10-26 02:30 CET", 10),
    ("2014-03-20", "2014-04-05", 30),
    ("2014-03-01", "2014-11-01", 360),
]
LOG = """\
# Turbine: {}
# Time zone: UTC
Timestamp start,Timestamp end,Duration,Status,Code,Message
2014-03-28 10:00:00,2014-03-29 12:00:00,26:00:00,Stop,710,<i>Pitch</i> fault
2014-10-26 00:30:00,2014-10-26 01:30:00,01:00:00,Warning,71,=Oil at 100% of limit_a
"""
CHATTER = "".join(f"2014-10-24 10:{minute:02}:00,-,-,Informational,5,Yawing\n" for minute in range(60))


def source_rows():
    """Two weeks around the changes of the clocks, with a spike, gaps, and wind from either side of north."""
    random = np.random.default_rng(1)
    weeks = [pd.date_range(day, periods=1008, freq="10min") for day in ("2014-03-26", "2014-10-22")]
    times, parts = weeks[0].append(weeks[1]), []
    shared = random.uniform(4, 12, len(times))
    for turbine, noise in ((ODD, 0.1), (TWIN, 0.1), (FAR, 1.0)):
        wind = np.abs(shared + random.normal(0, noise, len(times))).round(2)
        columns = {
            "wind_speed_ms": wind,
            "power_kw": np.minimum(2000, 1.2 * wind**3).round(1),
            "wind_direction_deg": random.normal(0, 50, len(times)).round(1) % 360,
            OIL: random.normal(50, 3, len(times)).round(3),
        }
        parts.append(pd.DataFrame({"turbine": turbine, "timestamp": times, **columns}))
    rows = pd.concat(parts, ignore_index=True)
    rows.loc[500, OIL] = 140.0
    rows.loc[450:470, OIL] = np.nan
    return rows.drop(range(520, 540))


@pytest.fixture(scope="session")
def explored(built_once):
    def make(root):
        make_farm(root, source_rows(), timezone=ZONE, end="2014-10-31", input={"signals": {OIL: "gearbox"}})
        (root / "scada" / "Status_1.csv").write_text(LOG.format(ODD) + CHATTER)
        (root / "scada" / "Status_2.csv").write_text(LOG.format(TWIN))
        for stage in ("signals", "log_events", "cleaned_bins"):
            farms.publish_results(root, stage)

    return built_once("explored", make)


@pytest.fixture
def client(explored):
    return client_of(explored)


def facts_of(response):
    assert response.status_code == 200, response.text
    return json.loads(re.search(r'id="facts">(.*?)</script>', response.text, re.DOTALL)[1])


def utc(text):
    time = pd.Timestamp(text.replace("CEST", "+02:00").replace("CET", "+01:00"))
    return (time if time.tz else time.tz_localize(ZONE)).tz_convert(None)


def rows_between(start, end):
    rows = source_rows()
    return rows[rows["timestamp"].between(utc(start), utc(end), inclusive="left")]


def table_of(response):
    return pd.read_csv(io.BytesIO(response.content))


@pytest.mark.parametrize(("start", "end", "minutes"), SPANS)
def test_the_reduction_is_that_of_pandas(client, start, end, minutes):
    signals = ["power_kw", OIL, "wind_direction_deg"]
    facts = facts_of(
        client.get(EXPLORER, params={"turbine": ODD, "signal": signals, "from": start, "to": end})
    )
    rows = rows_between(start, end)
    rows = rows.assign(
        place=rows["turbine"].map(facts["turbines"].index),
        bin=(rows["timestamp"] - utc(start)) // pd.Timedelta(minutes=minutes),
    )
    for signal, panel in zip(signals, facts["panels"], strict=True):
        shown = pd.DataFrame(panel["series"]).set_index(["place", "bin"])
        bins = rows.dropna(subset=signal).groupby(["place", "bin"])
        expected = bins[signal].agg(rows="count", low="min", high="max", mean="mean")
        if signal == "wind_direction_deg":
            north = bins[signal].agg(
                lambda degrees: np.angle(np.exp(1j * np.radians(degrees)).sum(), deg=True)
            )
            assert shown["mean"].between(0, 360).all()
            shown["mean"], expected["mean"] = (shown["mean"] + 180) % 360 - 180, north
        pd.testing.assert_frame_equal(shown[expected.columns], expected, atol=1e-4, check_dtype=False)
        assert list(pd.to_datetime(shown["time"], unit="ms")) == list(bins["timestamp"].min())


@pytest.mark.parametrize(("start", "end", "minutes"), SPANS)
def test_the_download_holds_the_source_rows(client, start, end, minutes):
    view = {"turbine": ODD, "neighbour": FAR, "signal": OIL, "against": "power_kw", "from": start, "to": end}
    table = table_of(client.get(f"{EXPLORER}/signals.csv", params=view))
    rows = rows_between(start, end).query("turbine != @TWIN")
    assert list(table["turbine"]) == list(rows["turbine"].replace(ODD, f"'{ODD}"))
    np.testing.assert_array_equal(table[[f"'{OIL}", "power_kw"]], rows[[OIL, "power_kw"]])
    times = rows["timestamp"].dt.tz_localize("UTC")
    assert list(table["start_utc"]) == list(times.dt.strftime("%Y-%m-%dT%H:%M:%SZ"))
    assert list(table["start_local"]) == [time.isoformat() for time in times.dt.tz_convert(ZONE)]


def test_a_thinned_scatter_keeps_the_outlier_and_counts_every_row(client):
    view = {"turbine": ODD, "signal": OIL, "against": "wind_speed_ms", "from": "2014-03-01"}
    response = client.get(EXPLORER, params=view | {"to": "2014-11-01"})
    dots, rows = pd.DataFrame(facts_of(response)["panels"][0]["scatter"]), source_rows().dropna()
    assert len(dots) < dots["rows"].sum() == len(rows)
    assert f"{len(dots):,} of {len(rows):,} rows" in response.text
    assert dots["y"].max() == 140
    assert set(zip(dots["x"], dots["y"], strict=True)) <= set(
        zip(rows["wind_speed_ms"], rows[OIL], strict=True)
    )
    few = facts_of(client.get(EXPLORER, params=view | {"to": "2014-04-01"}))["panels"][0]["scatter"]
    assert few["rows"] == [1] * len(rows_between("2014-03-01", "2014-04-01").dropna())


@pytest.mark.parametrize(
    ("fields", "neighbours"),
    [
        ({}, [TWIN, FAR]),
        ({"neighbour": ""}, []),
        ({"neighbour": [FAR, ODD]}, [FAR]),
        ({"neighbour": FAR, "neighbours_of": TWIN}, [TWIN, FAR]),
    ],
)
def test_the_address_states_the_whole_view(client, fields, neighbours):
    facts = facts_of(client.get(EXPLORER, params={"turbine": ODD} | fields))
    assert facts["turbines"] == [ODD, *neighbours]
    stated = parse_qs(urlsplit(facts["address"]).query, keep_blank_values=True)
    assert (stated["from"], stated["to"]) == (["2014-10-22 02:00 CEST"], ["2014-10-29 01:00 CET"])
    assert stated["neighbour"] == (neighbours or [""])
    assert facts_of(client.get(facts["address"])) == facts


@pytest.mark.parametrize(
    ("search", "hits"),
    [
        ({}, 1),
        ({"times": "all"}, 62),
        ({"times": "all", "turbines": "all", "text": "pitch"}, 2),
        ({"times": "all", "text": "%"}, 1),
        ({"times": "all", "text": "_"}, 1),
        ({"times": "all", "text": "' OR 1=1 --"}, 0),
        ({"times": "all", "code": "71"}, 1),
        ({"times": "all", "severity": "info"}, 60),
    ],
)
def test_the_log_is_searched_paged_and_downloaded(client, search, hits):
    view = {"turbine": ODD, "from": "2014-03-29", "to": "2014-03-30"} | search
    pages = [client.get(EXPLORER, params=view | {"page": page}).text for page in range(1, 2 + hits // 50)]
    links = [link for page in pages for link in re.findall(r'<tr><td><a href="([^"]+)"', page)]
    assert len(set(links)) == len(links) == hits
    assert len(table_of(client.get(f"{EXPLORER}/log.csv", params=view))) == hits


def test_the_logs_download_tells_the_doubled_hour_apart(client):
    table = table_of(client.get(f"{EXPLORER}/log.csv", params={"turbine": TWIN, "severity": "warning"}))
    assert table[["start_local", "end_local", "end_utc", "message"]].to_numpy().tolist() == [
        [
            "2014-10-26T02:30:00+02:00",
            "2014-10-26T02:30:00+01:00",
            "2014-10-26T01:30:00Z",
            "'=Oil at 100% of limit_a",
        ]
    ]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"from": "yesterday"}, "is not a date"),
        ({"from": "2014-10-26 02:30"}, "comes twice"),
        ({"from": "2014-04-02", "to": "2014-04-01"}, "must be later"),
        ({"turbine": "Nobody"}, "no 'Nobody'"),
        ({"signal": "1; DROP TABLE raw_scada"}, "to choose as signal"),
        ({"against": OIL}, "to choose as against"),
        ({"matter": "s00000000"}, "no incident, stop or finding"),
    ],
)
def test_a_wrong_field_gets_a_sentence_beside_the_form_and_no_download(client, fields, words):
    page, download = (client.get(EXPLORER + path, params=fields) for path in ("", "/signals.csv"))
    assert page.status_code == download.status_code == 400
    assert words in unescape(page.text) and words in unescape(download.text)
    assert 'id="choice"' in page.text


@pytest.mark.parametrize(
    "fields",
    [{"to": "1980-01-01"}, {"from": "2200-12-31"}, {"page": "9" * 5000}, {"page": "-1", "text": "\0"}],
)
def test_every_move_from_an_extreme_view_gets_a_page_or_a_sentence(client, fields):
    moves = re.findall(r'class="button" href="([^"]+)">', client.get(EXPLORER, params=fields).text)
    assert len(moves) >= 4
    assert {client.get(unescape(address)).status_code for address in moves} <= {200, 400}


REPAIRED = f"onset, end_day + 1 FROM incidents WHERE turbine = '{farms.REPAIRED}'"
TO_THE_END = "DATE '2014-06-01'"


@pytest.mark.parametrize(
    ("fixture", "columns", "signal"),
    [
        ("busy_farm", f"incident_id, {REPAIRED}", "wind_speed_ms"),
        ("busy_farm", f"event_id, {REPAIRED}", "wind_speed_ms"),
        (
            "busy_farm",
            f"outage_id, start_time, {TO_THE_END} FROM outages WHERE end_time IS NULL",
            "pitch_deg",
        ),
        (
            "hot_farm",
            f"finding_id, start_day, {TO_THE_END} FROM findings WHERE excess_k > 0",
            farms.HOT_SENSOR,
        ),
    ],
    ids=["incident", "event", "stop", "hot component"],
)
def test_a_matter_opens_at_its_own_time_with_its_signals(request, fixture, columns, signal):
    client = client_of(root := request.getfixturevalue(fixture))
    (farm,) = client.app.state.workbench.farms.values()
    turbine, matter, *span = query(root, f"SELECT turbine, {columns}")[0]
    facts = facts_of(response := client.get(farm.url("explorer", matter=matter)))
    assert facts["turbines"][0] == turbine
    assert facts["marked"] == [pd.Timestamp(time).timestamp() * 1000 for time in span]
    if fixture == "hot_farm":
        assert facts["span"] == [facts["marked"][1] - 7 * 86_400_000, facts["marked"][1]]
        assert facts["against"]["column"] == "power_kw" and facts["panels"][0]["scatter"]
    else:
        assert facts["span"][0] < facts["marked"][0] < facts["marked"][1] < facts["span"][1]
    assert ("</a>, since " in response.text) == (TO_THE_END in columns)
    assert {signal, "power_kw"} <= {panel["column"] for panel in facts["panels"]}
    assert ("has no status or alarm log" in response.text) == (fixture == "hot_farm")


def test_a_running_stop_is_marked_to_the_end_of_its_last_row_of_any_length(farm):
    farms.alter_tables(farm, "UPDATE raw_scada SET period_minutes = 60")
    ((stop, last),) = query(farm, "SELECT outage_id, last_time FROM outages WHERE end_time IS NULL LIMIT 1")
    facts = facts_of(client_of(farm).get(f"/farms/farm/explorer?matter={stop}"))
    assert facts["marked"][1] == pd.Timestamp(last).timestamp() * 1000 + 3_600_000


@pytest.mark.system
def test_from_a_search_of_the_log_to_a_zoomed_view_and_its_rows(explored, screen):
    with served(app_of(explored)) as origin:
        screen.goto(origin + EXPLORER)
        settle(screen)
        assert "to=2014-10-29" in screen.url
        screen.get_by_text("Signals:").click()
        screen.get_by_label(OIL).first.check()
        screen.locator("[name=against]").first.select_option("power_kw")
        screen.get_by_role("button", name="Show").click()
        screen.wait_for_selector("#scatter-2 canvas")
        screen.get_by_role("searchbox").fill("PITCH")
        screen.get_by_label("During").select_option("All time")
        screen.get_by_role("button", name="Search").click()
        screen.get_by_role("link", name="2014-03-28 11:00 CET").click()
        screen.wait_for_url("**at=2014-03-28*")
        settle(screen)
        assert screen.evaluate("document.documentElement.scrollWidth <= innerWidth")

        marks = screen.locator("#log-marks")
        marks.scroll_into_view_if_needed()
        box = marks.bounding_box()
        # A tap is a press that no movement of the pointer precedes.
        tap = {"clientX": box["x"] + box["width"] / 2, "clientY": box["y"] + 20}
        marks.locator("canvas").dispatch_event("mousedown", tap)
        assert "710 · <i>Pitch</i> fault" in screen.inner_text("#vg-tooltip-element.visible")

        start, end = screen.evaluate("facts.span")
        left, width = box["x"] + 62, box["width"] - 74
        screen.mouse.move(left + width / 4, box["y"] + 50)
        screen.mouse.down()
        screen.mouse.move(left + width / 2, box["y"] + 50)
        with screen.expect_navigation():
            screen.mouse.up()
        settle(screen)
        span = screen.evaluate("facts.span")
        assert span == pytest.approx([start + (end - start) / 4, (start + end) / 2], abs=1_200_000)
        with screen.expect_download() as download:
            screen.get_by_text("Download the rows").last.click()
        assert len(pd.read_csv(download.value.path())) == 3 * (span[1] - span[0]) / 600_000
