"""An engineer only drops files into a folder and reads messages."""

import pytest

from wind_assets_tests.dagster_ui import running_ui
from wind_assets_tests.farms import FAULTY, assert_same_tables, cli, small_rows, write_rows, write_settings
from wind_assets_tests.stand_ins import SECRET, Webhook, smtp_server, wait_until

pytestmark = pytest.mark.system


def test_a_dropped_file_with_a_fault_sends_exactly_one_message(tmp_path, clean_farm):
    farm, rows = tmp_path / "farm", small_rows()
    with Webhook() as webhook, smtp_server() as mailbox:
        alerts = {"urls": [webhook.url, mailbox.url]}
        write_settings(farm, alerts=alerts, end="2014-04-30")
        write_rows(farm, rows[rows["timestamp"] < "2014-05-01"])
        with running_ui(farm) as ui:
            ui.wait_for_tick("scada_sensor", "up to date")
            assert webhook.received == []

            # The new month is beyond the partitions that Dagster has loaded.
            write_settings(farm, alerts=alerts)
            write_rows(farm, rows[rows["timestamp"] >= "2014-05-01"])
            wait_until(lambda: webhook.received and mailbox.received, 300, "the alert")
            ui.wait_for_tick("scada_sensor", "up to date")
            cli("run", farm)
            ui.wait_for_tick("alert_sensor", "No new alerts")
            assert {run["status"] for run in ui.runs()} == {"SUCCESS"}

    assert_same_tables(farm, clean_farm)
    ((message,), (mail,)) = webhook.received, mailbox.received
    assert FAULTY in message["title"] and "MWh" in message["message"]
    assert mail["Subject"] == message["title"]
    written = [tmp_path / "ui.log", *(farm / ".wind-assets").rglob("*"), *(farm / "report").rglob("*")]
    assert [path for path in written if path.is_file() and SECRET.encode() in path.read_bytes()] == []
