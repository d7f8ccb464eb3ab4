"""Delivery to a real webhook and a real SMTP server."""

import json
import logging
from datetime import timedelta

import pytest

from wind_assets.alerts import outbox
from wind_assets.alerts.delivery import deliver
from wind_assets.alerts.silence import utc_now
from wind_assets.alerts.watch import note_failure, note_success
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets_tests.farms import (
    FAULTY,
    SETTINGS,
    cli,
    make_farm,
    sample_rows,
    small_rows,
    write_rows,
    write_settings,
)
from wind_assets_tests.services import SECRET, Webhook, smtp_server


@pytest.fixture
def webhook():
    with Webhook() as server:
        yield server


def farm_with(*urls, **changes):
    return Farm.model_validate(SETTINGS | {"alerts": {"urls": urls}} | changes)


def post(folder, farm, *texts):
    for text in texts:
        note_failure(folder, farm, text)
        note_success(folder)


def first_lines(webhook):
    return [message["message"].splitlines()[0] for message in webhook.received]


def test_a_dead_channel_neither_blocks_nor_repeats_the_others_and_catches_up(tmp_path, webhook, caplog):
    caplog.set_level(logging.DEBUG)
    with Webhook() as dead:
        dead.down = True
        folder, farm = FarmFolder.at(tmp_path), farm_with(dead.url, f"nonsense://{SECRET}", webhook.url)
        post(folder, farm, "first", "second")
        failures = deliver(folder, farm) + deliver(folder, farm)
        assert len(failures) == 4 and first_lines(webhook) == ["first", "second"]

        dead.down = False
        deliver(folder, farm)
    assert first_lines(dead) == first_lines(webhook) == ["first", "second"]
    assert SECRET not in "".join(failures) + caplog.text


def test_the_sensor_s_retries_wait_longer_each_time(tmp_path, webhook, monkeypatch):
    webhook.down = True
    folder, farm, start = FarmFolder.at(tmp_path), farm_with(webhook.url), utc_now().replace(microsecond=0)
    post(folder, farm, "first")
    tried = []
    for second in range(0, 240, 15):
        monkeypatch.setattr(outbox, "utc_now", lambda second=second: start + timedelta(seconds=second))
        tried += [second] * len(deliver(folder, farm, patient=True))
    assert tried == [0, 30, 90, 210] and webhook.refused == 4


def test_after_a_long_outage_messages_still_arrive_in_order(tmp_path, webhook):
    folder, farm = FarmFolder.at(tmp_path), farm_with(webhook.url)
    webhook.down = True
    post(folder, farm, "first")
    for _ in range(8):
        deliver(folder, farm)
    webhook.down = False
    post(folder, farm, "second")
    deliver(folder, farm, patient=True)
    assert first_lines(webhook) != ["second"]
    deliver(folder, farm)
    assert first_lines(webhook) == ["first", "second"]


def test_a_message_from_a_shell_without_the_service_s_url_still_reaches_it(tmp_path, webhook):
    folder, service = FarmFolder.at(tmp_path), farm_with(webhook.url)
    deliver(folder, service)
    post(folder, farm_with(), "from a shell")
    deliver(folder, service)
    assert first_lines(webhook) == ["from a shell"]


def test_one_turbine_s_missing_rows_neither_clear_nor_repeat_its_incident(finished_farm, webhook):
    write_settings(finished_farm, alerts={"urls": [webhook.url]})
    may = small_rows().query("timestamp >= '2014-05-01'")
    for rows in (may, may[may["turbine"] != FAULTY], may):
        write_rows(finished_farm, rows)
        cli("run", finished_farm)
    assert len(webhook.titles) == 1


def test_run_reports_a_broken_farm_yaml(finished_farm, webhook):
    write_settings(finished_farm, alerts={"urls": [webhook.url]}, prise=3)
    cli("run", finished_farm, code=1)
    assert webhook.titles == ["Small farm: a run failed"]
    assert "Did you mean 'price'?" in webhook.received[0]["message"]


def test_a_corrected_url_gets_what_never_arrived_and_nothing_else(tmp_path, webhook):
    folder = FarmFolder.at(tmp_path)
    post(folder, farm_with(), "over before any URL was set")
    post(folder, farm_with("mistyped"), "stranded")
    deliver(folder, farm_with(webhook.url))
    deliver(folder, farm_with(f"{webhook.url}/another"))
    assert first_lines(webhook) == ["stranded"]


def test_names_stay_text_in_an_e_mail(tmp_path):
    with smtp_server() as mailbox:
        folder, farm = FarmFolder.at(tmp_path), farm_with(mailbox.url, name="Süd\nBcc: x@example.org")
        post(folder, farm, "<b>T1</b> & T2")
        assert deliver(folder, farm) == []
    (mail,) = mailbox.received
    assert mail["Subject"] == "Süd Bcc: x@example.org: a run failed" and mail["Bcc"] is None
    assert mail.get_content_type() == "text/plain" and "<b>T1</b> & T2" in mail.get_content()


def test_run_sends_an_open_incident_once_and_it_can_be_queried(finished_farm, webhook, monkeypatch):
    assert "not sent: no URL is set" in cli("status", finished_farm)
    monkeypatch.setenv("WIND_ASSETS_ALERT_URLS", webhook.url)
    webhook.down = True
    assert "will be tried again" in cli("run", finished_farm)

    webhook.down = False
    output = cli("run", finished_farm)
    write_settings(finished_farm, method={"drift": 0.02})
    output += cli("run", finished_farm) + cli("alerts", finished_farm)

    (title,) = webhook.titles
    _, message = json.loads(cli("alerts", finished_farm, "--json"))
    assert FAULTY in title and title == message["title"] and SECRET not in output
    assert [(each["attempts"], bool(each["sent_at"])) for each in message["deliveries"]] == [(2, True)]


def test_a_silent_turbine_and_a_bad_file_are_each_told_once(tmp_path, webhook):
    rows = sample_rows(last="2014-01-10", turbines=["R80711", FAULTY])
    rows = rows[(rows["turbine"] != FAULTY) | (rows["timestamp"] < "2014-01-06")]
    rows["timestamp"] += utc_now().replace(minute=0, second=0, microsecond=0) - rows["timestamp"].max()
    start = rows["timestamp"].min().date()
    reference = {"start": start, "end": "2199-01-01"}
    make_farm(tmp_path, rows, start=start, end=None, reference=reference, alerts={"urls": [webhook.url]})
    (tmp_path / "scada" / "broken.parquet").write_text("PAR1 and nothing more")
    for _ in range(2):
        cli("run", tmp_path, code=1)
    assert webhook.titles == [
        "Small farm: a file was set aside",
        f"Small farm: data has stopped for {FAULTY}",
    ]
    assert "broken.parquet" in webhook.received[0]["message"]


def test_the_test_message(tmp_path, webhook):
    write_settings(tmp_path)
    assert "alerts.urls" in cli("alerts", tmp_path, "--test", code=1)
    write_settings(tmp_path, alerts={"urls": [webhook.url, f"nonsense://{SECRET}"]})
    output = cli("alerts", tmp_path, "--test", code=1)
    assert webhook.titles == ["Small farm: test message"]
    assert "URL 2 (nonsense-" in output and SECRET not in output
