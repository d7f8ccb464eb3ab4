"""Every route of the application, as a stranger, a viewer and another farm's editor.

The farm's editor follows links and fills in forms, which gives real ids and valid forms. The others send each
of those requests first. A route to which no page leads needs an address in `STARTS`.
"""

import re
from collections import Counter, deque
from html.parser import HTMLParser
from typing import NamedTuple

from httpx import URL

from wind_assets.farm.folder import FarmFolder
from wind_assets.services.issuing import issue_period
from wind_assets_tests.farms import write_settings
from wind_assets_tests.report.farms import BUSY_SETTINGS, REPAIRED, STOPPED
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.web.serving import ORIGIN, add_account, app_of, client_on, logged_in

STARTS = ["/", "/lag", "/farms/farm/lag", f"/find?turbine={STOPPED}"]
TYPED = {"note": "Looked at it", "comment": "A calm month", "category": "grid"}
TABLE = f"turbine,from,to,category\n{REPAIRED},2014-02-03 10:00,2014-02-03 12:00,grid\n"
ENOUGH = 4
"""Successful requests after which a route is left alone."""


class Request(NamedTuple):
    method: str
    url: URL
    fields: dict | None = None
    files: dict | None = None

    def sent_by(self, client):
        return client.request(self.method, self.url, data=self.fields, files=self.files or None)


class Page(HTMLParser):
    """The requests that a page offers: its links, and its forms, filled in, once for each button."""

    def __init__(self, answer):
        super().__init__()
        self.url, self.requests, self.form = answer.url, [], None
        if "html" in answer.headers.get("content-type", ""):
            self.feed(answer.text)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name = given.get("name")
        for key, value in attributes:
            if key in ("href", "src") or (key.startswith("data-") and str(value).startswith("/")):
                self.requests.append(Request("GET", self.url.join(value)))
        if tag == "form":
            self.form, self.fields, self.files, self.buttons = given, {}, {}, []
        elif self.form is None:
            return
        elif tag == "button":
            self.buttons.append(given)
        elif given.get("type") == "file":
            self.files[name] = ("table.csv", TABLE)
        elif name:
            self.fields.setdefault(name, TYPED.get(name) or given.get("value") or "")

    def handle_endtag(self, tag):
        if tag != "form":
            return
        for button in self.buttons or [{}]:
            url = self.url.join(button.get("formaction") or self.form.get("action") or "")
            fields = self.fields | ({button["name"]: button.get("value")} if "name" in button else {})
            if (button.get("formmethod") or self.form.get("method")) == "post":
                self.requests.append(Request("POST", url, fields, self.files))
        self.form = None


def route_of(app, request):
    for route in app.routes if request.url.host == "127.0.0.1" else []:
        if route.path_regex.match(request.url.path) and request.method in route.methods:
            return request.method, route.path
    return None


def stamps(root):
    files = (path for path in root.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in files}


def seen(answer):
    return answer.status_code, answer.url, re.sub(r'name="token" value="[^"]*"', "", answer.text)


def test_every_route_is_closed_to_those_who_may_not_use_it(farm, tmp_path):
    issue_period(FarmFolder.at(publish_farm(farm)), "2014-03", None, None)
    write_settings(other := tmp_path / "other", name="Other farm")
    for root, name, role in [
        (farm, "editor", "editor"),
        (farm, "viewer", "viewer"),
        (other, "rival", "editor"),
    ]:
        add_account(root, name, role)
    # Who also edits elsewhere passes the check on being an editor at all.
    add_account(farm, "visitor", "viewer")
    add_account(other, "visitor", "editor")
    app, without_the_farm = app_of(farm, other), app_of(other)
    editor, viewers = logged_in(app, "editor"), [logged_in(app, name) for name in ("viewer", "visitor")]
    stranger = client_on(app)
    outsiders = [(stranger, client_on(without_the_farm))]
    outsiders.append((logged_in(app, "rival"), logged_in(without_the_farm, "rival")))

    def assert_closed(request):
        before = stamps(tmp_path)
        for outsider, twin in outsiders:
            answer = request.sent_by(outsider)
            assert seen(answer) == seen(request.sent_by(twin)), request
            assert BUSY_SETTINGS["name"] not in answer.text, request
            if outsider is stranger and not request.url.path.endswith(("report.css", "workbench.css")):
                assert 'name="password"' in answer.text, request
        if request.method == "POST":
            assert all(request.sent_by(viewer).status_code in (400, 403, 405) for viewer in viewers), request
        assert stamps(tmp_path) == before, request

    routes = {(method, route.path) for route in app.routes for method in route.methods - {"HEAD"}}
    routes -= {("GET", "/login"), ("POST", "/login"), ("POST", "/logout")}  # They have test_login.py.
    waiting = deque(Request("GET", URL(ORIGIN + address)) for address in STARTS)
    shapes, passed = set(), Counter()
    while waiting:
        request = waiting.popleft()
        route = route_of(app, request)
        shape = route, request.url.path, frozenset(request.url.params), frozenset(request.fields or ())
        if route not in routes or shape in shapes or passed[route] >= ENOUGH:
            continue
        shapes.add(shape)
        assert_closed(request)
        if request.method == "GET":
            assert_closed(Request("POST", request.url, {"token": "any", **TYPED, **request.url.params}))
        else:
            assert_closed(Request("GET", request.url.copy_merge_params(request.fields)))
        before = stamps(farm)
        answer = request.sent_by(editor)
        has_recorded_if_due = request.method == "GET" or not answer.history or stamps(farm) != before
        if answer.is_success and answer.url.path != "/login" and has_recorded_if_due:
            passed[route] += 1
            assert request.method == "POST" or request.sent_by(viewers[0]).is_success, request
        waiting.extend(Page(answer).requests)
    assert routes - passed.keys() == set(), "The editor found no way to use these."
