import shutil
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest

from wind_assets_tests.farms import cli, query
from wind_assets_tests.packs.farms import ODD, incident_on, tell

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
    assert sheets["Energy"]["lost_mwh"].tolist() == pytest.approx([injected_mwh] * 4, rel=0.25)
