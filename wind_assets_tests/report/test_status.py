"""What `status` and the pages' text say of stops, energy, findings, the journal and notices."""

import sqlite3
from contextlib import closing
from datetime import datetime, timedelta
from itertools import product

import pytest

from wind_assets.alerts.outbox import timestamp
from wind_assets.alerts.watch import note_changes
from wind_assets.farm.folder import FarmFolder
from wind_assets.report.links import turbine_page
from wind_assets.services.journal import record_entry
from wind_assets.wording.energy import LOSSES
from wind_assets_tests.farms import FAULTY, TURBINES, cli, query, sample_rows, write_settings
from wind_assets_tests.report.farms import (
    HEALTHY,
    MESSAGE,
    NAMES,
    QUIET_AT_NIGHT,
    REPAIRED,
    STOPPED,
    WEAK,
    WORST,
    Page,
    alter_tables,
    build,
    publish_results,
    status_of,
)
from wind_assets_tests.stand_ins import Webhook


def texts_of(root, turbine):
    """The terminal's, the fleet page's and the turbine page's."""
    build(root)
    pages = [Page(root / "report" / name) for name in ("index.html", turbine_page(turbine))]
    assert not {"i", "img"}.intersection(pages[0].tags + pages[1].tags)
    return [cli("status", root), *(page.text for page in pages)]


def test_a_turbine_stopped_in_wind_needs_attention_with_its_cost(busy_farm):
    (stop,) = status_of(busy_farm)["needs_attention"]
    untouched = sample_rows("2014-05-21", turbines=[STOPPED])["power_kw"].sum() / 6000
    assert (stop["kind"], stop["turbines"]) == ("stopped", [STOPPED])
    assert stop["lost_energy_mwh"] == pytest.approx(untouched, rel=0.15)
    assert stop["mwh_per_day"] == pytest.approx(untouched / 11, rel=0.15)
    terminal, fleet, turbine = texts_of(busy_farm, STOPPED)
    assert "STOPPED" in terminal
    assert "1 of 4 turbines needs attention" in fleet
    assert "Needs attention" in turbine
    for text in (terminal, fleet, turbine):
        assert MESSAGE in text
        assert f"{50 * stop['lost_energy_mwh']:,.0f} GBP" in text


def test_the_terminal_and_the_page_round_a_weeks_performance_alike(finished_farm):
    alter_tables(finished_farm, "UPDATE daily_alarms SET performance_ratio = 1.01946")
    terminal, fleet, _ = texts_of(finished_farm, FAULTY)
    assert terminal.count("101.9%") == fleet.count("101.9%") == len(TURBINES)


def test_the_account_adds_up_and_holds_the_incidents_own_figure(busy_farm):
    energy = status_of(busy_farm)["energy"]
    for account in energy.values():
        lines = [account[name] for name in (*LOSSES, "produced_mwh")]
        assert sum(lines) == pytest.approx(account["potential_mwh"])
    ((lost,),) = query(busy_farm, "SELECT sum(lost_energy_mwh) FROM incidents")
    days = "daily_energy JOIN incidents USING (turbine) WHERE day BETWEEN onset AND coalesce(end_day, day)"
    ((derated,),) = query(busy_farm, f"SELECT sum(derated_mwh) FROM {days}")
    assert energy["all"]["incident_mwh"] + derated == pytest.approx(lost, abs=0.1)
    assert energy["all"]["mode_mwh"] > 10
    may = energy["last_30_days"]
    assert (may["first_day"], may["data_hours"] + may["no_data_hours"]) == ("2014-05-02", pytest.approx(2880))
    assert may["no_data_hours"] >= 9 * 24
    assert may["time_availability"] == pytest.approx(1 - 11 * 24 / may["data_hours"], abs=0.02)
    assert f"{energy['all']['stopped_mwh']:,.1f}" in cli("status", busy_farm).partition("- Stopped")[2][:60]


def test_a_mode_that_was_not_declared_is_said(busy_farm):
    (mode,) = status_of(busy_farm)["recognised_modes"]
    assert mode["turbines"] == [QUIET_AT_NIGHT]
    assert all(mode["sentence"] in text for text in texts_of(busy_farm, QUIET_AT_NIGHT))


def test_a_repair_is_shown_with_its_result_and_its_note(busy_farm):
    ((message,),) = query(busy_farm, "SELECT message FROM repairs")
    texts = texts_of(busy_farm, REPAIRED)
    assert all(message in text for text in texts)
    assert "Repaired on 27 Apr 2014. <i>New</i> vane" in texts[2]


def test_a_misspelt_turbine_is_noticed_once(busy_farm):
    terminal, fleet, _ = texts_of(busy_farm, STOPPED)
    assert terminal.count("turbine 'R8O711', which is not in the data") == 1
    assert "turbine 'R8O711', which is not in the data" in fleet


def test_a_dismissed_incident_stays_on_record_and_leaves_attention_and_totals(farm):
    publish_results(farm)
    before = status_of(farm)
    worst = before["open_incidents"][0]
    record_entry(FarmFolder.at(farm), worst["incident_id"], "dismissed", note="Known test")
    after = status_of(farm)
    assert after["up_to_date"]
    assert [item["turbine"] for item in after["needs_attention"] + after["open_incidents"]] == [WEAK, WEAK]
    assert [each["incident_id"] for each in after["dismissed_incidents"]] == [worst["incident_id"]]
    left = before["energy"]["all"]["incident_mwh"] - after["energy"]["all"]["incident_mwh"]
    assert left == pytest.approx(worst["lost_energy_mwh"], rel=0.1)
    terminal, fleet, turbine = texts_of(farm, WORST)
    assert "1 open, 1 past, 1 dismissed" in terminal
    assert "1 of 5 turbines needs attention" in fleet
    assert worst["incident_id"] in fleet.partition("Past and dismissed incidents")[2]
    assert "Alarm dismissed" in turbine
    assert "Known test" in turbine


def test_an_edited_journal_is_behind_until_published_and_a_vanished_incident_is_named(farm):
    publish_results(farm)
    assert status_of(farm)["up_to_date"]
    (farm / "journal.yaml").write_text("- {incident: gone42, action: acknowledged}\n", encoding="utf-8")
    assert not status_of(farm)["up_to_date"]
    assert "journal.yaml has changed" in Page(build(farm)).text
    record_entry(FarmFolder.at(farm), status_of(farm)["open_incidents"][0]["incident_id"], "acknowledged")
    terminal, fleet, _ = texts_of(farm, WORST)
    assert all("gone42" in text and "acknowledged" in text for text in (terminal, fleet))


def test_findings_are_shown_and_need_no_attention(farm):
    attention = status_of(farm)["needs_attention"]
    row = [WEAK, "clock_offset", "2014-02-03", "Its clock is <i>an hour</i> late."]
    alter_tables(farm, "INSERT INTO findings (turbine, kind, start_day, message) VALUES (?, ?, ?, ?)", row)
    assert all(row[3] in text for text in texts_of(farm, WEAK))
    assert status_of(farm)["needs_attention"] == attention


def test_incidents_that_share_an_event_read_as_one(farm):
    open_events = "SELECT event_id FROM incidents WHERE end_day IS NULL"
    alter_tables(farm, f"UPDATE ledger SET event_id = 'E1' WHERE event_id IN ({open_events})")
    alter_tables(farm, "UPDATE incidents SET event_id = 'E1', cause = 'farm_wide' WHERE end_day IS NULL")
    alter_tables(
        farm,
        "UPDATE ledger SET event_id = 'E1' WHERE event_id IS NOT NULL AND turbine IN (?, ?)",
        [WORST, WEAK],
    )
    status = status_of(farm)
    (event,), members = status["needs_attention"], status["open_incidents"]
    lost = [member["lost_energy_mwh"] for member in members]
    expected = sum(100 * member["lost_energy_mwh"] / member["loss_pct"] for member in members)
    assert (set(event["turbines"]), len(members)) == ({WORST, WEAK}, 2)
    assert event["onset"] == min(member["onset"] for member in members)
    assert (event["lost_energy_mwh"], event["loss_pct"]) == pytest.approx(
        (sum(lost), 100 * sum(lost) / expected)
    )
    terminal, fleet, turbine = texts_of(farm, WEAK)
    assert terminal.count("farm-wide loss since") == fleet.count("Next step") == 1
    assert "2 of 5 turbines need attention" in fleet
    assert f"Lost energy {min(lost):.1f} MWh" in turbine


def add_stops(root, turbines, starts, hours, *, last_is_open):
    rows = []
    for turbine, start in product(turbines, starts):
        end = None if last_is_open and start == starts[-1] else start + timedelta(hours=hours)
        rows.append([turbine, start, end, hours, hours, hours, start + timedelta(hours=hours)])
    columns = "turbine, start_time, end_time, hours, wind_hours, lost_energy_mwh, last_time"
    alter_tables(root, f"INSERT INTO outages ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?)", *rows)


def test_a_whole_farm_that_stops_is_one_entry(farm):
    add_stops(farm, NAMES, [datetime(2014, 5, 31, 10)], 14, last_is_open=True)
    (stop,) = [item for item in status_of(farm)["needs_attention"] if item["kind"] == "stopped"]
    assert (len(stop["turbines"]), stop["lost_energy_mwh"], stop["mwh_per_day"]) == (5, 70, 70)
    terminal, fleet, turbine = texts_of(farm, HEALTHY)
    assert "5 turbines: stopped in wind" in terminal
    assert "5 of 5 turbines need attention" in fleet
    assert "Lost energy 14.0 MWh" in turbine


def test_a_long_spell_of_trips_counts_from_its_beginning(farm):
    starts = [datetime(2014, 2, 1, 12) + timedelta(days=days) for days in range(1, 120, 2)]
    alter_tables(farm, "DELETE FROM outages")
    add_stops(farm, [HEALTHY], starts, 8, last_is_open=False)
    (trips,) = [item for item in status_of(farm)["needs_attention"] if item["kind"] == "tripping"]
    assert (trips["start"], trips["lost_energy_mwh"]) == (starts[0].isoformat(), 8 * len(starts))
    assert "TRIPPING" in cli("status", farm)


def test_an_alert_that_was_given_up_is_shown_with_its_remedy(farm):
    with Webhook() as webhook:
        write_settings(farm, alerts={"urls": [webhook.url]})
        folder = FarmFolder.at(farm)
        note_changes(folder, folder.settings())
    with closing(sqlite3.connect(folder.state / "alerts.sqlite")) as outbox, outbox:
        outbox.execute("UPDATE deliveries SET given_up_at = ?, problem = 'It was refused.'", [timestamp()])
    text = cli("status", farm)
    assert "given up for " in text
    assert "It was refused." in text.partition("Alerts given up:")[2].partition("--retry")[0]
    assert status_of(farm)["alerts_given_up"]
