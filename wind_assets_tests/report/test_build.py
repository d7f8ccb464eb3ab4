import errno
import shutil
from pathlib import Path

import duckdb
import pytest

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.report import site
from wind_assets.report.links import turbine_page
from wind_assets.report.site import report_is_current
from wind_assets.storage.warehouse import master_file
from wind_assets_tests.compatibility.conftest import unpack
from wind_assets_tests.farms import FAULTY, cli, make_farm, write_rows, write_settings
from wind_assets_tests.report.farms import (
    NAMES,
    SILENT,
    Page,
    build,
    odd_rows,
    publish_results,
    report_files,
    status_of,
)

pytestmark = pytest.mark.slow


def is_current(root):
    folder = FarmFolder.at(root)
    return report_is_current(folder, folder.settings())


def built_afresh(root):
    shutil.rmtree(root / "report")
    build(root)
    return report_files(root)


@pytest.fixture
def changed_farm(odd_farm, built_once, tmp_path):
    """The odd farm with its last day dropped from the tables, and not yet from the report."""

    def make(root):
        rows = odd_rows(last="2014-05-30")
        write_rows(shutil.copytree(odd_farm, root), rows[rows["timestamp"] >= "2014-05-01"])
        publish_results(root)

    return shutil.copytree(built_once("odd farm, a day shorter", make), tmp_path / "farm")


def test_the_command_prints_the_page(farm):
    shutil.rmtree(farm / "report")
    assert cli("report", farm) == f"{farm / 'report' / 'index.html'}\n"
    assert is_current(farm)


def test_a_farm_without_results_is_told_to_run(tmp_path):
    assert "wind-assets run" in cli("report", make_farm(tmp_path), code=1)
    assert not (tmp_path / "report").exists()


def test_tables_of_another_release_are_told_to_run(farm):
    with duckdb.connect(master_file(FarmFolder.at(farm))) as connection:
        connection.execute("ALTER TABLE raw_scada DROP COLUMN power_kw")
        connection.execute("UPDATE bookkeeping.warehouse SET layout = 'another'")
    assert "wind-assets run" in cli("report", farm, code=1)


def test_the_first_releases_results_give_a_report_before_any_new_run(tmp_path):
    root = unpack(tmp_path)
    text = Page(build(root)).text
    assert f"1 {FAULTY} " in text
    assert "wind-assets has changed since these results were computed" in text
    assert "The energy account awaits the next" in text and "No stop is known" not in text


def test_a_changed_day_redraws_only_its_month_and_year_and_ends_as_a_full_build(changed_farm):
    before = {path: path.stat().st_ino for path in (changed_farm / "report").rglob("*.*")}
    assert not is_current(changed_farm)
    build(changed_farm)
    written = [
        path for path in (changed_farm / "report").rglob("*.js") if before.get(path) != path.stat().st_ino
    ]
    # The silent turbine's rows are as they were.
    periods = sorted(path.name.rpartition("-")[0].partition("2014")[2] for path in written)
    assert periods == [""] * len(NAMES) + ["-05"] * (len(NAMES) - 1)
    assert report_files(changed_farm) == built_afresh(changed_farm)


@pytest.mark.parametrize("pattern", ["index.html", "*.csv", "turbines/*", "data/*", "assets/vega*"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("cut")])
def test_a_damaged_file_is_noticed_and_restored(farm, pattern, damage):
    whole = report_files(farm)
    assert is_current(farm)
    damage(next((farm / "report").glob(pattern)))
    assert not is_current(farm)
    build(farm)
    assert report_files(farm) == whole


def test_new_settings_make_the_report_stale(farm):
    write_settings(farm, name="Renamed")
    assert not is_current(farm)


def test_a_turbine_that_is_gone_leaves_nothing_and_the_users_files_stay(farm):
    notes = [farm / "report" / "notes.html", farm / "report" / "turbines" / "notes.html"]
    leftover = farm / "report" / "data" / ".0123456789ab.partial"
    for path in (*notes, leftover):
        path.write_text("text")
    write_rows(farm, odd_rows().loc[lambda rows: rows["turbine"] != SILENT])
    publish_results(farm)
    build(farm)
    assert [name for name in report_files(farm) if Path(turbine_page(SILENT)).stem in name] == []
    assert all(path.exists() for path in notes)
    assert not leftover.exists()


@pytest.mark.parametrize("writes", [3, 13])
def test_a_full_disk_leaves_a_working_report_and_the_next_build_finishes(changed_farm, monkeypatch, writes):
    room, write_bytes = iter(range(writes)), Path.write_bytes

    def write_until_full(path, content):
        if next(room, None) is None:
            write_bytes(path, content[:10])
            raise OSError(errno.ENOSPC, "full")
        return write_bytes(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_until_full)
        with pytest.raises(WindAssetsError, match="No space left"):
            build(changed_farm)
    assert not is_current(changed_farm)
    files = report_files(changed_farm)
    for name, page in ((name, text.decode()) for name, text in files.items() if name.endswith(".html")):
        named = {part for part in page.split('"') if part.startswith("data/")}
        assert page.endswith("</html>")
        assert named or name.startswith(("months/", "opportunities"))
        assert named <= files.keys()
    build(changed_farm)
    assert report_files(changed_farm) == built_afresh(changed_farm)


def test_the_middle_of_a_backfill_says_so(tmp_path):
    publish_results(make_farm(tmp_path), stage="raw_scada")
    text = Page(build(tmp_path)).text
    assert "results are incomplete" in text
    assert "No turbine can be judged" in text


def test_a_csv_that_is_open_elsewhere_is_named_and_replaced_once_it_is_closed(farm, monkeypatch):
    csv = farm / "report" / "incidents.csv"
    csv.write_text("older")
    replace, opened = Path.replace, Path.open

    def refuse(path):
        raise PermissionError(errno.EACCES, "in use", str(path))

    # As on Windows, which neither replaces a file that Excel has open, nor opens it for writing.
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda old, new: refuse(new) if new == csv else replace(old, new))
        patch.setattr(
            Path,
            "open",
            lambda path, mode="r", *more, **named: (
                refuse(path) if path == csv and "+" in mode else opened(path, mode, *more, **named)
            ),
        )
        assert "incidents.csv is open in another program" in Page(build(farm)).text
        assert "incidents.csv is open in another program" in cli("status", farm)
        assert is_current(farm)
    assert not is_current(farm)
    assert "incidents.csv is open" not in Page(build(farm)).text
    assert csv.read_text(encoding="utf-8-sig").startswith("turbine,")
    assert status_of(farm)["notices"] == []


def test_the_users_cache_is_used_mended_and_done_without(tmp_path, monkeypatch):
    made = []

    def text():
        return site.cached_text("x.js", lambda: made.append(1) or "é\nlines")

    monkeypatch.setattr(site, "cache_folder", lambda: tmp_path / "cache")
    assert (text(), text(), len(made)) == ("é\nlines", "é\nlines", 1)
    stored = tmp_path / "cache" / "x.js"
    stored.write_bytes(stored.read_bytes()[:-1])
    assert (text(), text(), len(made)) == ("é\nlines", "é\nlines", 2)
    monkeypatch.setattr(site, "cache_folder", lambda: stored / "below a file")
    assert (text(), len(made)) == ("é\nlines", 3)
