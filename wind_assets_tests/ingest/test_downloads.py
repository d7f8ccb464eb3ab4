"""Against a loopback server that follows Zenodo's documented records API."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

import pytest

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.ingest.catalog import scan
from wind_assets.ingest.downloads import Zenodo
from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import all_rows, greenbyte, one_turbine, status_log, zipped

STATIC = "Penmanshiel_WT_static.csv"
FIRST = "Penmanshiel_SCADA_2014_WT01-10_3108.zip"


def yearly_zip(year, numbers):
    members = {}
    for number in numbers:
        name, turbine = (
            f"Penmanshiel_{number}_{year}-01-01_-_{year + 1}-01-01_1043.csv",
            f"Penmanshiel {number}",
        )
        members[f"Turbine_Data_{name}"] = greenbyte(one_turbine(f"{year}-02-01", f"{year}-02-07"), turbine)
        stop = (f"{year}-02-02 00:00:00", f"{year}-02-02 01:00:00", "Stop", "Grid loss")
        members[f"Status_{name}"] = status_log(turbine, [stop])
    return zipped(members)


FILES = {
    STATIC: b"Wind Farm,Title,Rated power (kW),Hub Height (m)\nPenmanshiel,Penmanshiel 02,2050,59\n",
    FIRST: yearly_zip(2014, ["01", "02"]),
    "Penmanshiel_SCADA_2014_WT11-15 3109.zip": yearly_zip(2014, ["11"]),
    "Penmanshiel_SCADA_2015_WT01-10_3110.zip": yearly_zip(2015, ["01", "02"]),
    "Penmanshiel_Grid_3153.zip": b"not wanted",
    "../Penmanshiel_SCADA_2014_1.zip": b"not a name for a file in scada/",
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, unquote(self.path)
        server.requests.append((path, self.headers["Range"]))
        fault = server.faults.pop(0) if server.faults else None
        # As Zenodo does with the default names of some libraries.
        fault = fault if self.headers["User-Agent"].startswith("wind-assets") else 403
        if fault == "stall":
            server.over.wait(10)
        elif isinstance(fault, int):
            self.answer(fault, b"", **{"Retry-After": "0"})
        elif path.startswith("/api/records/"):
            self.answer(200, b"<html>" if fault == "html" else json.dumps({"files": self.listed()}).encode())
        else:
            content = FILES[path.removeprefix("/files/")]
            content = content[::-1] if fault == "corrupt" else content
            start = int(self.headers["Range"][6:-1]) if self.headers["Range"] and fault != "no ranges" else 0
            headers = {"Content-Range": f"bytes {start}-{len(content) - 1}/{len(content)}"} if start else {}
            self.answer(206 if start else 200, content[start:], 1000 if fault == "drop" else None, **headers)

    def listed(self):
        return [
            {
                "key": key,
                "size": len(content),
                "checksum": f"md5:{hashlib.md5(content).hexdigest()}",
                "links": {"self": f"{self.server.url}/files/{quote(key, safe='')}"},
            }
            for key, content in FILES.items()
        ]

    def answer(self, status, body, cut=None, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:cut])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.requests, server.faults = f"http://127.0.0.1:{server.server_port}", [], []
        server.over = threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.over.set()
        server.shutdown()


@pytest.fixture
def download(server, tmp_path):
    zenodo = Zenodo(server.url, timeout_seconds=1, attempts=3, first_pause_seconds=0)
    (file,) = (file for file in zenodo.files(1) if file.key == FIRST)

    def download(*faults, progress=lambda *given: None):
        server.faults[:], server.requests[:] = faults, []
        zenodo.download(file, tmp_path / FIRST, tmp_path / "unfinished", progress)
        return (tmp_path / FIRST).read_bytes()

    return download


def fetch(server, root, *options, code=0):
    return cli("fetch", "penmanshiel", root, "--zenodo-url", server.url, *options, code=code)


def test_fetch_leaves_a_farm_of_the_chosen_years_and_turbines(server, tmp_path):
    assert "CC-BY-4.0" in fetch(server, tmp_path, "--years", "2014", "--turbines", "2,8")
    folder = FarmFolder.at(tmp_path)
    farm = folder.settings()
    rows = all_rows(scan(folder, farm))
    assert {path.name for path in folder.scada.iterdir()} == {STATIC, FIRST}
    assert (farm.name, farm.turbine.rated_power_kw, farm.turbine.hub_height_m) == ("Penmanshiel", 2050, 59)
    assert (set(rows["turbine"]), len(rows), rows["logged_state"].count()) == ({"Penmanshiel 02"}, 7 * 144, 6)
    assert server.requests[0][0] == "/api/records/16807304"


def test_a_second_fetch_gets_only_what_is_missing_and_keeps_farm_yaml(server, tmp_path):
    fetch(server, tmp_path, "--years", "2014")
    (tmp_path / "farm.yaml").write_text("mine")
    server.requests.clear()
    fetch(server, tmp_path, "--years", "2014-2015", "--first-release")
    assert [path for path, _ in server.requests] == [
        "/api/records/5946808",
        "/files/Penmanshiel_SCADA_2015_WT01-10_3110.zip",
    ]
    assert (tmp_path / "farm.yaml").read_text() == "mine"
    assert len(list(tmp_path.rglob("*.zip"))) == 3


@pytest.mark.parametrize(
    "options, code, message",
    [
        (("--years", "2030"), 1, "2014, 2015"),
        (("--turbines", "3"), 1, "no turbine 3"),
        (("--years", "x"), 2, "range"),
    ],
)
def test_a_choice_that_is_not_on_offer_names_what_is(server, tmp_path, options, code, message):
    assert message in fetch(server, tmp_path / "farm", *options, code=code)
    assert not (tmp_path / "farm").exists()


@pytest.mark.parametrize("fault, message", [(404, "404"), ("html", "list of files")])
def test_a_record_that_cannot_be_had_is_not_retried(server, tmp_path, fault, message):
    server.faults.append(fault)
    assert message in fetch(server, tmp_path, code=1)
    assert len(server.requests) == 1


def test_dropped_connections_resume_for_as_long_as_they_gain_ground(server, download):
    shown = []
    assert download(*["drop"] * 5, progress=lambda *given: shown.append(given)) == FILES[FIRST]
    assert [asked for _, asked in server.requests] == [None, *(f"bytes={n}000-" for n in range(1, 6))]
    assert shown[-1] == (FIRST, len(FILES[FIRST]), len(FILES[FIRST]))


@pytest.mark.parametrize(
    "faults", [(503, 429), ("stall",), ("corrupt",), ("drop", "no ranges"), ("drop", 416)], ids=str
)
def test_passing_faults_are_retried(server, download, faults):
    assert download(*faults) == FILES[FIRST]
    assert not server.faults


def test_a_later_call_resumes_where_a_failed_one_stopped(server, download):
    with pytest.raises(WindAssetsError, match="503"):
        download("drop", 503, 503, 503)
    assert download() == FILES[FIRST]
    assert [asked for _, asked in server.requests] == ["bytes=1000-"]


def test_a_wrong_checksum_never_reaches_the_farm(download, tmp_path):
    with pytest.raises(WindAssetsError, match="checksum"):
        download(*["corrupt"] * 3)
    assert list(tmp_path.iterdir()) == []
