from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from wind_assets.alerts import outbox
from wind_assets.alerts.announcer import Alert, announcing
from wind_assets.alerts.outbox import read_messages
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.wording.alerts import AlertText
from wind_assets_tests.alerts.receivers import Receiver
from wind_assets_tests.farms import SETTINGS


def farm_with(*urls, **changes):
    alerts = {"urls": urls} | changes.pop("alerts", {})
    return Farm.model_validate(SETTINGS | {"alerts": alerts} | changes)


def post(folder, farm, *headlines, text="Text.", follows=None, **more):
    """Queue a message for each headline, and return the last one's id."""
    with announcing(folder, farm) as announcer:
        alerts = [Alert("incident", AlertText(headline, [text]), **more) for headline in headlines]
        return [announcer.post(alert, follows=follows) for alert in alerts][-1]


def messages_from(folder, farm, note, *arguments):
    """Those that `note(announcer, *arguments)` queues."""
    before = len(read_messages(folder))
    with announcing(folder, farm) as announcer:
        note(announcer, *arguments)
    return read_messages(folder, after=before)


def headlines(messages):
    return [(each if isinstance(each, str) else each.title).removeprefix("Small farm: ") for each in messages]


class Clock:
    """The time that alerts go by. It stands still until it is moved."""

    def __init__(self, monkeypatch):
        self.time = datetime.now(UTC).replace(microsecond=0)
        stopped = SimpleNamespace(
            now=lambda zone: self.time, fromisoformat=datetime.fromisoformat, combine=datetime.combine
        )
        monkeypatch.setattr(outbox, "datetime", stopped)

    def move(self, **by):
        self.time += timedelta(**by)


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture
def folder(tmp_path):
    return FarmFolder.at(tmp_path)


@pytest.fixture
def webhook():
    with Receiver() as server:
        yield server
