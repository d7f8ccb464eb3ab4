import re
import shutil
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest

from wind_assets.report.links import turbine_page
from wind_assets.wording import terms
from wind_assets_tests.farms import cli, make_farm, query
from wind_assets_tests.report.farms import build, publish_results
from wind_assets_tests.services.farms import ODD, incident_on, tell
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
    for quoted in re.findall(r"([\d.]+)% below in light wind", incident["evidence"]):
        assert -float(quoted) == pytest.approx(light["change_pct"].mean(), abs=3)
