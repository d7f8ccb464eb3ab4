"""The timeline: selecting, previewing, allocating, undoing, stepping through stops and uploading a table."""

import html
import re
import shutil
from datetime import date, datetime

import pytest

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import read_journal
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.published import current_tables
from wind_assets.results.contract import read_against_contract
from wind_assets.services.allocations import preview, quick_preview, record, request_allocation
from wind_assets.services.timeline import all_unknown_stops, ledger_bars
from wind_assets_tests.farms import make_farm, write_rows
from wind_assets_tests.services.farms import ODD, publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, simulated
from wind_assets_tests.web.serving import app_of, client_of, send, served

PAGE = "/farms/farm/timeline"
STOPS = [
    ("A", "2021-03-31 10:00", "2021-04-01 16:00"),
    ("A", "2021-04-20 08:00", "2021-04-20 14:00"),
    ("B", "2021-04-20 08:00", "2021-04-20 12:00"),
    ("C", "2021-04-25 08:00", "2021-04-25 09:00"),
]
SPAN = {"start": "2021-04-20 09:00", "end": "2021-04-20 17:00", "turbines": "a, B", "category": "environment"}
PRESS_AT_ONCE = """keys => keys.forEach(
    key => document.activeElement.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true})))"""


def rows_with_stops():
    rows = simulated("ABC", end=date(2021, 4, 30))
    for stop in STOPS:
        rows.loc[during(rows, *stop), "power_kw"] = 0
        rows.loc[during(rows, *stop), "wind_speed_ms"] += 5
    return rows.assign(turbine=rows["turbine"].astype(str).replace({"C": ODD}))


@pytest.fixture(scope="session")
def farm_with_stops(built_once):
    def make(root):
        contract = {"guarantee_pct": 99, "year_starts": "03-15", "maintenance_allowance_hours": 32}
        settings = {"start": REFERENCE["start"], "end": date(2021, 4, 30), "reference": REFERENCE}
        settings |= {"turbine": {"rated_power_kw": RATED_KW}, "timezone": "Europe/Berlin"}
        publish_farm(make_farm(root, rows_with_stops(), contract=contract, **settings))

    return built_once("timeline", make)


@pytest.fixture
def folder(farm_with_stops, tmp_path):
    return FarmFolder.at(shutil.copytree(farm_with_stops, tmp_path / "farm"))


@pytest.fixture
def client(folder):
    return client_of(folder.root)


def field(answer, name):
    return html.unescape(re.search(rf'name="{name}" value="([^"]*)"', answer.text)[1])


def previewed(client, **fields):
    return fields | {"previewed": field(client.get(f"{PAGE}/selection", params=fields), "previewed")}


def allocate(client, **fields):
    return send(client, PAGE, f"{PAGE}/allocate", **fields)


def undo(client, receipt, **fields):
    trail = receipt.url.params.get_list("trail")
    return send(client, PAGE, f"{PAGE}/undo", undo=field(receipt, "undo"), trail=trail, **fields)


def link(answer, key):
    return html.unescape(re.search(rf'data-key="{key}" href="([^"]*)"', answer.text)[1])


def upload(client, text, **fields):
    return send(client, PAGE, f"{PAGE}/upload", files={"table": ("März.csv", text.encode())}, **fields)


def in_force(folder):
    return [(span.category, span.turbines) for span in folder.settings().allocations()]


@pytest.mark.parametrize("last", ["scheduled_maintenance", "grid"])
def test_a_preview_on_top_of_pending_allocations_is_what_is_then_published(folder, last):
    first, second, third, _ = (stop.outage_id for stop in all_unknown_stops(folder))
    record(folder, request_allocation(folder, "scheduled_maintenance", stop_id=first))
    record(folder, request_allocation(folder, "requested", stop_id=third))
    effect = quick_preview(folder, request := request_allocation(folder, last, stop_id=second))
    record(folder, request)
    publish_farm(folder.root)
    periods = effect.months + effect.contract_years
    assert [period.first_day for period in periods] == [date(2021, 4, 1), date(2021, 3, 15)]
    with current_tables(folder) as tables:
        for period in periods:
            published = read_against_contract(tables, folder.settings(), period.first_day, period.last_day)
            assert period.contract_after == published != period.contract_before


def test_a_quick_preview_is_the_exact_one_also_where_an_allowance_reaches_the_next_month(folder):
    first, second, *_ = (stop.outage_id for stop in all_unknown_stops(folder))
    record(folder, request_allocation(folder, "scheduled_maintenance", stop_id=second))
    publish_farm(folder.root)
    span = {"start": "2021-03-31 12:00", "end": "2021-04-01", "turbines": ["A"]}
    record(folder, request_allocation(folder, "scheduled_maintenance", stop_id=first))
    effect = quick_preview(folder, request := request_allocation(folder, "forced_outage", **span))
    assert effect == preview(folder, request)
    assert [(month.first_day.month, len(month.moves)) for month in effect.months] == [(3, 1), (4, 0)]


def test_no_energy_is_shown_on_curves_that_an_order_will_change(folder, client):
    def shown(**fields):
        return send(client, PAGE, f"{PAGE}/effect", **fields).text

    stop = {"stop": all_unknown_stops(folder)[0].outage_id, "category": "grid"}
    order = request_allocation(folder, "grid", start=SPAN["start"], end=SPAN["end"], turbines=["A", "B"])
    (quick,), (exact,) = (way(folder, order).months for way in (quick_preview, preview))
    assert [move.hours for move in quick.moves] == [move.hours for move in exact.moves]
    assert quick.contract_after.availability == exact.contract_after.availability
    assert "MWh" in shown(**stop) and "MWh" not in shown(**SPAN | {"category": "grid"})
    record(folder, order)
    assert "MWh" not in shown(**stop) and "Contract year" in shown(**stop)
    publish_farm(folder.root)
    assert "MWh" in shown(**stop) and "MWh" not in shown(**SPAN)


def test_a_preview_is_given_while_a_run_takes_days_away(folder):
    request = request_allocation(folder, "environment", stop_id=all_unknown_stops(folder)[1].outage_id)
    moves, rows = preview(folder, request).months[0].moves, rows_with_stops()
    write_rows(folder.root, rows[rows["timestamp"] < "2021-04-27"])
    with Pipeline.open(folder) as pipeline:
        assert quick_preview(folder, request).months[0].moves == moves
        pipeline.refresh("raw_scada", pipeline.plan.turbines, pipeline.plan.months)
    assert quick_preview(folder, request).months[0].moves == moves


def test_a_preview_is_refused_if_it_is_too_large_or_the_settings_have_changed(folder, client, monkeypatch):
    monkeypatch.setattr("wind_assets.services.allocations.MOST_MONTHS", 1)
    assert "2 turbine-months" in send(client, PAGE, f"{PAGE}/effect", **SPAN).text
    folder.settings_file.write_text(folder.settings_file.read_text().replace("03-15", "03-16"))
    assert "once the tables have caught up" in send(client, PAGE, f"{PAGE}/effect", **SPAN).text


def test_a_stop_is_one_bar_across_hours_and_days(folder):
    bars = ledger_bars(folder, datetime(2021, 3, 1), datetime(2021, 5, 1))
    drawn = [(bar.turbine, f"{bar.start:%F %R}", f"{bar.end:%F %R}") for bar in bars if bar.outage_id]
    assert drawn == [(name.replace("C", ODD), start, end) for name, start, end in STOPS]


def test_a_span_shows_at_once_and_is_undone_and_allocated_again(folder, client):
    for _ in range(2):
        receipt = allocate(client, **previewed(client, **SPAN), note="<b>Ice</b>")
        assert in_force(folder) == [("environment", ("A", "B"))]
        assert receipt.text.count('"bar pending environment"') == 2
        assert "&lt;b&gt;Ice" in receipt.text
        assert "<img" not in receipt.text
        assert len(all_unknown_stops(folder)) == 2
        assert "Undone: Environment for A, B" in undo(client, receipt).text
        assert "undone already" in undo(client, receipt).text
        assert (in_force(folder), len(all_unknown_stops(folder))) == ([], 4)


@pytest.mark.parametrize("change", [{"end": "2021-04-20 18:00"}, {"category": "grid"}, {"turbines": "all"}])
def test_what_was_not_previewed_is_not_recorded(folder, client, change):
    assert "not what the preview showed" in allocate(client, **previewed(client, **SPAN) | change).text
    assert read_journal(folder) == []


def test_nobody_overrules_an_allocation_that_they_have_not_seen(folder, client):
    mine, other = previewed(client, **SPAN), {"start": SPAN["start"], "end": SPAN["end"]}
    late, apart = (request_allocation(folder, "grid", turbines=[name], **other) for name in ("A", ODD))
    record(folder, request_allocation(folder, "suspended", turbines=["A"], **other))
    assert allocate(client, **mine).status_code == 400
    with pytest.raises(WindAssetsError, match="somebody has just changed"):
        record(folder, late)
    record(folder, apart)
    shown = client.get(f"{PAGE}/selection", params=SPAN)
    assert "This would overrule" in shown.text and 'type="checkbox" name="seen"' in shown.text
    assert 'name="previewed"' not in shown.text
    confirmed = previewed(client, **SPAN, seen=field(shown, "seen"))
    assert "not on your screen" in allocate(client, **confirmed | {"seen": ""}).text
    assert "Overruled where they overlap: Suspended for A" in allocate(client, **confirmed).text
    assert [category for category, _ in in_force(folder)] == ["suspended", "grid", "environment"]


def test_an_allocation_that_was_shown_before_the_choice_is_overruled_and_a_later_one_is_not(folder, client):
    stop = all_unknown_stops(folder)[0].outage_id
    record(folder, request_allocation(folder, "force_majeure", stop_id=stop, author="Ann"))
    shown = client.get(PAGE, params={"unknown": 1, "stop": stop})
    assert re.search("Force majeure for A, [^<]*, by Ann", shown.text)
    form = previewed(client, stop=stop, category="suspended", seen=field(shown, "seen"))
    assert allocate(client, **form).status_code == 200
    late = client.get(f"{PAGE}/selection", params=form | {"category": "grid"})
    assert 'name="previewed"' not in late.text


def test_back_and_undo_retrace_the_steps_and_an_undone_stop_is_unknown_at_once(folder, client):
    stops, stepping, trail = all_unknown_stops(folder), {"unknown": 1, "order": "time"}, []
    for stop in stops[:2]:
        shown = allocate(
            client, **previewed(client, stop=stop.outage_id, category="suspended"), **stepping, trail=trail
        )
        trail = shown.url.params.get_list("trail")
    publish_farm(folder.root)
    for stop in stops[1::-1]:
        shown = client.get(link(shown, "b"))
        assert field(shown, "stop") == stop.outage_id
    assert 'data-key="b"' not in shown.text
    for stop, count in zip(stops[1::-1], (3, 4), strict=True):
        shown = undo(client, shown, **stepping)
        assert field(shown, "stop") == stop.outage_id and f"Unknown stop 1 of {count}" in shown.text
    assert 'data-key="u"' not in shown.text
    again = client.get(f"{PAGE}/selection", params={"stop": stops[0].outage_id, "category": "unknown"})
    assert "unknown already" in again.text and 'name="previewed"' not in again.text


@pytest.mark.parametrize(
    ("address", "sentence"),
    [
        ("?from=2020-10-25 02:30", "comes twice"),
        ("?from=2020-10-25 02:00 CEST&to=2020-10-25 02:59 CET", "2020-10-25 00:00 CEST|02:30"),
        ("?from=2021-04-02&to=2021-04-01", "To must lie after From"),
        ("?from=1980-01-01&to=2199-01-01&turbine=Z", "Timeline"),
        ("?start=2020-11-03&end=2020-11-04&turbines=A&turbines=B", '(?s)2 Nov 2020 to 4 Nov.*value="A, B"'),
        ("?unknown=1&trail=~&trail=x~y", "Unknown stop 1 of 4"),
        ("?stop=s0", "no longer in the ledger"),
        ("?unknown=1&at=x&order=y&stop=z", "Unknown stop 1 of 4"),
        ("?unknown=1&at=99&from=2021-04-02&to=2021-04-21", "Unknown stop 2 of 2"),
        ("?unknown=1&to=2021-03-01", "No unknown stop is left"),
        ("/selection?start=2021-04-01&end=2021-04-02&turbines=Z", "there is no turbine"),
        ("/selection?start=2021-04-01&end=2021-04-02", "Fill in From, To and Turbines"),
        ("/selection?start=2021-04-01&end=2021-04-02&turbines=A&category=x", "is no category"),
    ],
)
def test_any_address_is_answered_with_a_sentence(farm_with_stops, address, sentence):
    client = client_of(farm_with_stops)
    (name,) = client.app.state.workbench.farms
    assert re.search(sentence, client.get(f"/farms/{name}/timeline{address}").text)


def test_the_unknown_stops_are_downloaded_filled_in_and_uploaded(folder, client):
    table = client.get(f"{PAGE}/unknown.csv").text
    assert f"'{ODD}" in table
    shown = upload(client, table := table.replace("unknown,,unknown", "environment,Ice,unknown", 3))
    assert "März.csv</bdi>: 3 new allocations" in shown.text
    assert read_journal(folder) == []
    form = {name: field(shown, name) for name in ("rows", "previewed")}
    assert "Contract year" in send(client, PAGE, f"{PAGE}/effect", **form).text
    receipt = allocate(client, **form)
    assert allocate(client, **form).status_code == 400
    assert [stop.turbine for stop in all_unknown_stops(folder)] == [ODD]
    assert "In the journal already: 3 spans" in upload(client, table).text
    undo(client, receipt)
    assert in_force(folder) == []
    assert "was taken back" in upload(client, table).text
    assert "3 new allocations" in upload(client, table, again="on").text


def test_an_upload_names_what_it_overrules_and_the_edits_that_are_not_read(folder, client):
    lines = client.get(f"{PAGE}/unknown.csv", params={"order": "time"}).text.splitlines()
    record(folder, request_allocation(folder, "suspended", stop_id=lines[1][:9], author="Ann"))
    lines[1] = lines[1].replace("unknown,,", "grid,,").replace("2021-04-01 16:00", "2021-04-01 23:59")
    lines[2] = lines[2].replace("unknown,,", "unknown,Ask,")
    shown = upload(client, "\n".join(lines)).text
    assert re.search("(?s)This would overrule 1 allocation.*Suspended for A, [^<]*, by Ann", shown)
    assert re.findall(r"line (\d): The (row|note)", shown) == [("2", "row"), ("3", "note")]
    cut = upload(client, "\n".join(line.rpartition(",")[0] for line in lines))
    assert re.search("category as issued.*Put that back", cut.text)


@pytest.mark.parametrize(
    ("table", "sentence"),
    [
        ("from,to,category\n2021-04-01,2021-04-02,dry\n2021-04-03,2021-04-04,wet\n", "line 2.*\n.*line 3"),
        ("from,to,category\n2021-04-01,,grid\n,2021-04-04,grid\n", "line 2.*\n.*line 3"),
        ("from,to,category\n2021-04-01,2021-04-02,grid\n2021-04-03,2021-04-04,wet\n", "März.csv, line 3"),
        ("from,to,category,cost\n2021-04-01,2021-04-02,grid,5\n", "März.csv, line 1.*under Leave out"),
        ("", "März.csv"),
    ],
)
def test_a_bad_table_is_named_as_its_user_knows_it(client, table, sentence):
    problem = re.search('class="notice problem"[^>]*>([^<]*)', upload(client, table).text)[1]
    assert re.search(sentence, problem)
    assert not re.search("upload|--", problem)


@pytest.mark.system
def test_stops_are_allocated_by_pointer_and_by_keys(folder, screen):
    with served(app_of(folder.root)) as origin:
        screen.goto(f"{origin}{PAGE}?from=2021-04-20&to=2021-04-21")
        chart = screen.locator("#ledger")
        chart.scroll_into_view_if_needed()
        box = chart.bounding_box()
        screen.mouse.move(box["x"] + box["width"] * 10.1 / 24, box["y"] + box["height"] / 2)
        screen.mouse.down()
        screen.mouse.move(box["x"] + box["width"] * 15.9 / 24, box["y"] + box["height"] - 5)
        screen.mouse.up()
        screen.get_by_label("Environment").check()
        screen.locator("#effect table").wait_for()
        assert screen.get_by_label("To", exact=True).input_value() == "2021-04-20 16:00 CEST"
        screen.get_by_role("button", name="Allocate").click()
        screen.get_by_role("button", name="Undo environment").click()
        screen.get_by_text("Undone: Environment for A, B, 2021-04-20 10:00 CEST").wait_for()

        screen.goto(f"{origin}{PAGE}?unknown=1&order=time")
        for keys, heading in [
            ("s", "2 of 4"),
            ("7 Enter 9 Enter", "2 of 2"),
            ("u", "2 of 4"),
            ("t 1 Enter", "2 of 3"),
        ]:
            screen.locator("[data-shown]").wait_for()
            with screen.expect_navigation():
                screen.evaluate(PRESS_AT_ONCE, keys.split())
            assert heading in screen.locator("h1").inner_text()
            screen.locator("[data-shown]").wait_for()
            assert screen.locator("#dropped").is_visible() == ("9" in keys)
        assert "force_majeure" not in (folder.root / "journal.yaml").read_text()
        assert in_force(folder) == [("forced_outage", ("A",))]

        record(folder, request_allocation(folder, "suspended", stop_id=screen.input_value("[name=stop]")))
        for key in ("1", "Enter"):
            screen.keyboard.press(key)
        screen.locator("[aria-busy=false] .overruled").wait_for()
        assert len(in_force(folder)) == 2
        for key in ("v", "Enter"):
            screen.keyboard.press(key)
        screen.get_by_text("Overruled where they overlap: Suspended for B").wait_for()
        assert screen.evaluate("document.documentElement.scrollWidth <= innerWidth")
