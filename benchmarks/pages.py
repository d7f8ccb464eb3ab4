"""How long the report's pages take to open in Chromium, from disk and with nothing cached."""

import shutil
import time
from pathlib import Path
from statistics import median

_TRIES = 3


def page_seconds(farm: Path) -> tuple[float, float]:
    """Time the fleet page and a turbine's page, from asking for each until every visible chart is drawn.

    Each is the median of three tries. The turbine is the first that the fleet page links to, and so the one
    that needs attention most, if any does. The farm must have its report.
    """
    from playwright.sync_api import sync_playwright

    from wind_assets_tests.conftest import _QUIET_BROWSER

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET_BROWSER)

        def opened(address: str) -> tuple[float, str]:
            """The time taken, and the page's first link to a turbine."""
            with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
                page = context.new_page()
                started = time.perf_counter()
                page.goto(address, wait_until="commit")
                page.wait_for_function("document.body?.ariaBusy === 'false'")
                seconds = time.perf_counter() - started
                if page.locator("#failure").is_visible() or not page.locator("canvas").count():
                    raise RuntimeError(f"{address} did not draw its charts.")
                return seconds, page.evaluate("document.querySelector('a[href*=\"turbines/\"]')?.href")

        fleet = [opened((farm.resolve() / "report" / "index.html").as_uri()) for _ in range(_TRIES)]
        turbine = [opened(fleet[0][1]) for _ in range(_TRIES)]
        browser.close()
    return median(seconds for seconds, _ in fleet), median(seconds for seconds, _ in turbine)
