import gzip
import io
import re
import socket
import struct
import zipfile

import pytest
from openpyxl import Workbook
from starlette.responses import Response

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.web.guards import HEADERS, MAX_FORM_BYTES, MAX_UNPACKED_BYTES, MAX_UPLOAD_BYTES, check_host
from wind_assets.web.routing import page
from wind_assets_tests.farms import cli, write_settings
from wind_assets_tests.web.serving import add_account, app_of, client_on, logged_in, served

ECHO = "/farms/farm/echo"


@pytest.fixture
def root(tmp_path):
    write_settings(tmp_path / "farm")
    return tmp_path / "farm"


def workbench(root, **options):
    def echo(visit):
        return Response(visit.fields["table"].file.read() if "table" in visit.fields else "")

    app = app_of(root, **options)
    app.router.routes[:0] = [
        page("/ok", echo),
        page(ECHO, echo, "POST"),
        page("/broken", lambda visit: {}["an internal name"], "POST"),
    ]
    return app


@pytest.fixture
def client(root):
    client = client_on(workbench(root), raise_app_exceptions=False)
    del client.headers["Origin"]
    return client


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "http://127.0.0.1"}, 200),
        ({"Referer": "http://127.0.0.1/farms/farm/month?period=1"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Origin": "http://127.0.0.1"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://127.0.0.1:3000"}, 403),
        ({"Origin": "https://127.0.0.1"}, 403),
        ({"Origin": "null", "Referer": "http://127.0.0.1/"}, 403),
        ({"Origin": ""}, 403),
        ({"Referer": "http://127.0.0.1.other.test/"}, 403),
        ({"Referer": "http://127.0.0.1@other.test/"}, 403),
    ],
)
def test_only_the_workbenchs_own_pages_and_scripts_may_post(client, headers, status):
    assert client.post(ECHO, headers=headers).status_code == status
    assert client.get("/ok", headers=headers).status_code == 200


def test_only_loopback_names_are_served_by_default(client):
    for host in ["localhost:3001", "LOCALHOST", "127.0.0.1:9", "[::1]:3001"]:
        assert client.get("/ok", headers={"Host": host}).status_code == 200
    for host in [
        "other.test",
        "localhost.other.test",
        "localhost@other.test",
        "localhost/x",
        "192.0.2.1",
        "[",
        "",
    ]:
        assert client.get("/ok", headers={"Host": host}).status_code == 400


def test_a_wildcard_host_serves_the_address_reached_the_machines_name_and_the_public_url(root):
    add_account(root, "Anna", "editor")
    client = client_on(workbench(root, host="0.0.0.0", public_urls=["https://Wind.test:443/"]))
    client.base_url = "http://192.0.2.1:3001"  # In process: the address at which the server is reached.
    hosts = {
        "192.0.2.1:3001": 200,
        socket.gethostname(): 200,
        "wind.test": 200,
        "192.0.2.2": 400,
        "a.test": 400,
    }
    assert {host: client.get("/login", headers={"Host": host}).status_code for host in hosts} == hosts


def test_nothing_but_loopback_is_served_without_accounts(root):
    folders = [FarmFolder.at(root)]
    for host in ["127.0.0.1", "127.0.0.2", "::1", "localhost"]:
        check_host(folders, host)
    for host in ["0.0.0.0", "::", "", "0", "192.0.2.1", "localhost.other.test"]:
        with pytest.raises(WindAssetsError, match="needs accounts"):
            check_host(folders, host)


def test_the_commands_check_the_host_before_they_listen(root, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("It listened."))
    assert "wind-assets user" in cli("serve", root, "--host", "0.0.0.0", code=1)
    assert "needs accounts" in cli("serve", root, "--public-url", "https://wind.test", code=1)
    assert "without a path" in cli("serve", root, "--public-url", "https://wind.test/farms", code=2)


def test_a_proxy_does_not_publish_a_workbench_without_accounts(client):
    for header in ["X-Forwarded-For", "X-Forwarded-Host", "Forwarded", "X-Real-IP", "Via"]:
        assert client.get("/ok", headers={header: "192.0.2.1"}).status_code == 403
    assert status_line(client.app, b"GET /ok HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n") == 403


def status_line(app, sent):
    """The status with which a real server answers these bytes, without waiting for any more."""
    with served(app) as address, socket.create_connection(("127.0.0.1", address.split(":")[2]), 10) as line:
        line.sendall(sent)
        return int(line.recv(100).split()[1])


def unfinished(kind, length_header, body=b""):
    head = f"POST {ECHO} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: {kind}\r\n{length_header}\r\n\r\n"
    return head.encode() + body


def test_a_large_body_is_refused_before_its_end_and_a_strangers_upload_before_its_start(root):
    form, upload, app = (
        "application/x-www-form-urlencoded",
        "multipart/form-data; boundary=b",
        workbench(root),
    )
    part = b'--b\r\nContent-Disposition: form-data; name="table"; filename="a.csv"\r\n\r\n'
    for kind, limit, start in [(form, MAX_FORM_BYTES, b"a=1&b="), (upload, MAX_UPLOAD_BYTES, part)]:
        assert status_line(app, unfinished(kind, f"Content-Length: {limit + 1}")) == 413
        chunk = b"%x\r\n%b\r\n" % (limit + 1, start.ljust(limit + 1, b"x"))
        assert status_line(app, unfinished(kind, "Transfer-Encoding: chunked", chunk)) == 413
    add_account(root, "Anna", "editor")
    assert status_line(app, unfinished(upload, "Content-Length: 1000")) == 401


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


def test_an_upload_is_a_table_that_unpacks_to_little(client):
    Workbook().save(workbook := io.BytesIO())
    for table in [b"from,to\n" * 200_000, workbook.getvalue()]:
        assert client.post(ECHO, files={"table": table}).content == table
    large = zipped("xl/workbook.xml", bytes(MAX_UNPACKED_BYTES + 1))
    understated = large.replace(struct.pack("<I", MAX_UNPACKED_BYTES + 1), struct.pack("<I", 10))
    for packed in [large, understated, zipped("a.csv", "from,to"), gzip.compress(b"from,to"), large[:99]]:
        assert client.post(ECHO, files={"table": packed}).status_code == 413


def test_errors_get_a_plain_page_and_every_answer_has_the_headers(client):
    answers = {
        200: client.get("/ok"),
        400: client.post(ECHO, content=b"junk", headers={"Content-Type": "multipart/form-data; boundary=b"}),
        403: client.post(ECHO, headers={"Origin": "null"}),
        404: client.get("/nowhere"),
        405: client.get(ECHO),
        500: client.post("/broken", data={"note": "My long note"}),
    }
    for status, answer in answers.items():
        assert answer.status_code == status
        assert {name: answer.headers[name] for name in HEADERS} == HEADERS
    assert all("That did not work" in answers[status].text for status in (400, 404, 405, 500))
    assert "My long note" in answers[500].text and "an internal name" not in answers[500].text


def test_the_report_is_served_without_leaving_its_folder(farm):
    add_account(farm, "Anna", "viewer")
    (farm / "report" / "link.txt").symlink_to(farm / "accounts.json")
    client = logged_in(app_of(farm), "Anna")
    for path in (farm / "report").rglob("*.html"):
        answer = client.get(f"/farms/farm/report/{path.relative_to(farm / 'report')}")
        policy = dict(re.findall(r"([a-z-]+) ([^;]+)", answer.headers["content-security-policy"]))
        assert answer.status_code == 200 and policy["default-src"] == "'none'"
        assert policy.get("script-src") in ("'self'", None)
        assert ("unsafe" in policy["style-src"]) == ("<style" in answer.text)
    ways_out = ["%2e%2e/accounts.json", "..%2faccounts.json", f"{farm}/farm.yaml", "link.txt"]
    for name in [*ways_out, "data", "%00", "x" * 999, "%2e"]:
        assert client.get(f"/farms/farm/report/{name}").status_code == 404
