"""One message through Apprise: length limits, several recipients, slow answers, pictures and fields."""

import base64
import json
import re
from io import BytesIO

import pytest
import requests
from PIL import Image

from wind_assets.alerts.announcer import Alert, announcing
from wind_assets.alerts.channels import SendFailure
from wind_assets.alerts.delivery import deliver, deliver_test_message
from wind_assets.alerts.outbox import given_up_alerts, read_messages
from wind_assets.wording.alerts import AlertText
from wind_assets_tests.alerts.conftest import farm_with, headlines, post
from wind_assets_tests.alerts.receivers import LIMITED, choosy_smtp_server, stand_in_for

LINES = [f"T{number:03} has <lost> 1.5% & more, on a long line of a digest." for number in range(160)]


@pytest.fixture
def png():
    file = BytesIO()
    Image.new("RGB", (4, 4)).save(file, "PNG")
    return file.getvalue()


@pytest.mark.parametrize("service", LIMITED)
def test_a_long_message_arrives_whole_and_once_though_the_service_fails_midway(
    folder, webhook, monkeypatch, png, service
):
    farm = farm_with(stand_in_for(service, webhook, monkeypatch))
    within_limit = webhook.answer
    webhook.answer = lambda fields: 503 if len(webhook.received) == 2 else within_limit(fields)
    post(folder, farm, "digest", text="\n".join(LINES), attachment=png)
    assert deliver(folder, farm) and len(webhook.received) == 2

    webhook.answer, webhook.refused = within_limit, 0
    assert deliver(folder, farm) == [] and webhook.refused == 0
    text = "".join(fields.get(LIMITED[service][1], fields.get("caption", "")) for fields in webhook.received)
    assert re.findall(r"T\d{3}", text) == [line[:4] for line in LINES]
    assert [fields["picture"] for fields in webhook.received if "picture" in fields] == [png]


@pytest.mark.parametrize(
    "others", ["&to=dead@example.org,good@example.org", "&to=good@example.org&cc=dead@example.org"]
)
def test_a_dead_address_does_not_repeat_the_mail_to_a_good_one(folder, others):
    with choosy_smtp_server() as mailbox:
        farm = farm_with(mailbox.url.partition("&to=")[0] + others)
        post(folder, farm, "second", follows=post(folder, farm, "first"))
        for _ in range(11):
            deliver(folder, farm)
        deliver(folder, farm_with(mailbox.url.partition("&to=")[0] + "&to=good@example.org"))
    assert mailbox.subjects == [("good@example.org", f"Small farm: {name}") for name in ("first", "second")]
    assert len(given_up_alerts(folder)) == 2


def test_an_address_that_comes_back_gets_what_it_missed(folder):
    with choosy_smtp_server() as mailbox:
        farm = farm_with(f"{mailbox.url},dead@example.org")
        post(folder, farm, "first")
        assert deliver(folder, farm)
        mailbox.dead.clear()
        assert deliver(folder, farm) == []
    assert [address for address, _ in mailbox.subjects] == ["engineer@example.org", "dead@example.org"]


@pytest.mark.slow
def test_a_webhook_that_answers_after_five_seconds_gets_the_alert_once(folder, webhook):
    webhook.delay, farm = 5, farm_with(webhook.url)
    post(folder, farm, "first")
    assert deliver(folder, farm) + deliver(folder, farm) == []
    assert len(webhook.received) == 1 and read_messages(folder)[0].deliveries[0].sent_at


def test_a_webhook_that_never_answers_gets_one_repeat_an_hour_later(folder, webhook, clock, png):
    webhook.delay, farm, counts = 3, farm_with(f"{webhook.url}?rto=0.5"), []
    post(folder, farm, "first", attachment=png)
    for _ in range(8):
        deliver(folder, farm)
        counts.append(read_messages(folder)[0].deliveries[0].attempts)
        clock.move(minutes=25)
    assert counts == [1, 1, 1, 2, 2, 2, 2, 2] and len(webhook.received) <= 2
    assert "may have arrived" in given_up_alerts(folder)[0]["problem"]


def test_a_picture_is_attached_and_left_off_where_it_is_refused(folder, webhook, png):
    farm = farm_with(webhook.url)
    post(folder, farm, "first", attachment=png)
    deliver(folder, farm)
    webhook.answer = lambda fields: 413 if fields["attachments"] else 200
    post(folder, farm, "second", attachment=png)
    assert deliver(folder, farm) == [] and headlines(webhook.titles) == ["first", "second"]
    assert base64.b64decode(webhook.received[0]["attachments"][0]["base64"]) == png


def test_webhooks_get_the_facts_as_fields_and_keep_their_own(folder, webhook):
    farm = farm_with(f"{webhook.url}?:farm=north", webhook.url.replace("json", "form"))
    items = [{"turbine": "T1", "loss_pct": 9.5}, {"turbine": "T2", "loss_pct": None}]
    number = post(folder, farm, "first", items=items)
    deliver(folder, farm)
    as_form, as_json = sorted(webhook.received, key=lambda fields: fields["farm"])
    expected = {"alert_id": number, "kind": "incident", "farm": "north", "turbine": "T1", "loss_pct": 9.5}
    assert expected.items() <= as_json.items() and as_json["turbines"] == ["T1", "T2"]
    assert as_json["items"] == json.loads(as_form["items"]) == items and as_form["loss_pct"] == "9.5"


def test_names_stay_text_in_an_e_mail(folder):
    with choosy_smtp_server() as mailbox:
        farm = farm_with(mailbox.url, name="Süd\nBcc: x@example.org")
        post(folder, farm, "first", text="<b>T1</b> & T2 in \udcff.csv")
        assert deliver(folder, farm) == []
    (mail,) = mailbox.received
    assert mail["Subject"] == "Süd Bcc: x@example.org: first" and mail["Bcc"] is None
    assert mail.get_content_type() == "text/plain" and "<b>T1</b> & T2" in mail.get_content()


@pytest.mark.parametrize("later", ["main", "copy"])
def test_a_greylisted_address_gets_the_mail_later_and_the_others_once(folder, later):
    with choosy_smtp_server() as mailbox:
        farm = farm_with(mailbox.url.partition("&to=")[0] + "&to=main@example.org&cc=copy@example.org")
        mailbox.greylisted = {f"{later}@example.org"}
        post(folder, farm, "first")
        assert all("tried again" in deliver(folder, farm)[0] for _ in range(2))
        mailbox.greylisted = set()
        assert deliver(folder, farm) == []
    assert sorted(address for address, _ in mailbox.subjects) == ["copy@example.org", "main@example.org"]


@pytest.mark.parametrize(
    ("step", "problem"), [("RCPT", "could not be reached"), ("DATA", "may have arrived")]
)
def test_a_mail_may_have_arrived_only_if_the_server_stalled_after_its_text(
    folder, monkeypatch, step, problem
):
    monkeypatch.setattr("wind_assets.alerts.sending.READ_TIMEOUT_SECONDS", 0.8)
    with choosy_smtp_server() as mailbox:
        farm, mailbox.stalls_at = farm_with(mailbox.url), step
        post(folder, farm, "first")
        assert problem in deliver(folder, farm)[0]


def test_control_characters_stay_out_of_messages(folder):
    post(folder, farm_with(), "T\x1b[2J1", text="a\x00b\nc")
    (message,) = read_messages(folder)
    assert message.title.endswith("T\\x1b[2J1") and message.body.startswith("a\\x00b\nc")


def test_the_monthly_page_arrives_as_an_html_file(folder, webhook):
    page = "<!doctype html><h1>Süd, March 2021</h1><p>1 − 2 h ÷ 743 h</p>".encode()
    with choosy_smtp_server() as mailbox:
        farm = farm_with(webhook.url, mailbox.url)
        with announcing(folder, farm) as announcer:
            announcer.post(
                Alert("monthly", AlertText("report", ["Text."]), [{"month": "2021-03"}], attachment=page)
            )
        assert deliver(folder, farm) == []
    (posted,), (mailed,) = webhook.received[0]["attachments"], mailbox.received[0].iter_attachments()
    expected = ("2021-03.html", "text/html", page)
    assert (posted["filename"], posted["mimetype"], base64.b64decode(posted["base64"])) == expected
    assert (mailed.get_filename(), mailed.get_content_type(), mailed.get_payload(decode=True)) == expected


def test_slack_s_error_in_an_answer_of_200_is_a_refusal(folder, webhook, monkeypatch):
    send = requests.Session.send

    def to_loopback(session, request, **options):
        request.url = f"http://127.0.0.1:{webhook.server_port}/"
        return send(session, request, **options | {"proxies": {}})

    monkeypatch.setattr(requests.Session, "send", to_loopback)
    farm = farm_with("slack://xoxb-1234-1234-abc124/#wind")
    webhook.reply = b'{"ok": false, "error": "invalid_auth"}'
    assert deliver_test_message(folder, farm) == [SendFailure.REFUSED]
    webhook.reply = b'{"ok": true, "channel": "C1"}'
    assert deliver_test_message(folder, farm) == [None]
