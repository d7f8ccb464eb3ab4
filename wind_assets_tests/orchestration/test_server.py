"""The addresses of the reports under `wind-assets ui`."""

import asyncio

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Route

from wind_assets.farm.folder import FarmFolder, farm_ids
from wind_assets.orchestration.scope import FarmScope
from wind_assets.orchestration.server import report_routes

NAMES = ("01-north", "south", "Süd <2>", "a/farm", "b/farm")


def serve(farms):
    for farm in farms:
        (farm.folder.report / "turbines").mkdir(parents=True)
        for page in ("index.html", "turbines/T#1.html"):
            (farm.folder.report / page).write_text(f"{page} of {farm.folder.root.name}", encoding="utf-8")
    dagster = Route("/{path:path}", lambda request: PlainTextResponse("Dagster"))
    transport = httpx.ASGITransport(Starlette(routes=[*report_routes(farms), dagster]))
    client = httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1", follow_redirects=True)
    return lambda address: asyncio.run(client.get(address))


@pytest.fixture
def farms(tmp_path):
    prefixes = farm_ids([FarmFolder.at(tmp_path / name) for name in NAMES])
    return [FarmScope.of(folder, prefix) for prefix, folder in prefixes.items()]


def test_a_report_is_found_by_its_prefix_or_its_folder_with_or_without_a_slash(farms):
    get = serve(farms)
    for address, text in {
        "/report/01_north/": "index.html of 01-north",
        "/report/01-north/": "index.html of 01-north",
        "/report/01-north/turbines/T%231.html": "turbines/T#1.html of 01-north",
        "/report/south": "index.html of south",
        "/report/Süd <2>": "index.html of Süd <2>",
        "/reports": "Dagster",
    }.items():
        assert get(address).text == text
    # The report's links are relative.
    assert get("/report/south").url.path == "/report/south/"


def test_any_other_address_lists_the_farms(farms):
    get = serve(farms)
    settings = "name: High Moor\nstart: 2020-01-01\nreference: {start: 2020-01-01, end: 2020-04-15}\n"
    (farms[1].folder.root / "farm.yaml").write_text(settings + "turbine: {rated_power_kw: 2050}")
    assert ">High Moor</a>" in get("/report/").text
    for address, status in {
        "/report": 200,
        "/report/": 200,
        "/report/west/": 404,
        "/report/farm": 404,
    }.items():
        page = get(address)
        assert page.status_code == status and "Süd &lt;2&gt;" in page.text
        assert str(farms[0].folder.root) not in page.text
        assert all(f'href="{farm.report_address}"' in page.text for farm in farms)


def test_a_single_farm_s_report_needs_no_slash(tmp_path):
    page = serve([FarmScope(FarmFolder.at(tmp_path / "north"))])("/report")
    assert (page.url.path, page.text) == ("/report/", "index.html of north")
