import csv
import re

import pytest

from wind_assets.report import palette
from wind_assets.report.links import turbine_page
from wind_assets.scada.cleaning import REJECT_REASONS
from wind_assets.storage.schema import table_schema
from wind_assets.wording import terms
from wind_assets.wording.advice import WHAT_TO_CHECK
from wind_assets.wording.energy import LOSSES
from wind_assets_tests.farms import query, write_settings
from wind_assets_tests.report.farms import (
    HEALTHY,
    MENDED,
    NAMES,
    ODD_FARM,
    SILENT,
    WEAK,
    WORST,
    Page,
    build,
    publish_results,
)


def index_of(root):
    return Page(root / "report" / "index.html")


def between(text, first, last):
    return text.partition(first)[2].partition(last)[0]


def test_open_incidents_are_ranked_by_lost_energy(odd_farm):
    text = index_of(odd_farm).text
    lost = dict(query(odd_farm, "SELECT turbine, lost_energy_mwh FROM incidents WHERE end_day IS NULL"))
    assert lost.keys() == {WORST, WEAK}
    assert lost[WORST] > lost[WEAK]
    assert "2 of 5 turbines need attention" in text
    ranking = between(text, "most lost energy first", "Where the energy went")
    places = [f"1 {WORST}", f"{terms.energy(lost[WORST])} MWh", f"2 {WEAK}", f"{lost[WEAK]:.1f} MWh"]
    assert sorted(places, key=ranking.index) == places


def test_a_past_incident_is_listed_and_leads_to_its_evidence(odd_farm):
    index = index_of(odd_farm)
    ((name, first_alarm, end),) = query(
        odd_farm, "SELECT incident_id, first_alarm, end_day FROM incidents WHERE turbine = ?", [MENDED]
    )
    assert terms.day(end) in between(index.text, "Past incidents", "Made by")
    assert f"{turbine_page(MENDED)}#incident-{name}" in index.addresses
    page = (odd_farm / "report" / turbine_page(MENDED)).read_text("utf-8")
    assert f'id="incident-{name}"' in page
    assert f'id="incident-{first_alarm}"' in page


def test_a_silent_turbine_is_not_called_healthy(odd_farm):
    text = index_of(odd_farm).text
    assert f"could go unseen: {SILENT} ." in text
    assert re.search(f"{HEALTHY} No alarm .* {SILENT} Not judged .* 2014-05-19 23:50 UTC", text)


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(odd_farm, name):
    path = odd_farm / "report" / turbine_page(name)
    assert path.resolve().parent == odd_farm / "report" / "turbines"
    for page in (index_of(odd_farm), Page(path)):
        assert name in page.text
        assert ODD_FARM in page.text
        assert not {"img", "i"}.intersection(page.tags)


def test_every_address_is_a_file_of_the_report(odd_farm):
    pages = list((odd_farm / "report").rglob("*.html"))
    months = set((odd_farm / "report" / "months").iterdir())
    assert (len(pages), len(months)) == (len(NAMES) + 2 + 3, 3)
    for path in set(pages) - months:
        files = {address.partition("#")[0] for address in Page(path).addresses} - {"", "data:,"}
        assert len(files) > (1 if path.name == "opportunities.html" else 5)
        assert [name for name in files if not (path.parent / name).is_file()] == []


def test_the_csv_holds_every_incident_and_no_formula(odd_farm):
    path = odd_farm / "report" / "incidents.csv"
    assert path.read_bytes().startswith(b"\xef\xbb\xbfturbine,")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["turbine"], bool(row["end_day"])) for row in rows] == [
        (f"'{WORST}", False),
        (WEAK, False),
        (MENDED, True),
    ]
    ((lost,),) = query(odd_farm, "SELECT lost_energy_mwh FROM incidents WHERE turbine = ?", [WEAK])
    assert float(rows[1]["lost_energy_mwh"]) == pytest.approx(lost, abs=1e-3)


def test_files_set_aside_are_named(farm):
    (farm / "scada" / "<b>.parquet").write_bytes(b"PAR1 cut short")
    publish_results(farm)
    build(farm)
    assert "1 export could not be read, so data may be missing here <b>.parquet" in index_of(farm).text


def test_results_of_other_settings_say_so(farm):
    assert "farm.yaml has changed" not in index_of(farm).text
    write_settings(farm, turbine={"rated_power_kw": 2300, "rated_speed_ms": 12})
    build(farm)
    assert "farm.yaml has changed" in index_of(farm).text


def test_every_code_has_its_words_and_colour():
    assert terms.CAUSES.keys() == WHAT_TO_CHECK.keys()
    assert list(palette.ACCOUNT_COLOURS) == ["potential_mwh", *LOSSES, "produced_mwh"]
    for words, table, column in (
        (terms.FINDINGS, "findings", "kind"),
        (terms.OUTCOMES, "repairs", "outcome"),
    ):
        described = next(each.description for each in table_schema(table).columns if each.name == column)
        assert set(re.findall(r"\w+", described)) - {"or", "and", "one", "of", "the", "final"} == words.keys()
    assert tuple(terms.REASONS) == tuple(palette.REASON_COLOURS) == REJECT_REASONS


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234.56, "1,235"), (12.34, "12.3"), (-2.0, "−2.0"), (-0.01, "0.0"), (None, "–"), (float("nan"), "–")],
)
def test_energy_is_written_for_people(value, text):
    assert terms.energy(value) == text
