"""Alerts from `wind-assets run`, on real results."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from wind_assets.alerts.delivery import deliver
from wind_assets.alerts.outbox import read_messages
from wind_assets.alerts.watch import note_changes
from wind_assets.farm.folder import FarmFolder
from wind_assets.ingest.catalog import scan
from wind_assets_tests.alerts.conftest import headlines
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import (
    FAULTY,
    TURBINES,
    cli,
    query,
    sample_rows,
    with_loss,
    write_rows,
    write_settings,
)
from wind_assets_tests.stand_ins import SECRET


@pytest.fixture
def quick_farm(finished_farm, monkeypatch):
    leave_out_dagster(monkeypatch)
    return finished_farm


def test_an_open_incident_is_sent_once_with_its_id_cost_link_and_chart(quick_farm, webhook, monkeypatch):
    assert "not sent: no URL is set" in cli("alerts", quick_farm)
    monkeypatch.setenv("WIND_ASSETS_ALERT_URLS", webhook.url)
    webhook.answer = lambda fields: 503
    assert "will be tried again" in cli("run", quick_farm)

    webhook.answer = lambda fields: 200
    output = cli("run", quick_farm) + cli("run", quick_farm) + cli("alerts", quick_farm)
    (alert,) = webhook.received
    _, message = json.loads(cli("alerts", quick_farm, "--json"))
    assert FAULTY in alert["title"] and alert["title"] == message["title"] and SECRET not in output
    assert [(each["attempts"], bool(each["sent_at"])) for each in message["deliveries"]] == [(2, True)]
    ((incident_id,),) = query(quick_farm, "SELECT incident_id FROM incidents WHERE end_day IS NULL")
    assert alert["incident_id"] == incident_id and incident_id in alert["message"]
    assert alert["attachments"][0]["mimetype"] == "image/png" and (quick_farm / alert["link"]).exists()
    # The injected loss is 30%, so what is lost is three sevenths of what was made.
    ((made,),) = query(
        quick_farm,
        f"SELECT sum(power_kw) / 6000 / 14 FROM raw_scada "
        f"WHERE turbine = '{FAULTY}' AND timestamp >= '2014-05-18'",
    )
    assert alert["lost_mwh_per_day"] == pytest.approx(made * 3 / 7, rel=0.25)


@pytest.mark.slow
def test_the_incident_is_sent_though_publishing_fails(finished_farm, webhook):
    write_settings(finished_farm, alerts={"urls": [webhook.url]})
    write_rows(finished_farm, with_loss(sample_rows("2014-05-01"), turbine=TURBINES[0]))
    (finished_farm / "warehouse.duckdb").unlink()
    (finished_farm / "warehouse.duckdb").mkdir()
    cli("run", finished_farm, code=1)
    assert [alert["kind"] for alert in webhook.received] == ["failure", "incident"]
    assert webhook.received[1]["turbines"] == [TURBINES[0]]

    (finished_farm / "warehouse.duckdb").rmdir()
    cli("run", finished_farm)
    assert headlines(webhook.titles[2:]) == ["results are up to date again"]


def test_a_new_reference_over_a_lasting_loss_gives_a_warning_and_no_success(quick_farm, webhook):
    write_settings(quick_farm, alerts={"urls": [webhook.url]})
    cli("run", quick_farm)
    turbines = {FAULTY: {"new_references": [{"start": "2014-05-10", "end": "2014-05-30"}]}}
    write_settings(quick_farm, alerts={"urls": [webhook.url]}, turbines=turbines)
    cli("run", quick_farm)
    told = [(alert["kind"], alert["type"]) for alert in webhook.received]
    assert told == [("incident", "warning"), ("new_reference", "info"), ("low_reference", "warning")]


def test_an_alert_that_is_given_up_shows_in_status(finished_farm, webhook):
    write_settings(finished_farm, alerts={"urls": [webhook.url]})
    folder, webhook.answer = FarmFolder.at(finished_farm), lambda fields: 404
    note_changes(folder, folder.settings())
    for _ in range(10):
        deliver(folder, folder.settings())
    (given_up,) = json.loads(cli("status", finished_farm, "--json"))["alerts_given_up"]
    assert FAULTY in given_up["title"] and given_up["problem"] in " ".join(
        cli("status", finished_farm).split()
    )


def test_a_broken_farm_yaml_is_reported_as_that(finished_farm, webhook):
    write_settings(finished_farm, alerts={"urls": [webhook.url]}, prise=3)
    cli("run", finished_farm, code=1)
    assert headlines(webhook.titles) == ["farm.yaml needs correcting"]
    assert "Did you mean 'price'?" in webhook.received[0]["message"]


def test_data_that_waits_to_be_read_has_not_stopped(finished_farm, clock):
    write_settings(finished_farm, end=None)
    folder, clock.time = FarmFolder.at(finished_farm), datetime(2014, 6, 4, tzinfo=UTC)
    write_rows(finished_farm, sample_rows("2014-06-01", "2014-06-03"))
    note_changes(folder, folder.settings())
    assert [message.kind for message in read_messages(folder)] == ["incident"]

    (folder.scada / "2014-06.parquet").unlink()
    scan(folder, folder.settings())
    note_changes(folder, folder.settings())
    assert headlines(read_messages(folder, after=1)) == ["data has stopped for 3 turbines"]


def test_alerts_can_follow_the_klf_chart(finished_farm):
    write_settings(finished_farm, alerts={"follow": "klf"})
    folder = FarmFolder.at(finished_farm)
    for _ in range(2):
        note_changes(folder, folder.settings())
    alerts = json.loads(cli("alerts", finished_farm, "--json"))[1:]
    (alert,) = [each for each in alerts if each["facts"]["turbines"] == [FAULTY]]
    in_alarm = query(finished_farm, "SELECT turbine FROM daily_alarms WHERE klf_alarm AND day = '2014-05-31'")
    assert len(alerts) == len(in_alarm)
    ((last_quiet_day,),) = query(
        finished_farm, f"SELECT max(day) FROM daily_alarms WHERE turbine = '{FAULTY}' AND NOT klf_alarm"
    )
    assert alert["title"] == f"Small farm: the KLF chart of {FAULTY} is in alarm"
    assert f"since {last_quiet_day + timedelta(days=1)}" in alert["body"]
