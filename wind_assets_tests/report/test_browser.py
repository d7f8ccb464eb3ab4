"""The pages in Chromium, opened from disk."""

import shutil
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.monitoring.klf import reference_posterior
from wind_assets.pipeline import plan
from wind_assets.report.links import turbine_page
from wind_assets.wording import terms
from wind_assets_tests.farms import FAULTY, make_farm, query, sample_rows, with_loss
from wind_assets_tests.report.browsing import picture, settle, tooltip, unfold
from wind_assets_tests.report.farms import (
    HOT,
    HOT_SENSOR,
    MENDED,
    NAMES,
    SILENT,
    WORST,
    build,
    publish_results,
)

pytestmark = pytest.mark.system


def published(root, rows, **settings):
    publish_results(make_farm(root, rows, **settings))
    build(root)
    return root


@pytest.mark.parametrize("width", [1280, 360])
def test_every_page_draws_every_chart_within_the_screen(page, visit, odd_farm, width):
    page.set_viewport_size({"width": width, "height": 800})
    for name in ("index.html", *map(turbine_page, NAMES)):
        visit(odd_farm, name, unfolded=True)
        assert page.locator("canvas:visible").count() == page.locator(".chart:visible").count() > 0
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_the_time_control_steps_through_the_segments(page, visit, odd_farm):
    segments = query(
        odd_farm, "SELECT start_time, end_time FROM segments WHERE turbine = ? ORDER BY 1", [WORST]
    )
    dates = [" to ".join(map(terms.day, segment)) for segment in segments]
    visit(odd_farm)
    page.locator("#open a").first.click()
    page.wait_for_url("**/turbines/*")
    settle(page)
    unfold(page)
    assert page.locator("#later").is_disabled()
    steps = [
        (lambda: None, -1),
        (page.locator("#earlier").click, -2),
        (lambda: page.locator("#segment").press("Home"), 0),
        (page.locator("#later").click, 1),
        (lambda: page.locator("#segment").fill("40"), 40),
    ]
    pictures = set()
    for step, place in steps:
        step()
        settle(page)
        assert page.inner_text("#segment-dates") == dates[place]
        pictures |= {picture(page, "curve"), picture(page, "klf")}
    # The last three are segments of the reference period, which the KLF chart leaves out.
    assert len(pictures) == len(steps) + 3

    page.locator("#klf canvas").click(position={"x": 900, "y": 100})
    settle(page)
    assert "May 2014" in page.inner_text("#segment-dates")


@pytest.mark.parametrize("page", [{"has_touch": True}], indirect=True)
def test_a_tap_chooses_a_segment_and_shows_its_tooltip(page, visit, odd_farm):
    visit(odd_farm)
    page.locator("#open a").first.tap()
    page.wait_for_url("**/turbines/*")
    settle(page)
    unfold(page)
    latest = page.inner_text("#segment-dates")
    page.locator("#klf canvas").tap(position={"x": 900, "y": 100})
    expect(page.locator("#segment-dates")).not_to_have_text(latest)
    expect(page.locator("#vg-tooltip-element")).to_be_visible()


def test_a_segment_across_two_months_shows_its_own_rows(page, visit, odd_farm):
    crossing = "FROM segments WHERE turbine = ? AND month(start_time) < month(end_time) LIMIT 1"
    ((start, end, number),) = query(odd_farm, f"SELECT start_time, end_time, segment {crossing}", [WORST])
    kept = "FROM cleaned_bins WHERE turbine = ? AND reject_reason IS NULL AND timestamp BETWEEN ? AND ?"
    rows = query(
        odd_farm, f"SELECT wind_normalised_ms, power_kw {kept} ORDER BY timestamp", [WORST, start, end]
    )
    visit(odd_farm, turbine_page(WORST))
    drawn = page.evaluate(
        """async (number) => {
            const segment = rowsOf((await load(TURBINE.years[2014])).segments)[number];
            return (await segmentData(segment)).rows.map((row) => [row.wind, row.kw]);
        }""",
        number,
    )
    assert (np.abs(np.array(drawn) - rows) <= [0.0051, 0.11]).all()


def test_the_reference_drawn_is_the_one_that_klf_uses(page, visit, odd_farm):
    healthy = query(
        odd_farm, "SELECT log_mean, log_cov FROM posteriors WHERE in_reference AND turbine = ?", [WORST]
    )
    posteriors = [Posterior(*map(np.array, moments)) for moments in healthy]
    visit(odd_farm, turbine_page(WORST))
    (drawn,) = page.evaluate("load(facts.referenceCurves).then(rowsOf)")
    basis = i_spline_basis(np.array(drawn["wind"]), curve_knots(3, 14))
    assert drawn["kw"] == pytest.approx(2050 * reference_posterior(posteriors).curve(basis), rel=0.005)
    random = np.random.default_rng(0)
    draws = np.exp([random.multivariate_normal(each.log_mean, each.log_cov, 2000) for each in posteriors])
    assert drawn["sd"] == pytest.approx(2050 * (draws @ basis.T).std(axis=(0, 1)), rel=0.03)


def test_wind_that_the_segment_lacks_is_marked_as_carried(page, visit, odd_farm):
    ((calm,),) = query(
        odd_farm, "SELECT max(segment) FROM segments WHERE wind_max_ms < 11 AND turbine = ?", [WORST]
    )
    visit(odd_farm, turbine_page(WORST), unfolded=True)
    page.locator("#segment").fill(str(calm))
    settle(page)
    assert "Carried from the prior" in tooltip(page, "#difference", 0.7, 0.05)
    assert "This segment" in tooltip(page, "#difference", 0.45, 0.05)


def test_the_heat_map_tells_missing_data_from_a_verdict_and_keeps_names_text(page, visit, odd_farm):
    visit(odd_farm)
    page.select_option("#period", "Last 90 days")
    settle(page)
    names = page.locator(".heat-map li").all_inner_texts()

    def on_28_may(name):
        return tooltip(
            page, "#heat-map", 86.5 / 90, (24 + 26 * (names.index(name) + 0.3)) / (24 + 26 * len(names))
        )

    day = "FROM daily_alarms WHERE turbine = ? AND day = '2014-05-28'"
    ((ratio,),) = query(odd_farm, f"SELECT round(performance_ratio, 3) {day}", [WORST])
    assert on_28_may(WORST).startswith(f"{WORST} Day 28 May 2014 Performance {ratio:.1%} Verdict Alarm")
    assert on_28_may(SILENT) == f"{SILENT} Day 28 May 2014 Verdict No verdict"
    recent = picture(page, "heat-map")
    page.select_option("#period", "2014")
    settle(page)
    assert picture(page, "heat-map") != recent


def test_a_link_to_a_past_incident_shows_its_evidence(page, visit, odd_farm):
    visit(odd_farm)
    page.locator("#past").get_by_text(MENDED).click()
    page.wait_for_url("**/turbines/*")
    settle(page)
    assert page.input_value("#period").startswith("Underperformance, ")
    assert "Power against neighbours" in tooltip(page, "details[open] .neighbours", 0.5, 0.5)


def test_cleaning_is_counted_by_month(page, visit, odd_farm):
    counts = "count(*) FILTER (month(timestamp) = 2), count(*) FROM cleaned_bins WHERE turbine = ?"
    (expected,) = query(odd_farm, f"SELECT {counts} AND reject_reason IS NULL", [WORST])
    visit(odd_farm, turbine_page(WORST), unfolded=True)
    page.select_option("#month", label="Feb 2014")
    settle(page)
    assert page.locator("[data-reason=kept] td").all_inner_texts()[:2] == [f"{n:,}" for n in expected]


def test_ages_count_to_the_end_of_a_finished_farm(page, visit, odd_farm):
    visit(odd_farm)
    assert page.locator(".stale").all_inner_texts() == ["12 days behind"]
    assert page.locator("#stale").is_hidden()


def test_a_live_farm_without_a_reference_yet_ages_as_it_is_read(page, visit, tmp_path, monkeypatch):
    now = datetime(2014, 1, 26, tzinfo=UTC)
    monkeypatch.setattr(plan, "datetime", SimpleNamespace(now=lambda zone: now, combine=datetime.combine))
    published(tmp_path, sample_rows(last="2014-01-20"), end=None)
    page.clock.set_fixed_time(now)
    visit(tmp_path)
    assert page.inner_text("h1") == "Still learning what healthy looks like"
    assert "5 days old" in page.inner_text("#stale")
    visit(tmp_path, turbine_page(FAULTY), unfolded=True)
    assert page.locator("#period-curve canvas").is_visible()
    assert page.locator("#period-comparison").is_hidden()
    assert page.locator("#curve canvas").is_visible()
    assert "no reference curve" in page.inner_text("#curves")
    assert page.locator("#control-charts").is_hidden()


def test_a_lone_turbine_says_that_it_has_no_neighbours(page, visit, tmp_path):
    visit(published(tmp_path, with_loss(sample_rows(turbines=[FAULTY]))))
    assert page.inner_text("h1") == "The turbine needs attention"
    visit(tmp_path, turbine_page(FAULTY))
    assert page.get_by_text("No neighbour could be compared").first.is_visible()


def test_a_turbine_without_usable_rows_has_a_page(page, visit, tmp_path):
    rows = sample_rows(last="2014-01-20", turbines=[FAULTY])
    published(tmp_path, pd.concat([rows, rows[:50].assign(turbine="dead", power_kw=np.nan)]))
    visit(tmp_path, turbine_page("dead"), unfolded=True)
    assert page.locator("#no-account").is_visible()
    assert page.locator("#no-curve").is_visible()
    assert page.locator("[data-reason=missing] td").all_inner_texts() == ["50", "50", "100.0%"]


def test_a_page_without_its_data_says_so(page, visit, complaints, farm):
    shutil.rmtree(farm / "report" / "data")
    visit(farm)
    assert page.locator("#failure").is_visible()
    assert any("Could not load" in complaint for complaint in complaints)
    complaints.clear()


@pytest.mark.parametrize("width", [1280, 360])
def test_a_hot_component_s_finding_leads_to_its_profile_and_history(page, visit, hot_farm, width):
    def top_of_profile(signal, month):
        sensor = "FROM component_days WHERE turbine = ? AND signal = ? AND month(day) = ?"
        ((value,),) = query(hot_farm, f"SELECT max(profile_c[4]) {sensor}", [HOT, signal, month])
        return f"60 to 80% load Measured {value:.1f} °C"

    page.set_viewport_size({"width": width, "height": 800})
    visit(hot_farm)
    page.get_by_text("See the temperatures").first.click()
    page.wait_for_url("**/turbines/*")
    settle(page)
    panel = "[data-component=transformer]"
    assert 0 <= page.locator(panel).bounding_box()["y"] < 400
    assert page.input_value(f"{panel} .sensor") == HOT_SENSOR
    assert tooltip(page, f"{panel} .profile", 0.71, 0.5).startswith(top_of_profile(HOT_SENSOR, 5))
    page.select_option(f"{panel} .sensor", "Phase 1")
    settle(page)
    assert "Mar 2014 Above its baseline" in tooltip(page, f"{panel} .excess", 0.57, 0.5)
    page.mouse.down()
    page.mouse.up()
    settle(page)
    assert tooltip(page, f"{panel} .profile", 0.71, 0.5).startswith(top_of_profile("Phase 1", 3))
    unfold(page)
    assert page.locator("#components canvas:visible").count() == 4
    assert page.evaluate("document.documentElement.scrollWidth") == width
