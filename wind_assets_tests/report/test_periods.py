"""What the pages work out in Chromium for a chosen period, against the tables."""

import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from wind_assets.report.links import turbine_page
from wind_assets.wording import terms
from wind_assets_tests.farms import query
from wind_assets_tests.report.browsing import settle, tooltip
from wind_assets_tests.report.farms import GAPPY, MESSAGE, STOPPED, WORST, status_of

pytestmark = pytest.mark.system


def number(text):
    return float(re.search(r"-?[\d.]+", text.replace(",", "").replace("−", "-"))[0])


def line(page, name):
    return [number(text) for text in page.locator(f"[data-line={name}] .number").all_inner_texts()]


def choose_dates(page, first, last):
    page.fill("#period-first", first)
    page.fill("#period-last", last)
    settle(page)


@pytest.mark.parametrize(("label", "key"), [("Last 30 days", "last_30_days"), ("Whole history", "all")])
def test_the_waterfall_is_the_account_of_status(page, visit, busy_farm, label, key):
    account = status_of(busy_farm)["energy"][key]
    visit(busy_farm)
    page.select_option("#period", label)
    settle(page)
    names = page.locator("[data-line]").evaluate_all("rows => rows.map((row) => row.dataset.line)")
    assert len(names) == 9
    for name in names:
        mwh, share, money = line(page, name)
        assert mwh == pytest.approx(account[name], abs=0.06)
        assert money == pytest.approx(50 * account[name], abs=0.505)
        assert share == pytest.approx(100 * account[name] / account["potential_mwh"], abs=0.06)
    for name in ("time", "energy"):
        shown = number(page.inner_text(f"#{name}-availability"))
        assert shown == pytest.approx(100 * account[f"{name}_availability"], abs=0.06)
    assert number(page.inner_text("#no-data")) == pytest.approx(account["no_data_hours"], abs=1)


def test_the_waterfall_s_figures_stand_apart_on_a_phone(page, visit, busy_farm):
    page.set_viewport_size({"width": 390, "height": 800})
    visit(busy_farm)
    gaps = page.locator("[data-line=potential_mwh] .number").evaluate_all(
        """cells => cells.map((cell) => {
            cell.textContent = "12,345,678";
            const text = new Range();
            text.selectNodeContents(cell);
            return text.getBoundingClientRect().left - cell.getBoundingClientRect().left;
        })"""
    )
    assert len(gaps) == 3 and min(gaps) >= 7


def test_a_stop_counts_with_its_part_in_any_period(page, visit, busy_farm):
    days = "FROM daily_energy WHERE turbine = ? AND day BETWEEN '2014-05-23' AND '2014-05-26'"
    ((lost,),) = query(busy_farm, f"SELECT sum(stopped_mwh) {days}", [STOPPED])
    visit(busy_farm)
    choose_dates(page, "2014-05-23", "2014-05-26")
    stop = page.locator("#costliest-stops tbody tr").first.locator("td").all_inner_texts()
    assert stop[1:5] == [STOPPED, MESSAGE, "96.0", f"{lost:.1f}"]
    message = page.locator("#costliest-messages tbody tr").first.locator("td").all_inner_texts()
    assert message[:4] == [MESSAGE, "1", "96.0", f"{lost:.1f}"]


def test_days_without_data_get_no_energy(page, visit, busy_farm):
    visit(busy_farm, turbine_page(GAPPY))
    choose_dates(page, "2014-05-02", "2014-05-09")
    assert page.locator("#no-account").is_visible()
    assert page.locator("#account-body").is_hidden()
    assert "too few rows" in page.inner_text("#curve-readout")


def test_the_turbine_page_opens_on_the_whole_incident_and_agrees_with_itself(page, visit, odd_farm):
    columns = "SELECT onset, loss_pct, lost_energy_mwh FROM incidents WHERE turbine = ?"
    ((onset, loss, lost),) = query(odd_farm, columns, [WORST])
    visit(odd_farm, turbine_page(WORST))
    readout = page.inner_text("#curve-readout")
    assert readout.startswith(f"{terms.day(onset)} to 31 May 2014")
    assert "%" not in readout and page.locator("#period-difference canvas").is_visible()
    assert set(re.findall(r"loss of ([\d.]+)%", page.inner_text("body"))) == {f"{loss:.1f}"}
    assert line(page, "incident_mwh")[0] + line(page, "derated_mwh")[0] == pytest.approx(lost, abs=0.2)
    assert not re.search("KLF|prior|segment", page.inner_text("body").partition("For specialists")[0])


def test_the_reference_period_is_drawn(page, visit, odd_farm):
    visit(odd_farm, turbine_page(WORST))
    text = tooltip(page, "#performance", 0.3, 0.5)
    assert "Reference period" in text
    assert number(text.partition("Against the reference curve")[2]) == pytest.approx(100, abs=8)


def test_the_warranted_curve_is_drawn(page, visit, busy_farm):
    visit(busy_farm, turbine_page(GAPPY))
    text = tooltip(page, "#period-curve", 0.5, 0.1)
    wind, warranted = number(text), number(text.partition("Warranted")[2])
    assert 7 <= wind <= 9
    assert warranted == pytest.approx(850 + 295 * (wind - 8), abs=25)


def shown(page):
    settle(page)
    return [page.input_value(f"#{name}") for name in ("period", "period-first")], page.inner_text("#produced")


@pytest.mark.parametrize("served", [False, True])
def test_back_reload_and_links_keep_the_period(page, busy_farm, served):
    handler = partial(SimpleHTTPRequestHandler, directory=busy_farm / "report")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page.goto(
            f"http://127.0.0.1:{server.server_port}/"
            if served
            else (busy_farm / "report/index.html").as_uri()
        )
        whole = shown(page)
        page.select_option("#period", "Last 7 days")
        week = shown(page)
        page.click("#turbines a >> nth=0")
        page.wait_for_url("**/turbines/**")
        assert shown(page)[0] == week[0] != whole[0]
        page.go_back()
        assert shown(page) == week
        page.reload()
        assert shown(page) == week
        page.go_back()
        page.wait_for_function("document.querySelector('#period').value !== 'Last 7 days'")
        assert shown(page) == whole
        server.shutdown()


def test_a_period_without_data_says_so(page, visit, busy_farm):
    for name in ("index.html", turbine_page(STOPPED)):
        visit(busy_farm, name)
        choose_dates(page, "2016-01-01", "2016-01-31")
        assert page.is_visible("#no-account") and not page.is_visible("#produced")


def test_a_data_file_that_fails_leaves_no_figure_of_another_period(page, busy_farm):
    page.goto((busy_farm / "report/index.html").as_uri())
    settle(page)
    page.evaluate("() => { load = () => Promise.reject(new Error('gone')); }")
    page.select_option("#period", "Last 7 days")
    settle(page)
    assert page.is_visible("#failure") and page.is_visible(".not-loaded") and not page.is_visible("#produced")
