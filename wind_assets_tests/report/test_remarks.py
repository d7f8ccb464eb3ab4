import shutil
import subprocess
import sys
from datetime import date

import pytest
from openpyxl import load_workbook

from wind_assets.farm.folder import FarmFolder
from wind_assets.report import build as building
from wind_assets.report.links import turbine_page
from wind_assets.report.site import report_is_current
from wind_assets.services.journal import record_entry, record_turbine_note
from wind_assets_tests.farms import cli, query
from wind_assets_tests.report.farms import STOPPED, WEAK, WORST, Page, build, report_files, status_of

NOTE = r"<!--end--> \1 <b>Blades</b> & vane"


def costliest(root, turbine):
    statement = "SELECT arg_max(incident_id, lost_energy_mwh) FROM incidents WHERE turbine = ?"
    return query(root, statement, [turbine])[0][0]


def assert_as_built_afresh(root):
    folder, updated = FarmFolder.at(root), report_files(root)
    assert report_is_current(folder, folder.settings())
    shutil.rmtree(root / "report")
    build(root)
    assert report_files(root) == updated


def test_notes_and_acknowledgements_end_as_a_full_build_without_one(farm, monkeypatch):
    folder = FarmFolder.at(farm)
    with monkeypatch.context() as patch:
        patch.delattr(building, "_build")
        record_entry(folder, costliest(farm, WORST), "note", note=NOTE)
        record_entry(folder, costliest(farm, WEAK), "acknowledged")
        record_entry(folder, costliest(farm, WORST), "acknowledged", note="Crane booked")
        record_entry(folder, costliest(farm, WORST), "assigned", assignee="<i>mcKay", due=date(2014, 6, 9))
        record_turbine_note(folder, WEAK, NOTE)
    assert NOTE in Page(farm / "report" / "index.html").text
    assert "Assigned to <i>mcKay, due on 9 Jun 2014." in Page(farm / "report" / "index.html").text
    assert NOTE in Page(farm / "report" / turbine_page(WEAK)).text
    assert_as_built_afresh(farm)

    (farm / "journal.yaml").unlink()
    cli("incident", farm)
    assert "may be older than the tables" in str(status_of(farm)["notices"])
    assert NOTE not in Page(build(farm)).text
    assert "may be older than the tables" not in str(status_of(farm)["notices"])
    assert_as_built_afresh(farm)


def test_a_dismissal_reaches_the_stored_account_and_the_pages(farm):
    before = status_of(farm)["energy"]["all"]["incident_mwh"]
    record_entry(FarmFolder.at(farm), costliest(farm, WORST), "dismissed")
    assert status_of(farm)["energy"]["all"]["incident_mwh"] < before - 10
    assert_as_built_afresh(farm)


@pytest.mark.slow
def test_a_note_on_a_stop_reaches_its_month_s_workbook(busy_farm, tmp_path):
    root = shutil.copytree(busy_farm, tmp_path / "farm")
    cli("monthly", root, "2014-05")
    ((stop,),) = query(root, "SELECT arg_max(outage_id, hours) FROM outages WHERE turbine = ?", [STOPPED])
    record_entry(FarmFolder.at(root), stop, "note", note="Crane booked")
    rows = load_workbook(root / "monthly" / "2014-05.xlsx")["Stops"].values
    assert "Crane booked" in next(row for row in rows if row[0] == stop)
    assert_as_built_afresh(root)


def test_a_note_and_the_status_import_none_of_the_science(farm):
    script = (
        "import sys; from wind_assets.cli.main import main; farm, name = sys.argv[1:];"
        "main(['incident', farm, name, '--note', 'Seen'], standalone_mode=False);"
        "main(['status', farm], standalone_mode=False);"
        "print({'dagster', 'numpy', 'pandas', 'pyarrow', 'scipy'} & sys.modules.keys())"
    )
    done = subprocess.run([sys.executable, "-c", script, farm, costliest(farm, WORST)], capture_output=True)
    assert done.stdout.splitlines()[-1] == b"set()"
