"""Mail with TLS and a login, and the monthly report as its attachment."""

import shutil
import ssl
from urllib.parse import quote

import pytest
from aiosmtpd.smtp import AuthResult

from wind_assets.alerts.announcer import Alert, announcing
from wind_assets.alerts.channels import SendFailure, channels_of
from wind_assets.alerts.delivery import deliver, deliver_test_message, requeue_given_up
from wind_assets.alerts.outbox import given_up_alerts
from wind_assets.wording.alerts import AlertText
from wind_assets_tests.alerts.conftest import farm_with
from wind_assets_tests.alerts.receivers import choosy_smtp_server
from wind_assets_tests.certificates import make_certificate

PASSWORD = "p@ss/w0rd#of:the+farm"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("mode", ["starttls", "ssl"])
def test_a_login_goes_only_to_a_trusted_server(folder, tmp_path, monkeypatch, mode):
    certificate, key = make_certificate(tmp_path)
    context, logins = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), []
    context.load_cert_chain(certificate, key)

    def check(server, session, envelope, mechanism, login):
        logins.append((login.login.decode(), login.password.decode()))
        return AuthResult(success=logins[-1] == ("farm", PASSWORD), handled=False)

    def failure_with(password):
        url = mailbox.url.replace("mailto://", f"mailtos://farm:{quote(password, safe='')}@")
        return deliver_test_message(folder, farm_with(f"{url}&mode={mode}"))[0]

    tls = {"tls_context": context, "require_starttls": True}
    if mode == "ssl":
        tls = {"ssl_context": context, "auth_require_tls": False}
    with choosy_smtp_server(authenticator=check, auth_required=True, **tls) as mailbox:
        assert (failure_with(PASSWORD), logins) == (SendFailure.BAD_CERTIFICATE, [])
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert (failure_with("wrong"), mailbox.received) == (SendFailure.REFUSED, [])
        assert failure_with(PASSWORD) is None and len(mailbox.received) == 1


@pytest.fixture
def monthly(folder):
    """A mailbox, and a farm whose monthly message waits for it."""
    with choosy_smtp_server() as mailbox:
        farm = farm_with(mailbox.url)
        with announcing(folder, farm) as announcer:
            text = AlertText("May", ["Text."])
            announcer.post(Alert("monthly", text, items=[{"month": "2014-05"}], attachment=b"<p>May</p>"))
        yield mailbox, farm


def attachments(mailbox):
    return [[part.get_filename() for part in mail.walk() if part.get_filename()] for mail in mailbox.received]


def test_the_report_is_sent_again_after_the_line_drops(folder, monthly):
    mailbox, farm = monthly
    mailbox.on_attachment = ["drop"]
    assert "will be tried again" in deliver(folder, farm)[0] and mailbox.received == []
    assert deliver(folder, farm) == [] and attachments(mailbox) == [["2014-05.html"]]


@pytest.mark.parametrize("answers", [["552 Too large"], 4 * ["drop"]])
def test_a_report_that_is_not_taken_is_a_problem_and_a_retry_brings_it(folder, monthly, answers):
    mailbox, farm = monthly
    mailbox.on_attachment = list(answers)
    problems = [problem for _ in range(6) for problem in deliver(folder, farm)]
    assert len(problems) == len(answers) and SendFailure.REPORT_REFUSED.value in problems[-1]
    assert attachments(mailbox) == [[]] and len(given_up_alerts(folder)) == 1
    assert "could not be attached" in mailbox.received[0].get_body(["plain"]).get_content()
    requeue_given_up(folder, [channels_of(farm)[0].name])
    assert deliver(folder, farm) == [] and attachments(mailbox) == [[], ["2014-05.html"]]
