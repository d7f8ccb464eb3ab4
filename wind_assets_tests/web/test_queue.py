"""The queue, a matter's page and a turbine's page."""

import html
import re
import shutil
from datetime import date, timedelta
from urllib.parse import urlencode

import pytest
import yaml
from playwright.sync_api import expect

from wind_assets.alerts.stops import announce_stops
from wind_assets.alerts.watch import announce_month
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_path, read_journal
from wind_assets.results.overview import attention_across
from wind_assets.results.reading import read_newest_rows
from wind_assets.results.stops import read_outages
from wind_assets.services.journal import append_actions
from wind_assets.services.queue import farm_queue
from wind_assets.services.status import portfolio_status
from wind_assets.storage import warehouse
from wind_assets_tests.alerts.conftest import messages_from
from wind_assets_tests.farms import cli, make_farm, query, sample_rows
from wind_assets_tests.report.conftest import odd_farm  # noqa: F401
from wind_assets_tests.report.farms import HOT, MENDED, WEAK, WORST, alter_tables, publish_results
from wind_assets_tests.web.serving import (
    PASSWORD,
    add_account,
    app_of,
    client_of,
    client_on,
    logged_in,
    send,
    served,
)

STOPPED, TRIPPING = "R80711, R80721 · Stopped in wind", "R80736 · Stops again and again"
ALERTS = {"workbench_url": "http://127.0.0.1/", "monthly": True}


@pytest.fixture(scope="session")
def stopping_farm(built_once):
    """Two turbines that stopped together, and one that trips. Its first short stop is on 21 January."""

    def make(root):
        rows = sample_rows(turbines=["R80711", "R80721", "R80736"])
        name, time = rows["turbine"], rows["timestamp"]
        trips = (time >= "2014-05-15") & time.dt.hour.isin([2, 3, 4, 13, 14, 15])
        rows.loc[trips.where(name == "R80736", time >= "2014-05-26"), "power_kw"] = 0
        price = {"per_mwh": 50, "currency": "GBP"}
        publish_results(make_farm(root, rows, name="North", price=price, alerts=ALERTS))

    return built_once("stopping", make)


@pytest.fixture
def north(stopping_farm, tmp_path):
    return shutil.copytree(stopping_farm, tmp_path / "north")


@pytest.fixture
def odd(odd_farm, tmp_path):  # noqa: F811
    return shutil.copytree(odd_farm, tmp_path / "odd")


def titles(page):
    found = re.findall(r'<th scope="row"><a href="[^"]+"><bdi>([^<]+ · [^<]+)</bdi>', page.text)
    return list(map(html.unescape, found))


def ticks(page):
    """The values of a page's checkboxes, by their matters' titles."""
    found = re.findall(r'name="matter" value="([^"]+)" aria-label="Select ([^"]+)"', page.text)
    return {html.unescape(title): value for value, title in found}


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.text)).split())


def act(client, action, *chosen, on="/", **fields):
    shown = ticks(client.get(on))
    return send(client, on, on, action=action, matter=[shown[title] for title in chosen], **fields)


def entries(root):
    return list(read_journal(FarmFolder.at(root)))


def short_stop(root):
    return query(root, "SELECT arg_min(outage_id, start_time) FROM outages WHERE end_time IS NOT NULL")[0][0]


def test_the_queue_ranks_as_status_does_and_keeps_currencies_apart(north, odd, hot_farm):
    page = client_of(north, odd, hot_farm).get("/")
    ranked = [item for _, item in attention_across(portfolio_status(map(FarmFolder.at, [north, odd])))]
    shown = [title.rpartition(" · ")[0] for title in titles(page)]
    assert len(ranked) == 4 and shown[:4] == [", ".join(item.turbines) for item in ranked]
    assert f"{HOT} · Running hot" in titles(page)[4:]
    assert f"losing {sum(item.mwh_per_day for item in ranked):.1f} MWh a day" in words(page)
    for item in ranked:
        assert f"{item.lost_revenue:,.0f} {item.currency}" in words(page)
    assert "<img" not in page.text and "<b>€" not in page.text


def test_acting_covers_every_stop_of_an_event_and_keeps_the_filter_and_the_note(north):
    page = act(client := client_of(north), "acknowledged", STOPPED, on="/?show=new", note="Grid <b>fault")
    assert [(entry.turbine, entry.note) for entry in entries(north)] == [
        ("R80711", "Grid <b>fault"),
        ("R80721", "Grid <b>fault"),
    ]
    assert page.url.params["show"] == "new" and titles(page) == [TRIPPING]
    assert "Grid &lt;b&gt;fault" in client.get("/").text


def test_a_spell_of_trips_takes_one_entry_but_is_dismissed_whole(north):
    act(client := client_of(north), "acknowledged", TRIPPING)
    assert len(entries(north)) == 1 and titles(client.get("/?show=new")) == [STOPPED]
    trips = int(
        re.search(r"tripped (\d+) times", client.get(f"/find?matter={entries(north)[0].incident}").text)[1]
    )
    assert titles(act(client, "dismissed", TRIPPING)) == [STOPPED]
    assert len(entries(north)) == 1 + trips


def test_mine_and_overdue_follow_the_account_and_a_repair_completes_the_task(north):
    for name in ("Ann", "Bo"):
        add_account(north, name, "editor")
    app, today = app_of(north), farm_queue(FarmFolder.at(north)).today
    ann, bo = logged_in(app, "Ann"), logged_in(app, "Bo")
    act(ann, "assigned", STOPPED, assignee="bo", due=today - timedelta(days=1))
    page = act(ann, "assigned", TRIPPING, assignee="Crane hire", due=today)
    assert {"Ann", "Bo", "Crane hire"} <= set(re.findall(r'<option value="([^"]+)"', page.text))
    assert titles(ann.get("/?show=mine")) == []
    assert titles(bo.get("/?show=mine")) == titles(bo.get("/?show=overdue")) == [STOPPED]
    act(bo, "repaired", TRIPPING, repaired_on="2014-05-31")
    assert "Crane hire</bdi>" not in bo.get("/").text and titles(bo.get("/?show=repaired")) == [TRIPPING]
    assert [entry.author for entry in entries(north)] == 3 * ["Ann"] + ["Bo"]


def test_an_assignment_goes_with_any_action_and_a_due_day_alone_keeps_each_assignee(north):
    page = act(client := client_of(north), "acknowledged", STOPPED, assignee="Ann", note="Seen")
    assert f"{STOPPED}: acknowledged, with your note; assigned to Ann." in page.text
    assert [(entry.action, entry.assignee, entry.note) for entry in entries(north)[1:3]] == [
        ("acknowledged", None, "Seen"),
        ("assigned", "Ann", None),
    ]
    act(client, "assigned", TRIPPING, assignee="Bo")
    page = act(client, "assigned", STOPPED, TRIPPING, due="2030-01-09")
    assert "2 matters: assigned to Ann, due on 9 Jan 2030; assigned to Bo, due on 9 Jan 2030." in page.text


def test_a_receipt_names_the_part_that_was_ticked(north):
    client = client_of(north)
    address = f"/farms/north/matters/{ticks(client.get('/'))[STOPPED].split()[-1]}"
    page = send(
        client, address, address, action="dismissed", matter=[*ticks(client.get(address)).values()][1]
    )
    assert "R80721 (1 of 2) · Stopped in wind: dismissed." in page.text


def test_an_assignee_who_cannot_take_it_up_is_accepted_with_a_warning(north):
    add_account(north, "Ann", "editor")
    add_account(north, "Vera", "viewer")
    ann = logged_in(app_of(north), "Ann")
    for name, warning in [("bne", "bne has no account on North"), ("vera", "vera may only read North")]:
        assert f"assigned to {name}. {warning}" in words(act(ann, "assigned", STOPPED, assignee=name))
    assert "assigned to ann.</p>" in act(ann, "assigned", STOPPED, assignee="ann").text


def test_a_stop_that_is_over_has_an_end_and_no_loss_so_far(stopping_farm):
    client = client_of(stopping_farm)
    page = words(client.get(f"/farms/stopping/matters/{short_stop(stopping_farm)}"))
    assert re.search(r"From 2014-01-21 \S+ \w+ To 2014-01-21", page) and "so far" not in page


def test_a_short_stop_that_is_over_is_open_while_it_is_assigned(north):
    client, title = client_of(north), "R80736 · Stopped in wind"
    address = f"/farms/north/matters/{short_stop(north)}"
    (matter,) = re.findall(r'name="matter" value="([^"]+)"', client.get(address).text)
    send(client, address, address, action="assigned", assignee="Ann", matter=matter)
    assert titles(client.get("/")) == [STOPPED, TRIPPING, title]
    assert title not in titles(act(client, "unassigned", title))
    assert title in titles(client.get("/?show=ended"))


def test_an_acknowledged_matter_that_has_ended_stays_for_a_week(odd):
    client, folder = client_of(odd), FarmFolder.at(odd)
    (title,) = [title for title in titles(client.get("/?show=ended&kind=incident")) if MENDED in title]
    act(client, "acknowledged", title, on="/?show=ended")
    assert title in titles(page := client.get("/")) and "listed until" in page.text
    matter, day = farm_queue(folder).matters.by_member[entries(odd)[0].incident], entries(odd)[0].time.date()
    assert ["open" in matter.views(None, day + timedelta(days=days)) for days in (7, 8)] == [True, False]


def test_an_event_shows_its_members_states_and_its_dismissed_part_apart(odd):
    alter_tables(odd, "UPDATE incidents SET event_id = 'eaaaaa' WHERE end_day IS NULL")
    ids = dict(query(odd, "SELECT turbine, incident_id FROM incidents WHERE end_day IS NULL"))
    client, folder = client_of(odd), FarmFolder.at(odd)
    append_actions(folder, [ids[WEAK]], "acknowledged")
    assert "1 acknowledged 1 new" in words(client.get("/?show=new"))
    assert len(ticks(client.get("/farms/odd/matters/eaaaaa"))) == 2
    append_actions(folder, [ids[WEAK]], "dismissed")
    (other,) = titles(client.get("/farms/odd/matters/eaaaaa"))
    assert other.startswith(WEAK) and titles(client.get("/?show=dismissed")) == [other]


def test_a_spell_of_unusable_rows_is_listed_without_a_checkbox(north):
    settings = yaml.safe_load((north / "farm.yaml").read_text())
    (north / "farm.yaml").write_text(yaml.safe_dump(settings | {"end": None}))
    frozen = "operating_state = 'unknown', reject_reason = 'frozen'"
    alter_tables(north, f"UPDATE cleaned_bins SET {frozen} WHERE turbine = 'R80736'")
    client, title = client_of(north), "R80736 · No usable rows"
    assert title in titles(page := client.get("/")) and title not in ticks(page)
    assert "cannot be judged" in client.get("/farms/north/turbine?name=R80736").text


def test_one_farm_s_refusal_records_nothing_anywhere_and_keeps_the_form(north, odd):
    client = client_of(odd, north)
    loss = next(title for title in titles(client.get("/")) if title.startswith(WORST))
    page = act(client, "repaired", loss, STOPPED, repaired_on="2014-05-20", note="Long <text>")
    assert page.status_code == 400 and "before the fault began" in page.text
    assert f"Nothing was recorded. {STOPPED}: A repair" in page.text and entries(north) == entries(odd) == []
    assert ">Long &lt;text&gt;</textarea>" in page.text and 'value="2014-05-20"' in page.text
    assert page.text.count(" checked>") == 2
    assert "2 matters: repaired" in act(client, "repaired", loss, STOPPED, repaired_on="2014-05-30").text
    assert (len(entries(odd)), len(entries(north))) == (1, 2)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"action": "acknowledged", "matter": []}, "Tick at least one"),
        ({"action": "assigned", "due": "2030-01-01"}, f"{STOPPED}: It has no assignee"),
        ({"action": "assigned"}, "Fill in the name"),
        ({"action": "acknowledged", "assignee": "Ann", "due": "0027-01-09"}, "year of 0027-01-09 cannot be"),
        ({"action": "unassigned", "assignee": "Ann"}, "empty Assign to"),
        ({"action": "note", "repaired_on": "2014-05-30", "offered_day": "2014-06-01"}, "Press Record repair"),
        ({"action": "assigned", "assignee": "Ann", "due": "soon"}, "is not a date"),
        ({"action": "repaired"}, "Fill in the day"),
        ({"action": "acknowledged", "matter": "stopping 0 s00000000"}, "no longer among"),
        ({"action": "acknowledged", "matter": "north"}, "damaged"),
        ({"action": "paint"}, "is no action"),
    ],
)
def test_a_slip_is_refused_with_a_sentence_and_the_note(stopping_farm, fields, reason):
    client = client_of(stopping_farm)
    page = send(client, "/", "/", **{"matter": ticks(client.get("/"))[STOPPED], "note": "Mine"} | fields)
    assert page.status_code == 400 and reason in page.text and ">Mine</textarea>" in page.text
    assert entries(stopping_farm) == []


def test_two_people_on_one_matter_both_stand_and_the_second_is_told(north):
    client = client_of(north)
    loaded = ticks(client.get("/"))
    append_actions(FarmFolder.at(north), loaded[STOPPED].split()[2:], "note", note="On site", author="Bo")
    assert "Since you" not in send(client, "/", "/", action="acknowledged", matter=loaded[TRIPPING]).text
    page = send(client, "/", "/", action="acknowledged", matter=loaded[STOPPED])
    assert f"Bo also recorded on {STOPPED}" in words(page)
    history = words(client.get(f"/farms/north/matters/{loaded[STOPPED].split()[-1]}")).split("History")[1]
    assert history.count("Acknowledged on R80711, R80721") == history.count("On site") == 1


def test_a_viewer_sees_no_controls_and_cannot_act_through_another_farm(north, odd):
    add_account(north, "Ann", "viewer")
    add_account(odd, "Ann", "editor")
    ann = logged_in(app_of(north, odd), "Ann")
    page = ann.get("/")
    assert STOPPED in titles(page) and STOPPED not in ticks(page)
    matters = [next(iter(ticks(page).values())), f"north 0 {short_stop(north)}"]
    assert send(ann, "/", "/", action="acknowledged", matter=matters).status_code == 403
    assert entries(north) == entries(odd) == []
    for address in (f"matters/{short_stop(north)}", "turbine?name=R80736"):
        assert "<textarea" not in ann.get(f"/farms/north/{address}").text


def test_a_broken_farm_is_named_and_an_empty_list_is_no_all_clear(stopping_farm, tmp_path):
    (broken := tmp_path / "broken").mkdir()
    (broken / "farm.yaml").write_text("name: [")
    client = client_of(stopping_farm, broken)
    assert titles(page := client.get("/")) == [STOPPED, TRIPPING]
    assert "MWh a day, without broken" in words(page) and "not valid YAML" in page.text
    assert "does not mean that all is well" in client.get("/?farm=broken").text


def test_a_typo_in_the_settings_is_not_taken_for_the_end_of_a_farm_s_matters(north, odd):
    client, link = client_of(north, odd), f"/find?farm=North&matter={short_stop(north)}"
    (north / "farm.yaml").write_text((north / "farm.yaml").read_text() + "prize: [")
    queue, found, matter = map(client.get, ["/", link, f"/farms/north/matters/{short_stop(north)}"])
    assert "The farm's matters are left out" in words(queue) and "are behind farm.yaml" not in queue.text
    assert "north cannot be searched" in found.text and "may have removed" not in found.text
    for page in (queue, found, matter):
        assert "north/farm.yaml, line" in page.text and str(north) not in page.text


def test_an_alert_s_link_to_another_s_farm_blames_no_correction(north, odd):
    add_account(odd, "Otto", "editor")
    page = logged_in(app_of(north, odd), "Otto").get(f"/find?farm=North&matter={short_stop(north)}")
    assert page.status_code == 404 and "No farm that is open to you has the name 'North'" in words(page)


def test_an_entry_that_a_hand_edit_broke_is_named_on_every_screen(north):
    act(client := client_of(north), "assigned", TRIPPING, assignee="Otto")
    journal = journal_path(FarmFolder.at(north))
    journal.write_text(journal.read_text().replace("Otto", "Otto: site"))
    for address in ("/", f"/farms/north/matters/{short_stop(north)}", "/farms/north/timeline"):
        assert "the journal has 1 mistake. journal.yaml, line" in client.get(address).text


def test_all_farms_share_their_tabs_and_one_line_while_they_catch_up(north, odd):
    client = client_of(north, odd)
    page = act(client, "acknowledged", *ticks(client.get("/")))
    assert entries(north) and entries(odd) and page.text.count("catching up") == 1
    header = page.text.partition("</header>")[0]
    assert all(
        f'"/farms/{farm}/{tab}"' in header for farm in ("north", "odd") for tab in ("explorer", "month")
    )
    assert '<a href="/farms/odd/month">Month</a>' in client.get("/?farm=odd").text


@pytest.mark.parametrize(
    ("address", "typed"),
    [
        ("/?show=new", {"note": "A & <b>", "assignee": "Bo", "due": "2030-01-09"}),
        ("/farms/north/turbine?name=R80736", {"note": "A & <b>"}),
        ("/farms/north/timeline", {"note": "A & <b>", "start": "2014-01-21 13:10"}),
        ("/farms/north/month?period=2014-04", {"comment": "A & <b>"}),
    ],
)
def test_a_login_fills_in_the_form_that_was_refused_for_want_of_it(north, address, typed):
    stopped = ticks(client_of(north).get("/"))[STOPPED]
    add_account(north, "Ann", "editor")
    client = client_on(app_of(north))
    page = client.post(address, data={"matter": stopped, **typed}, headers={"Referer": address})
    for password in ("a slip", PASSWORD):
        hidden = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text)
        fields = {name: html.unescape(value) for name, value in hidden}
        page = client.post("/login", data={"name": "Ann", "password": password, **fields})
    assert "Nothing is recorded yet. Your form" in page.text and entries(north) == []
    assert all(html.escape(value) in page.text for value in typed.values())
    assert page.text.count(f'{STOPPED}" checked>') == ("assignee" in typed)
    assert "A &amp;" not in client.get(address).text


def test_a_stop_s_history_has_the_allocations_over_its_time(north):
    stop = short_stop(north)
    cli("allocate", north, "--stop", stop, "--category", "grid", "--note", "Line work")
    client = client_of(north)
    assert "Allocated as grid" in words(client.get(f"/farms/north/matters/{stop}"))
    assert "Line work" not in client.get(f"/farms/north/matters/{ticks(client.get('/'))[STOPPED][-9:]}").text


def test_the_parts_of_a_past_standstill_are_one_matter(north):
    stop = short_stop(north)
    span = ("--from", "2014-01-21 13:10", "--to", "2014-01-21 15:00", "--turbine", "R80736")
    cli("allocate", north, *span, "--category", "grid")
    client, address = client_of(north), f"/farms/north/matters/{stop}"
    parts = list(ticks(client.get(address)).values())
    page = send(client, address, address, action="acknowledged", matter=parts)
    assert len(parts) == len(entries(north)) - 1 >= 2 and "Stopped in wind: acknowledged" in page.text


def test_a_stop_is_found_by_its_former_id(north):
    stop = short_stop(north)
    append_actions(FarmFolder.at(north), [stop], "note", note="Seen")
    alter_tables(north, f"UPDATE outages SET outage_id = 's12345678' WHERE outage_id = '{stop}'")
    append_actions(FarmFolder.at(north), ["s12345678"], "acknowledged")
    page = client_of(north).get(f"/farms/north/matters/{stop}")
    assert "s12345678" in page.text and "Seen" in page.text


def test_a_turbine_of_any_name_is_reached_from_the_queue_and_takes_notes(odd):
    client, address = client_of(odd), f"/farms/odd/turbine?{urlencode({'name': WORST})}"
    assert address in client.get("/?show=overdue").text
    page = send(client, address, address, note="Track is flooded")
    assert page.url.params["name"] == WORST and "Track is flooded" in page.text and "<img" not in page.text
    assert page.text.count("<textarea") == 1
    assert [(entry.turbine, entry.note) for entry in entries(odd)] == [(WORST, "Track is flooded")]


def test_wrong_addresses_get_a_sentence(stopping_farm):
    client = client_of(stopping_farm)
    for address in ("/farms/stopping/matters/nothing", "/farms/stopping/turbine", "/find?matter=%00"):
        assert (page := client.get(address)).status_code == 404 and " no " in words(page)
    assert client.get("/?show=all").status_code == 400
    assert titles(client.get("/?page=x")) == titles(client.get("/?page=99")) == [STOPPED, TRIPPING]


def test_alerts_lead_to_their_matter_also_where_folders_share_a_name(north, odd, tmp_path):
    folder = FarmFolder.at(north)
    farm = folder.settings()
    with warehouse.reading(folder) as tables:
        stops = *read_outages(tables, date.min), read_newest_rows(tables)
        alerts = messages_from(folder, farm, announce_stops, *stops)
        alerts += messages_from(folder, farm, announce_month, tables)
    client = client_of(shutil.move(odd, tmp_path / "other" / "north"), north)
    pages = {alert.kind: client.get(alert.facts["workbench_link"]) for alert in alerts}
    assert "/matters/" in pages["stopped"].url.path and len(ticks(pages["stopped"])) == 2
    assert titles(pages["tripping"])[0] == TRIPPING
    assert pages["monthly"].url.path.endswith("/month") and pages["monthly"].url.params["period"] == "2014-05"
    assert titles(client.get("/find?farm=North")) == [STOPPED, TRIPPING]
    assert all(f"Workbench: {alert.facts['workbench_link']}\nReport: " in alert.body for alert in alerts)


@pytest.mark.system
def test_the_morning_in_a_browser(north, screen):
    with served(app_of(north)) as address:
        screen.goto(address)
        screen.get_by_label("Select all").check()
        screen.get_by_label("Note, which").fill("Called the service team")
        screen.get_by_label("Assign to").fill("Ann")
        screen.get_by_label("Due").fill("2014-06-02")
        screen.get_by_role("button", name="Assign", exact=True).dblclick()
        expect(screen.get_by_role("status").first).to_contain_text("2 matters: assigned to Ann")
        assert len(entries(north)) == 3
        screen.get_by_role("link", name="Overdue 2").click()
        assert screen.evaluate("document.documentElement.scrollWidth <= innerWidth")
        screen.get_by_role("link", name=STOPPED).click()
        screen.get_by_label("Select R80721").uncheck()
        screen.get_by_role("button", name="Record repair").click()
        expect(screen.locator(".history li").first).to_contain_text("on R80711")
        expect(screen.locator(".history li").last).to_contain_text("Called the service team")
        assert screen.evaluate("document.documentElement.scrollWidth <= innerWidth")
        screen.get_by_label("Assign to").fill("Bo")
        screen.keyboard.press("Enter")
        expect(screen.locator(".history li").first).to_contain_text("Assigned to Bo")
