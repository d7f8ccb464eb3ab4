"""The turbine page's component temperatures: its data, its order and its links."""

import json
import re

import pytest

from wind_assets.report.links import turbine_page
from wind_assets_tests.farms import query
from wind_assets_tests.report.farms import HEALTHY, HOT, HOT_SENSOR, Page


def page_of(root, turbine):
    return (root / "report" / turbine_page(turbine)).read_text("utf-8")


def facts_of(root, turbine):
    return json.loads(re.search(r'id="facts".*?>(.*?)</script>', page_of(root, turbine))[1])


def test_the_hot_component_is_first_and_open_with_its_hot_sensor_first(hot_farm):
    panels = re.findall(r'data-component="(\w+)"( open)?', page_of(hot_farm, HOT))
    assert panels == [("transformer", " open"), ("gearbox", "")]
    assert facts_of(hot_farm, HOT)["components"]["transformer"]["signals"] == [HOT_SENSOR, "Phase 1"]
    panels = re.findall(r'data-component="(\w+)"( open)?', page_of(hot_farm, "R80711"))
    assert panels == [("gearbox", ""), ("transformer", "")]


def test_the_page_s_data_is_the_table_s(hot_farm):
    (name,) = facts_of(hot_farm, HOT)["temperatures"]
    data = json.loads((hot_farm / "report" / name).read_text("utf-8").partition(" = ")[2].rstrip(";\n"))
    place = data["signal"].index(HOT_SENSOR)
    sensor = "FROM component_days WHERE turbine = ? AND signal = ?"
    columns = {"time": "epoch_ms(day)", "excess": "excess_k", "fleetExcess": "fleet_excess_k"}
    for key, column in columns.items():
        values = query(hot_farm, f"SELECT {column} {sensor} ORDER BY day", [HOT, HOT_SENSOR])
        assert data["days"][place][key] == pytest.approx([value for (value,) in values], abs=0.051)
    assert len(data["profiles"][place]) == 5
    may = data["profiles"][place][-1]
    # The made-up rise has reached 6 to 12 K at rated power in May, and the fourth bin gets 78% of it.
    assert 4 < may["measured"][3] - may["baseline"][3] < 10
    assert 4 < may["measured"][3] - may["fleet"][3] < 10


def test_a_finding_on_the_fleet_page_leads_to_its_component(hot_farm):
    addresses = Page(hot_farm / "report" / "index.html").addresses
    ((page, anchor),) = {tuple(each.split("#")) for each in addresses if "#transformer" in each}
    assert page == turbine_page(HOT) and f'id="{anchor}"' in page_of(hot_farm, HOT)


def test_a_farm_without_temperatures_shows_nothing_of_them(odd_farm):
    assert "Component temperatures" not in page_of(odd_farm, HEALTHY)
    assert not list((odd_farm / "report" / "data").glob("*temperatures*"))
