import shutil

import pytest

from wind_assets_tests.report.conftest import busy_farm, hot_farm  # noqa: F401


@pytest.fixture
def farm(busy_farm, tmp_path):  # noqa: F811
    """A copy of the farm with a stop, a log, incidents and a repair. Its id is `farm`."""
    return shutil.copytree(busy_farm, tmp_path / "farm")


@pytest.fixture(params=[1280, 390], ids=["desk", "phone"])
def screen(page, request):
    """A page in Chromium. A test must end without a word on the console, or a request beyond loopback."""
    heard = []
    page.set_viewport_size({"width": request.param, "height": 850})
    page.on("console", lambda message: heard.append(message.text))
    page.on("pageerror", lambda error: heard.append(str(error)))
    page.on("dialog", lambda dialog: (heard.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or heard.append(sent.url))
    yield page
    assert heard == []
