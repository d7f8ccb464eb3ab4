"""A farm's cap reads as one event everywhere, on the farm's clock, before and after it is allocated."""

import json
import re
import shutil
from datetime import date

import pytest

from wind_assets.alerts.outbox import read_messages
from wind_assets.alerts.watch import note_changes
from wind_assets.farm.folder import FarmFolder
from wind_assets.report.links import turbine_page
from wind_assets.wording import terms
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli, make_farm, query, write_settings
from wind_assets_tests.services.farms import listed, publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, simulated, true_curve
from wind_assets_tests.web.serving import client_of

NAMES = ["T1", "T2", "T10", "T11"]
START, END = "2021-03-21 02:00 UTC+13:00", "2021-03-26 04:00 UTC+13:00"
"""The cap, whose UTC days are the 20th to the 25th."""
CAPPED_DAY, LATER_DAY = date(2021, 3, 24), date(2021, 3, 31)
SETTINGS = {
    "start": REFERENCE["start"],
    "reference": REFERENCE,
    "turbine": {"rated_power_kw": RATED_KW},
    "timezone": "Pacific/Auckland",
}
ASK = "Ask the grid operator"


def build(root, end):
    rows = simulated(tuple(NAMES), end=LATER_DAY)
    for edge in ("2021-03-20", "2021-03-25"):
        # Wind enough to show the cap's first and last hour.
        windy = during(rows, NAMES, f"{edge} 09:00", f"{edge} 19:00")
        rows.loc[windy, "wind_speed_ms"] = wind = 9 + rows["wind_speed_ms"][windy] / 5
        rows.loc[windy, "power_kw"] = RATED_KW * true_curve(wind)
    capped = during(rows, NAMES, "2021-03-20 13:00", "2021-03-25 15:00")
    rows.loc[capped, "power_kw"] = rows["power_kw"].clip(upper=250 + rows.index % 3)
    publish_farm(make_farm(root, rows, **SETTINGS, end=end))


@pytest.fixture
def capped(built_once, tmp_path, monkeypatch):
    """The farm under its cap."""
    leave_out_dagster(monkeypatch)
    return shutil.copytree(built_once("capped", lambda root: build(root, CAPPED_DAY)), tmp_path / "capped")


@pytest.fixture
def freed(built_once, tmp_path, monkeypatch):
    """The farm a week later."""
    leave_out_dagster(monkeypatch)
    return shutil.copytree(built_once("freed", lambda root: build(root, LATER_DAY)), tmp_path / "freed")


def event_id(root):
    ((name,),) = query(root, "SELECT DISTINCT event_id FROM incidents")
    return name


def lost(root):
    return query(root, "SELECT sum(lost_energy_mwh) FROM incidents")[0][0]


def allocate(root, category, *flags, end=END, code=0):
    return cli("allocate", root, "--from", START, "--to", end, "--category", category, *flags, code=code)


def latest_alert(root):
    folder = FarmFolder.at(root)
    note_changes(folder, folder.settings())
    return max(read_messages(folder), key=lambda message: message.id)


def text_of(page):
    return " ".join(re.sub(r"<[^>]+>", " ", page.read_text("utf-8")).split())


def status(root):
    return json.loads(cli("status", root, "--json"))


def test_its_times_are_shown_and_allocate_all_of_it(freed):
    name, before = event_id(freed), lost(freed)
    assert f"4 turbines: farm-wide cap from about {START} to {END}." in cli("incident", freed, name)
    assert re.search(rf"{name} +4 turbines +2021-03-21 +2021-03-26", cli("incident", freed))
    cli("report", freed)
    assert f"Farm-wide cap {START} {END}" in text_of(freed / "report" / "index.html")
    turbine = text_of(freed / "report" / turbine_page("T10"))
    assert "Farm-wide cap 21 Mar 2021 to 26 Mar 2021" in turbine and f"part of event {name}" in turbine
    assert "caps that cost" in " ".join(cli("monthly", freed, "2021-03").split())
    assert f"21 Mar 2021 {before:.1f} {name}" in text_of(freed / "monthly" / "2021-03.html")

    allocate(freed, "grid")
    account = status(freed)["energy"]["all"]
    assert listed(freed)["incidents"] == []
    assert (account["derated_mwh"], account["curtailed_mwh"]) == (0, pytest.approx(before, rel=0.05))


def test_the_alert_leads_with_the_event_and_lists_its_turbines_in_order(capped):
    first, *rest = latest_alert(capped).body.splitlines()
    assert first.startswith(f"4 turbines: farm-wide cap since about {START}.")
    assert f", {lost(capped):.0f} MWh (" in first
    assert rest[1].startswith("The farm is capped")
    assert [line.partition(",")[0] for line in rest if ", incident " in line] == NAMES
    cli("report", capped)
    assert text_of(capped / "report" / "opportunities.html").count(START) == len(NAMES)


def test_the_pack_leads_with_the_event(freed):
    cli("evidence", freed, event_id(freed))
    (text,) = map(text_of, (freed / "evidence").glob("*.html"))
    assert "4 turbines: farm-wide cap from 21 Mar 2021, as seen on T" in text
    assert f"on 4 turbines, has cost {lost(freed):.0f} MWh" in text
    assert f"On {', '.join(NAMES)}." in text and f"It held from about {START} to {END}." in text


def test_an_order_ends_it_in_one_line_and_leaves_no_notice(capped):
    name = event_id(capped)
    latest_alert(capped)
    assert "of 4 incidents (4 acknowledged)" in cli("incident", capped, name, "--acknowledge")
    cli("report", capped)
    assert text_of(capped / "report" / "index.html").count("Acknowledged.") == 1

    allocate(capped, "grid")
    (line,) = (line for line in latest_alert(capped).body.splitlines() if "T1" in line)
    assert line.startswith("T1, T2, T10, T11: the loss is curtailment now, by allocation ")
    assert listed(capped) == {"incidents": [], "journal_problems": [], "findings": []}
    assert "is curtailment now" in cli("incident", capped, name, code=1)
    assert re.findall(r"^(T\d+) +curtailed ", cli("status", capped), re.MULTILINE) == NAMES
    cli("report", capped)
    assert "4 turbines curtailed Curtailed: 4" in text_of(capped / "report" / "index.html")

    cli("allocate", capped, "--undo", FarmFolder.at(capped).settings().allocations()[0].allocation_id)
    assert [incident["state"] for incident in listed(capped)["incidents"]] == ["acknowledged"] * 4


def test_what_a_short_order_leaves_is_still_the_farm_s_cap(freed):
    allocate(freed, "grid", end="2021-03-25")
    text = cli("incident", freed, event_id(freed))
    assert re.match(rf"4 turbines: farm-wide cap from about 2021-03-25 .* to {re.escape(END)}\.", text)


def test_its_id_outlasts_the_allocation_of_some_turbines(freed):
    name = event_id(freed)
    assert "grid for T2, T11," in allocate(freed, "grid", "--turbine", "T11", "--turbine", "T2", "--dry-run")
    assert "The farm has T1, T2, T10, T11." in allocate(freed, "grid", "--turbine", "T3", code=1)
    allocate(freed, "grid", "--turbine", "T1")
    assert cli("incident", freed, name).startswith("T2, T10, T11: farm-wide cap")


def test_a_turbine_that_leaves_service_stays_in_the_event_s_sum_and_has_no_performance(capped):
    write_settings(capped, **SETTINGS, end=CAPPED_DAY, turbines={"T1": {"in_service": {"end": "2021-03-22"}}})
    publish_farm(capped)
    found = status(capped)
    assert [event["lost_energy_mwh"] for event in found["needs_attention"]] == [pytest.approx(lost(capped))]
    assert [row["turbine"] for row in found["turbines"] if row["performance_7_days"] is None] == ["T1"]
    (line,) = json.loads(cli("rank", capped, "--json"))["matters"]
    assert line["turbines"] == NAMES[1:] and line["lost_mwh"] < lost(capped)
    assert re.search(rf"the event on 4 turbines .*, {terms.energy(lost(capped))}", line["detail"])
    cli("report", capped)
    assert "T1 Out of service – " in text_of(capped / "report" / "index.html")


def test_a_cap_that_is_allocated_to_maintenance_asks_nothing_and_is_no_opportunity(capped):
    allocate(capped, "scheduled_maintenance", end="2021-03-24")
    assert ASK in cli("status", capped)
    allocate(capped, "scheduled_maintenance", "--turbine", "T1", "--turbine", "T2", "--turbine", "T10")
    assert ASK in cli("status", capped)

    allocate(capped, "scheduled_maintenance")
    cli("evidence", capped, event_id(capped))
    packs = map(text_of, (capped / "evidence").glob("*.html"))
    for text in (cli("status", capped), latest_alert(capped).body, *packs):
        assert "The cap is allocated to scheduled maintenance." in text and ASK not in text
    assert json.loads(cli("rank", capped, "--json"))["matters"] == []


def test_an_event_s_id_in_place_of_a_stop_s_gets_the_remedy(freed):
    reply = cli("allocate", freed, "--stop", event_id(freed), "--category", "grid", code=1)
    assert "names an incident or an event, not a stop. To allocate it, give from and to" in reply


def test_the_month_and_the_matter_open_the_timeline_with_its_span_selected(freed):
    client = client_of(freed)
    month = client.get("/farms/freed/month?period=2021-03").text
    assert f"from {START} to {END}." in month
    for page in (month, client.get(f"/farms/freed/matters/{event_id(freed)}").text):
        (address,) = re.findall('href="([^"]+turbines=all[^"]*)"', page)
        timeline = client.get(address.replace("&amp;", "&")).text
        assert all(f'value="{text}"' in timeline for text in (START, END, "all"))
