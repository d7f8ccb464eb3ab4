"""Hundreds of random steps on a live farm: every event reaches every channel once."""

import os
import random
import shutil
from collections import Counter
from datetime import UTC

import pandas as pd
import pytest

from wind_assets.alerts.delivery import deliver
from wind_assets.alerts.outbox import given_up_alerts, read_messages
from wind_assets.alerts.watch import note_changes
from wind_assets.farm.folder import FarmFolder
from wind_assets_tests.alerts import live_farm
from wind_assets_tests.alerts.live_farm import FIRST_DAY, FIRST_LIVE_DAY, LAST_DAY, SHIFT, SHORT_LIMIT, STOPS
from wind_assets_tests.alerts.receivers import Receiver, choosy_smtp_server, stand_in_for
from wind_assets_tests.farms import FAULTY, assert_same_tables, cli, query

pytestmark = [pytest.mark.system, pytest.mark.soak]

DAY = pd.Timedelta(days=1)
STEPS = {"drop": 42, "correct": 8, "trouble": 6, "outage": 30, "slow": 1, "tick": 195, "run": 14}
STEPS |= {"restart": 1, "kill": 2, "kill_while_sending": 1, "write_in_the_journal": 4}
"""How often each is taken, in a random order."""


class Operator:
    """Each step is a method. It counts the troubles that it causes, and lets a run notice each."""

    def __init__(self, root, chance, clock, webhook, phone, urls):
        self.root, self.chance, self.clock, self.webhook, self.phone = root, chance, clock, webhook, phone
        self.urls, self.rows, self.within_limit = urls, live_farm.story(), phone.answer
        self.day = self.seen_until = FIRST_LIVE_DAY + SHIFT
        self.counts, self.exit_code, self.down_since = Counter(), 0, {}
        live_farm.write_live_settings(root, alerts={"urls": urls, "digest": "00:00"})
        (root / "scada").mkdir()
        self._write("reference", self.rows[self.rows["timestamp"] < self.day])
        self.run()

    def drop(self):
        if self.day <= LAST_DAY + SHIFT:
            self.day += DAY
            rows = self.rows[self.rows["timestamp"].between(self.day - DAY, self.day, "left")]
            self._write(f"{self.day - DAY:%Y-%m-%d}", rows)
        if self.day - self.seen_until >= 3 * DAY:
            self.run()

    def correct(self):
        file = self.chance.choice(sorted((self.root / "scada").glob("2*.parquet")) or [None])
        if file and self.chance.random() < 0.5:
            rows = pd.read_parquet(file)
            rows.assign(power_kw=rows["power_kw"] * self.chance.uniform(0.99, 1.01)).to_parquet(file)
        elif file:
            newest = max((self.root / "scada").glob("2*.parquet"))
            away = newest.rename(self.root / "away")
            self._set_clock(self.day)
            self.run()
            away.rename(newest)
            self.seen_until -= DAY

    def trouble(self):
        kind, bad = self.chance.choice(["file", "failure", "silent"]), self.root / "scada" / "bad.parquet"
        if kind == "file":
            bad.write_text("PAR1 and nothing more")
        elif kind == "failure":
            live_farm.write_live_settings(self.root, alerts={"urls": self.urls, "digest": "00:00"}, prise=3)
        elif self.day + 3 * DAY <= LAST_DAY + SHIFT and not self.counts["silent"]:
            self._set_clock(self.day + 2.5 * DAY)
        else:
            return
        self.exit_code, seen_until = int(kind != "silent"), self.seen_until
        self.chance.choice([self.kill_while_sending, self.outage])()
        self.run()
        self.exit_code, self.seen_until = 0, seen_until
        bad.unlink(missing_ok=True)
        live_farm.write_live_settings(self.root, alerts={"urls": self.urls, "digest": "00:00"})
        for _ in range(3 * (kind == "silent")):
            self.seen_until = self.day
            self.drop()
        self.run()
        self.counts[kind] += 1

    def write_in_the_journal(self):
        """It adds a note on an incident by hand, or allocates some time and takes that back."""
        incidents = query(self.root, "SELECT incident_id FROM incidents")
        if incidents and self.chance.random() < 0.5:
            with (self.root / "journal.yaml").open("a") as journal:
                journal.write(
                    f"\n- incident: {self.chance.choice(incidents)[0]}\n\taction: Note\n\tnote: See #2\n"
                )
        else:
            start = FIRST_DAY + SHIFT + self.chance.randrange(20) * DAY
            cli("allocate", self.root, "--from", start, "--to", start + DAY, "--category", "suspended")
            cli(
                "allocate",
                self.root,
                "--undo",
                FarmFolder.at(self.root).settings().allocations()[0].allocation_id,
            )
        self.run()

    def outage(self):
        receiver = self.chance.choice([self.webhook, self.phone])
        if receiver in self.down_since:
            self.mend(receiver)
        else:
            receiver.answer, self.down_since[receiver] = (lambda fields: 503), self.clock.time

    def mend(self, receiver):
        self.down_since.pop(receiver, None)
        receiver.answer = self.within_limit if receiver is self.phone else lambda fields: 200

    def slow(self):
        self.webhook.delay = 4.2
        self.drop()
        self.run()
        self.webhook.delay = 0

    def tick(self):
        """What the sensor does."""
        self.clock.move(seconds=self.chance.choice([15, 600]))
        folder = FarmFolder.at(self.root)
        note_changes(folder, folder.settings())
        deliver(folder, folder.settings(), backs_off=True)

    def run(self):
        cli("run", self.root, code=self.exit_code)
        self.seen_until = self.day

    def restart(self, die_at=None):
        port = self.phone.server_port
        self.counts["kills"] += live_farm.run_apart(self.root, self.clock.time, port, self.exit_code, die_at)

    def kill(self):
        self.drop()
        self.restart([self.chance.choice(["os.rename", "sqlite3.connect"]), self.chance.randrange(9)])

    def kill_while_sending(self):
        for receiver in (self.webhook, self.phone):
            self.mend(receiver)
        self.restart(["socket.connect", self.chance.randrange(1, 5)])

    def _write(self, name, rows):
        rows.to_parquet(self.root / "scada" / f"{name}.parquet", index=False)
        self._set_clock(self.day)

    def _set_clock(self, time):
        self.clock.time = time.to_pydatetime().replace(tzinfo=UTC)
        # A channel that is down for a week is rightly given up.
        for receiver, since in list(self.down_since.items()):
            if self.clock.time - since > 3 * DAY:
                self.mend(receiver)


def test_every_event_reaches_every_channel_once(tmp_path, clock, monkeypatch):
    # The story's loss is too brief to be `worse` by the usual measure.
    monkeypatch.setattr("wind_assets.alerts.announcer._TOTAL_HOURS", 1)
    monkeypatch.setattr("wind_assets.alerts.announcer._LOSS_FACTOR", 1.2)
    chance = random.Random(int(os.environ.get("LIVE_FARM_SEED", 1)))
    with Receiver() as webhook, Receiver() as phone, choosy_smtp_server() as mailbox:
        urls = [webhook.url, stand_in_for("pushover", phone, monkeypatch, SHORT_LIMIT)]
        urls.append(f"{mailbox.url},dead@example.org")
        with monkeypatch.context() as quicker:
            live_farm.leave_out_dagster(quicker)
            operator = Operator(tmp_path / "live", chance, clock, webhook, phone, urls)
            for step in chance.sample([*STEPS], counts=STEPS.values(), k=sum(STEPS.values())):
                getattr(operator, step)()
            while operator.day <= LAST_DAY + SHIFT:
                operator.drop()
            for receiver in (webhook, phone):
                operator.mend(receiver)
            shutil.copytree(operator.root / "scada", tmp_path / "clean" / "scada")
            shutil.copy(operator.root / "journal.yaml", tmp_path / "clean")
            live_farm.write_live_settings(tmp_path / "clean")
            cli("run", tmp_path / "clean")
        cli("run", operator.root)

    assert_same_tables(operator.root, tmp_path / "clean")
    messages, counts = read_messages(FarmFolder.at(operator.root)), operator.counts
    _assert_each_event_is_told_once(messages, counts)
    assert {each["channel"].partition("-")[0] for each in given_up_alerts(FarmFolder.at(operator.root))} <= {
        "mailto"
    }

    # A crash between sending and recording repeats the one message that each channel had in hand.
    by_webhook = Counter(fields["alert_id"] for fields in webhook.received)
    assert by_webhook.keys() == {message.id for message in messages}
    assert by_webhook.total() - len(messages) <= counts["kills"]
    by_mail, titles = Counter(subject for _, subject in mailbox.subjects), Counter(m.title for m in messages)
    assert titles <= by_mail and (by_mail - titles).total() <= counts["kills"]
    by_phone = [Counter(fields["message"].split()) for fields in phone.received]
    words = Counter(word for message in messages for word in message.body.split())
    first_parts = [
        fields for fields in phone.received if "[" not in fields["title"] or "[1/" in fields["title"]
    ]
    assert words <= sum(by_phone, Counter()) and len(first_parts) - len(messages) <= counts["kills"]
    assert counts["kills"] and webhook.refused and len(phone.received) > len(first_parts)


def _assert_each_event_is_told_once(messages, counts):
    kinds = Counter(message.kind for message in messages)
    troubles = {kind: counts[kind] for kind in ("file", "failure", "silent")}
    assert {kind: kinds[kind] for kind in troubles} == troubles and kinds["recovered"] == sum(
        troubles.values()
    ) + 1
    assert kinds["blind"] == 1 and kinds["worse"] >= 1
    assert max(Counter(m.created_at[:10] for m in messages if m.kind == "digest").values()) == 1
    on_the_loss = [
        m.kind for m in messages if m.kind in ("incident", "cleared") and FAULTY in m.facts["turbines"]
    ]
    assert on_the_loss == ["incident", "cleared"]
    for start, turbines in STOPS.items():
        began = (pd.Timestamp(start) + SHIFT).date().isoformat()
        told = [
            m
            for m in messages
            if m.kind != "worse" and m.facts["items"][0].get("start", "").startswith(began)
        ]
        # A stop that came and went between two runs is told in one message.
        assert [message.kind for message in told] in (["stopped", "running"], ["running"])
        assert all(sorted(message.facts["turbines"]) == list(turbines) for message in told)
    repeats = Counter(
        (m.kind, m.title, m.facts["items"][0].get("start"))
        for m in messages
        if m.facts["turbines"] and m.kind != "worse"
    )
    assert max(repeats.values()) == 1
