"""A farm whose rows stop before its `end`, against one that has the same gap before its last hour."""

import json
from datetime import date, timedelta

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.records.periods import parse_period
from wind_assets.results.month import read_month
from wind_assets.results.periods import complete_months
from wind_assets.services.month import periods_on_offer
from wind_assets.storage import warehouse
from wind_assets.wording.energy import month_summary
from wind_assets_tests.farms import cli, make_farm
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, simulated

END, GAP = date(2021, 3, 31), ("2021-03-27 20:00", "2021-03-31 22:00")
SETTINGS = {
    "start": REFERENCE["start"],
    "end": END,
    "reference": REFERENCE,
    "turbine": {"rated_power_kw": RATED_KW},
    "turbines": {"C": {"in_service": {"end": date(2021, 3, 29)}}},
    "timezone": "Europe/Berlin",
    "contract": {"guarantee_pct": 97},
    "budget": {"mwh_by_month": [2000] * 12},
}


@pytest.fixture(scope="module")
def farms(tmp_path_factory):
    """The first farm's rows end with the gap. The second's resume with local April."""
    rows = simulated("ABC", end=END)
    roots = [tmp_path_factory.mktemp(name) for name in ("ended", "resumed")]
    make_farm(roots[0], rows[rows["timestamp"] < GAP[0]], **SETTINGS)
    make_farm(roots[1], rows[~during(rows, "ABC", *GAP)], **SETTINGS)
    return [publish_farm(root) for root in roots]


def report(root, name, **changes):
    folder = FarmFolder.at(root)
    farm = folder.settings().model_copy(update=changes)
    with warehouse.reading(folder) as tables:
        return read_month(tables, farm, parse_period(name, farm), [])


@pytest.mark.parametrize("name", ["2021-03", "2021-Q1"])
def test_the_last_hours_count_like_any_gap(farms, name):
    ended, resumed = (report(root, name) for root in farms)
    assert ended.complete and ended.totals.no_data_hours == 2 * 98 + 50
    for part in ("totals", "contract", "budget", "turbines", "months", "data_days"):
        assert getattr(ended, part) == getattr(resumed, part)
    assert month_summary(ended) == month_summary(resumed)


def test_it_is_issued_from_the_command_line_but_no_alert_presumes_so(farms):
    issued = json.loads(cli("monthly", farms[0], "2021-03", "--issue", "--json"))
    assert issued["newly_issued"] and issued["contract"]["verdict"] == "undetermined"
    assert "set `end` in farm.yaml" in cli("monthly", farms[0], "2021", "--issue", code=1)
    with warehouse.reading(folder := FarmFolder.at(farms[0])) as tables:
        assert complete_months(tables, folder.settings())[0] == date(2021, 2, 1)


@pytest.mark.parametrize("end", [None, date.today() + timedelta(days=1), END - timedelta(days=1)])
def test_a_month_stays_open_unless_the_end_reaches_it_and_has_passed(farms, end):
    assert not report(farms[0], "2021-03", end=end).complete


def test_no_period_is_offered_for_the_hours_that_a_zone_puts_beyond_the_end(farms):
    for root in farms:
        first, offered = periods_on_offer(FarmFolder.at(root))
        assert first.name == "2021-03" and max(period.first_day for period in offered) == date(2021, 3, 1)
