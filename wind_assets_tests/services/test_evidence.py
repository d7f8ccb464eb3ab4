import re
import shutil
from html.parser import HTMLParser
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest

from wind_assets.report.links import turbine_page
from wind_assets.wording import terms
from wind_assets_tests.farms import cli, make_farm, query
from wind_assets_tests.report.farms import build, publish_results
from wind_assets_tests.services.farms import ODD, incident_on, listed, publish_farm, tell
from wind_assets_tests.simulation import END, RATED_KW, REFERENCE, during, scaled, simulated

NOTE = '=HYPERLINK("x") </td><script>alert(1)</script> {{ 7 * 7 }}'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def pack(published_workshop, tmp_path_factory):
    """The farm, the incident, and the pack's path without its suffix."""
    root = shutil.copytree(published_workshop, tmp_path_factory.mktemp("pack") / "farm")
    tell(root, ODD, "--repaired", "2014-05-14", "--note", NOTE + "\x07")
    incident = incident_on(root, ODD)
    cli("evidence", root, incident["incident_id"])
    return root, incident, root / "evidence" / incident["incident_id"]


def test_the_page_stands_alone_and_keeps_text_as_text(pack):
    _, incident, stem = pack
    page = Page(stem.with_suffix(".html"))
    assert page.tags.count("svg") == 3 and not {"script", "img", "link"} & set(page.tags)
    assert not {"src", "href", "onerror"} & page.attributes
    assert all(text in page.text for text in (ODD, NOTE, incident["repair"]["message"], "no vane angle"))


def test_the_workbook_holds_no_formula(pack):
    book = openpyxl.load_workbook(pack[2].with_suffix(".xlsx"))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {ODD, NOTE + "\ufffd"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_the_figures_agree_with_the_rows_and_with_each_other(pack, workshop_rows):
    root, incident, stem = pack
    sheets = pd.read_excel(stem.with_suffix(".xlsx"), sheet_name=None, engine="calamine")
    curves, filtered = sheets["Binned curves"].set_index("wind_ms"), sheets["Filtered"]
    columns = ["timestamp", "wind_normalised_ms", "power_kw", "operating_state"]
    since = f"SELECT {', '.join(columns)} FROM cleaned_bins WHERE turbine = ? AND timestamp >= ?"
    rows = pd.DataFrame(query(root, since, [ODD, incident["onset"]]), columns=columns)
    used = rows[rows["operating_state"].isin(["normal", "derated"])]
    at_seven = used["power_kw"][used["wind_normalised_ms"].between(6.75, 7.25)]
    assert curves.loc[7, "during_rows"] == len(at_seven)
    assert curves.loc[7, "during_power_kw"] == pytest.approx(at_seven.mean())
    assert 0.7 < curves.loc[7, "during_interval_kw"] / (1.645 * at_seven.sem()) < 6
    assert filtered["during_rows"].sum() == len(rows) and curves["during_rows"].sum() == len(used)
    assert filtered["before_hours"].sum() == pytest.approx(90 * 24)

    faulty = workshop_rows[(workshop_rows["turbine"] == ODD) & (workshop_rows["timestamp"] >= "2014-05-05")]
    injected_mwh = faulty["power_kw"].clip(0).sum() / 6000 * 0.3 / 0.7
    assert sheets["Energy"]["lost_energy_mwh"].tolist() == pytest.approx([injected_mwh], rel=0.15)


def booked(root, incident):
    """The ledger's loss in MWh while the turbine ran freely on the incident's days."""
    loss = """SELECT sum(potential_mwh - produced_mwh) FROM ledger
        WHERE turbine = ? AND state IN ('running', 'derated') AND start_time::DATE BETWEEN ? AND ?"""
    return query(root, loss, [incident["turbine"], incident["onset"], incident["end_day"] or END])[0][0]


def pack_text(root, name, incident):
    cli("evidence", root, name)
    return " ".join(Page(root / "evidence" / f"{incident['incident_id']}.html").text.split())


@pytest.fixture(scope="module")
def capped_farm(tmp_path_factory):
    """A farm in Paris without a thermometer. It is capped for four days, and later D reads 10% high."""
    rows = scaled(simulated(), 1.1, "D", "2021-04-15", "2021-06-01", "wind_speed_ms").drop(
        columns="temperature_c"
    )
    capped = rows["power_kw"].clip(upper=0.15 * RATED_KW)
    rows["power_kw"] = rows["power_kw"].mask(during(rows, "ABCD", until="2021-03-24"), capped)
    days = {"start": REFERENCE["start"], "end": END, "reference": REFERENCE, "timezone": "Europe/Paris"}
    root = make_farm(tmp_path_factory.mktemp("capped"), rows, **days, turbine={"rated_power_kw": RATED_KW})
    return publish_farm(root)


def test_an_event_s_pack_names_its_turbines_and_claims_only_what_was_done(capped_farm):
    incidents = [incident_on(capped_farm, turbine) for turbine in "ABCD"]
    worst = max(incidents, key=lambda incident: incident["lost_energy_mwh"])
    text = pack_text(capped_farm, worst["event_id"], worst)
    total = sum(booked(capped_farm, incident) for incident in incidents)
    assert "On A, B, C, D." in text and f"The event {total:.1f}" in text
    assert "no usable temperature" in text and not re.search("1.225|ormalised|the work moved", text)
    assert "Too few days" in text and "orange line" not in text


def test_a_pack_follows_an_allocation_and_gives_the_journal_on_the_farm_s_clock(capped_farm, tmp_path):
    root = shutil.copytree(capped_farm, tmp_path / "farm")
    incident = incident_on(root, "A")
    cli(
        "allocate", root, "--turbine", "A", "--from", "2021-03-21", "--to", "2021-03-23", "--category", "grid"
    )
    tell(root, "A", "--note", "Seen")
    text, left = pack_text(root, incident["incident_id"], incident), booked(root, incident)
    assert 0 < left < 0.9 * incident["lost_energy_mwh"]
    assert f"That is {terms.energy(left)} MWh" in text
    ((noted,),) = query(root, "SELECT time FROM journal WHERE note = 'Seen'")
    assert terms.minute(noted, ZoneInfo("Europe/Paris")) in text


def test_an_anemometer_s_pack_speaks_of_no_loss(capped_farm):
    (incident,) = (found for found in listed(capped_farm)["incidents"] if found["cause"] == "anemometer")
    text = pack_text(capped_farm, incident["incident_id"], incident)
    assert "The reading moved" in text and not re.search("MWh|[Tt]he loss", text)


@pytest.fixture(scope="module")
def three_faults(tmp_path_factory):
    """A loses 15% while its neighbour B is capped, and later C loses as much by itself."""
    rows = scaled(
        scaled(simulated("ABCDE"), 0.85, "A", until="2021-04-10"), 0.85, "C", "2021-04-20", "2021-06-01"
    )
    capped = rows["power_kw"].clip(upper=0.4 * RATED_KW)
    rows["power_kw"] = rows["power_kw"].mask(during(rows, "B", until="2021-04-10"), capped)
    days = {"start": REFERENCE["start"], "end": END, "reference": REFERENCE}
    root = make_farm(tmp_path_factory.mktemp("faults"), rows, **days, turbine={"rated_power_kw": RATED_KW})
    publish_results(root)
    build(root)
    return root


@pytest.mark.parametrize("turbine", "ABC")
def test_the_pack_the_turbine_s_page_and_the_account_agree(three_faults, turbine):
    root, incident = three_faults, incident_on(three_faults, turbine)
    cli("evidence", root, incident["incident_id"])
    stem, lost = root / "evidence" / incident["incident_id"], incident["lost_energy_mwh"]
    days = "FROM daily_energy WHERE turbine = ? AND day BETWEEN ? AND ?"
    span = [turbine, incident["onset"], incident["end_day"] or END]
    assert query(root, f"SELECT sum(shortfall_mwh + derated_mwh) {days}", span) == [
        (pytest.approx(lost, rel=0.01),)
    ]
    for page in (stem.with_suffix(".html"), root / "report" / turbine_page(turbine)):
        assert (
            f"{terms.energy(lost)} MWh" in Page(page).text
            and f"{incident['loss_pct']:.1f}%" in Page(page).text
        )

    sheets = pd.read_excel(stem.with_suffix(".xlsx"), sheet_name=None, engine="calamine")
    summary, curves = sheets["Summary"].set_index("item")["value"], sheets["Binned curves"]
    assert float(summary["power: change_pct"]) == pytest.approx(-incident["loss_pct"], abs=2.5)
    light = curves[curves["before_power_kw"].between(0.1 * RATED_KW, 0.35 * RATED_KW)]
    assert light["change_pct"].mean() == pytest.approx(0 if turbine == "B" else -15, abs=3)
    assert sheets["Energy"]["lost_energy_mwh"][0] == pytest.approx(booked(root, incident))
    assert curves["change_pct"][curves["before_power_kw"] < 0.05 * RATED_KW].isna().all()
    assert "1.225 kg/m³" in Page(stem.with_suffix(".html")).text
    for quoted in re.findall(r"([\d.]+)% below in light wind", incident["evidence"]):
        assert -float(quoted) == pytest.approx(light["change_pct"].mean(), abs=3)
