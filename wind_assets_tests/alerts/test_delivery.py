"""The queues: order, retries and giving up, against a real webhook."""

import logging
import sqlite3
from contextlib import closing

from wind_assets.alerts import outbox
from wind_assets.alerts.announcer import Alert, announcing
from wind_assets.alerts.delivery import deliver
from wind_assets.alerts.outbox import given_up_alerts, read_messages
from wind_assets.files import sql
from wind_assets.wording.alerts import AlertText
from wind_assets_tests.alerts.conftest import farm_with, headlines, post
from wind_assets_tests.alerts.receivers import Receiver
from wind_assets_tests.farms import cli, write_settings
from wind_assets_tests.stand_ins import SECRET


def down(fields):
    return 503


def up(fields):
    return 200


def test_a_dead_channel_neither_blocks_nor_repeats_the_others_and_catches_up(folder, webhook, caplog):
    caplog.set_level(logging.DEBUG)
    with Receiver() as dead:
        dead.answer, farm = down, farm_with(dead.url, f"nonsense://{SECRET}", webhook.url)
        post(folder, farm, "first", "second")
        problems = deliver(folder, farm) + deliver(folder, farm)
        assert len(problems) == 4 and headlines(webhook.titles) == ["first", "second"]

        dead.answer = up
        deliver(folder, farm)
    assert headlines(dead.titles) == headlines(webhook.titles) == ["first", "second"]
    assert SECRET not in "".join(problems) + caplog.text
    assert SECRET.encode() not in (folder.state / "alerts.sqlite").read_bytes()


def test_the_sensor_s_retries_wait_longer_each_time(folder, webhook, clock):
    webhook.answer, farm = down, farm_with(webhook.url)
    post(folder, farm, "its follow-up", follows=post(folder, farm, "first"))
    tried = []
    for second in range(0, 240, 15):
        tried += [second] * len(deliver(folder, farm, backs_off=True))
        clock.move(seconds=15)
    assert tried == [0, 30, 90, 210] and webhook.refused == 4


def test_an_ending_waits_behind_a_failed_update_and_does_not_hasten_its_retries(folder, webhook, clock):
    webhook.answer, farm = lambda fields: 503 if fields["kind"] == "worse" else 200, farm_with(webhook.url)
    opening = post(folder, farm, "opening")
    with announcing(folder, farm) as announcer:
        for kind in ("worse", "cleared"):
            announcer.post(Alert(kind, AlertText(kind, ["Text."])), about=[opening])
    for _ in range(3):
        deliver(folder, farm, backs_off=True)
    assert headlines(webhook.titles) == ["opening"] and webhook.refused == 1

    webhook.answer = up
    clock.move(seconds=30)
    deliver(folder, farm, backs_off=True)
    assert headlines(webhook.titles) == ["opening", "worse", "cleared"]


def test_an_old_outbox_takes_every_step_to_the_present_version(folder, monkeypatch):
    folder.state.mkdir()
    with closing(sqlite3.connect(folder.state / "alerts.sqlite")) as old:
        old.executescript(
            "CREATE TABLE messages (id); CREATE TABLE deliveries (message); "
            "INSERT INTO messages VALUES (7); PRAGMA user_version = 1;"
        )
    future = {
        f"alerts/outbox_from_version_{outbox._VERSION}": "ALTER TABLE messages ADD later DEFAULT 'new';"
    }
    monkeypatch.setattr(outbox, "_VERSION", outbox._VERSION + 1)
    monkeypatch.setattr(outbox, "sql", lambda name: future.get(name) or sql(name))
    for opened in (outbox.reading, outbox.writing, outbox.writing):
        with opened(folder) as connection:
            assert connection.execute("SELECT id, facts, later FROM messages").fetchall() == [
                (7, "{}", "new")
            ]


def test_after_an_outage_of_days_messages_arrive_in_order(folder, webhook, clock):
    webhook.answer, farm = down, farm_with(webhook.url)
    post(folder, farm, "first")
    for _ in range(30):
        deliver(folder, farm)
        clock.move(hours=4)
    webhook.answer = up
    post(folder, farm, "second")
    deliver(folder, farm, backs_off=True)
    assert headlines(webhook.titles) == ["first", "second"]


def test_a_refused_message_holds_up_only_its_follow_up_and_is_given_up_visibly(folder, webhook):
    webhook.answer = lambda fields: 400 if "refused" in fields["title"] else 200
    write_settings(folder.root, alerts={"urls": [webhook.url]})
    farm = folder.settings()
    post(folder, farm, "follow-up", follows=post(folder, farm, "refused"))
    post(folder, farm, "other")
    deliver(folder, farm)
    assert headlines(webhook.titles) == ["other"]

    problems = [line for _ in range(15) for line in deliver(folder, farm)]
    assert webhook.refused == 10 and "'Small farm: refused' is given up" in problems[-1]
    assert headlines(webhook.titles) == ["other", "follow-up"]
    (given_up,) = given_up_alerts(folder)
    assert given_up["title"] == "Small farm: refused" and "refused the message" in given_up["problem"]

    assert "will be tried again" in cli("alerts", folder.root, "--retry", code=1)
    webhook.answer = up
    cli("alerts", folder.root, "--retry")
    assert headlines(webhook.titles) == ["other", "follow-up", "refused"] and given_up_alerts(folder) == []


def test_a_channel_that_stays_down_is_given_up_after_a_week(folder, webhook, clock):
    webhook.answer, farm, shown = down, farm_with(webhook.url), []
    post(folder, farm, "first")
    for day in range(30):
        deliver(folder, farm)
        shown += [day] * len(given_up_alerts(folder))
        clock.move(days=1)
    assert webhook.refused == 9 and shown == list(range(8, 23))


def test_the_queue_of_a_url_that_was_removed_is_closed(folder, webhook, clock):
    both = farm_with(webhook.url, "mistyped")
    post(folder, both, "first")
    deliver(folder, both)
    clock.move(days=9)
    deliver(folder, farm_with(webhook.url))
    assert [each["problem"] for each in given_up_alerts(folder)] == ["This URL is no longer set."]


def test_a_message_from_a_shell_without_the_service_s_url_still_reaches_it(folder, webhook):
    service = farm_with(webhook.url)
    deliver(folder, service)
    post(folder, farm_with(), "from a shell")
    deliver(folder, service)
    assert headlines(webhook.titles) == ["from a shell"]


def test_a_corrected_url_gets_what_never_arrived_and_nothing_else(folder, webhook):
    post(folder, farm_with(), "over before any URL was set")
    post(folder, farm_with("mistyped"), "stranded")
    for _ in range(10):
        deliver(folder, farm_with("mistyped"))
    assert given_up_alerts(folder)
    deliver(folder, farm_with(webhook.url))
    deliver(folder, farm_with(f"{webhook.url}/another"))
    assert headlines(webhook.titles) == ["stranded"] and not given_up_alerts(folder)


def test_the_test_message_takes_the_real_path_once(folder, webhook):
    write_settings(folder.root)
    assert "alerts.urls" in cli("alerts", folder.root, "--test", code=1)
    write_settings(folder.root, alerts={"urls": [webhook.url, f"nonsense://{SECRET}"]})
    output = cli("alerts", folder.root, "--test", code=1)
    assert "URL 2 (url-" in output and SECRET not in output
    assert deliver(folder, folder.settings()) == given_up_alerts(folder) == []
    assert (
        webhook.titles == [message.title for message in read_messages(folder)] == ["Small farm: test message"]
    )

    (folder.state / "alerts.sqlite").write_text("damaged" * 100)
    assert "alerts.sqlite" in cli("alerts", folder.root, "--test", code=1) and len(webhook.titles) == 1
