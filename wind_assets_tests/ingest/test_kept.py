"""Rows that we once had are kept, or the user is told that they are gone."""

import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

import wind_assets.ingest.index as index
from wind_assets_tests.ingest.files import (
    all_rows,
    assert_rows,
    csv,
    digests,
    few_rows,
    one_turbine,
    status_log,
    tagged,
    zipped,
)

ROWS = few_rows("2014-01-31", "2014-02-01")
ONE = one_turbine("2014-02-01", "2014-02-01")[:14]
HERE = Path(__file__).parent
MIXED = zipped(
    {
        "rows.csv": csv(ONE.drop(columns=["pitch_deg", "temperature_c"])),
        "pitch.csv": csv(ONE[["turbine", "timestamp", "pitch_deg"]]),
        "tags.csv": csv(tagged(ONE, {"temperature_c": "Ambient temperature"})),
        "log.csv": status_log("R80711", [("2014-02-01 00:10:00", "2014-02-01 00:20:00", "Stop", "Ice")]),
    }
)
"""This export has every kind of cached piece. The two stored archives beside this file were made of it."""


WITH_TORQUE = """
import sys
from datetime import date
from wind_assets import signals
torque = signals.Signal("torque_knm", "Torque", "kNm", (0, 9e3), (), "The shaft's torque.")
signals.SIGNALS = {torque.name: torque} | signals.SIGNALS
signals.SIGNALS_BY_KEY = {torque.key: torque} | signals.SIGNALS_BY_KEY
from wind_assets_tests.ingest.files import Exports
catalog, january, february = Exports(sys.argv[1]).scan(), date(2014, 1, 1), date(2014, 2, 1)
print(catalog.digest("T2", january, ["wind_speed_ms", "power_kw"]), catalog.digest("R80711", february))
print(catalog.rows("T2", january)["torque_knm"].sum())
print(f"{catalog.rows('R80711', february)['temperature_c'].sum():.3f}")
"""


def assert_mixed_is_kept(exports):
    catalog = exports.scan()
    assert_rows(all_rows(catalog), ONE)
    assert all_rows(catalog)["logged_message"].dropna().tolist() == ["Ice"]
    assert "earlier is kept" in catalog.problems[0].reason


def test_a_backup_of_scada_holds_a_spoiled_export_s_earlier_rows(exports):
    exports.put("in/a.zip", MIXED).scan()
    exports.put("in/a.zip", "rubbish").scan()
    shutil.rmtree(exports.folder.state)
    assert_mixed_is_kept(exports)


def test_they_outlive_a_new_reader_even_without_their_copy(exports):
    exports.put("a.zip", MIXED).scan()
    exports.put("a.zip", "rubbish").scan()
    shutil.rmtree(exports.folder.scada / ".kept")
    for path in exports.cache.glob("*.json"):
        path.write_text(path.read_text().replace(f'"version":{index.READER_VERSION}', '"version":99'))
    assert_mixed_is_kept(exports)


def test_a_cache_survives_a_new_signal(exports):
    """In a process with one more signal ahead of the others, even rows that are only in the cache stay."""
    exports.put("a.zip", MIXED).put("b.csv", ROWS.assign(turbine="T2", torque_knm=7.0)[:9])
    before = exports.scan().digest("T2", date(2014, 1, 1), ["wind_speed_ms", "power_kw"])
    unchanged = exports.scan().digest("R80711", date(2014, 2, 1))
    exports.put("a.zip", "rubbish")
    found = subprocess.run([sys.executable, "-c", WITH_TORQUE, exports.root], capture_output=True, text=True)
    assert found.stdout.split() == [before, unchanged, "63.0", f"{ONE['temperature_c'].sum():.3f}"], (
        found.stderr
    )


@pytest.mark.parametrize("stored", ["spoiled_in_format_2.zip", "spoiled_with_copy.zip"])
def test_what_earlier_versions_stored_of_a_spoiled_export_is_read(exports, stored):
    shutil.unpack_archive(HERE / stored, exports.root)
    assert_mixed_is_kept(exports)
    shutil.rmtree(exports.folder.state)
    assert_mixed_is_kept(exports)


@pytest.mark.parametrize("remedy", ["mend", "delete"])
def test_the_copy_goes_once_the_export_is_mended_or_deleted(exports, remedy):
    exports.put("a.csv", ROWS).put("b.csv", ONE).scan()
    exports.put("a.csv", "").scan()
    (copy,) = (exports.folder.scada / ".kept").iterdir()
    exports.put("a.csv", ROWS) if remedy == "mend" else (exports.folder.scada / "a.csv").unlink()
    assert exports.scan().problems == () and not copy.exists()


def test_where_no_copy_can_be_made_the_rows_stay_and_a_notice_says_where(exports):
    before = digests(exports.put("a.csv", ROWS).put(".kept", "a file in the folder's way").scan())
    assert digests(exports.put("a.csv", "").scan()) == before
    assert "exist only in .wind-assets/exports/" in exports.notices()


def test_an_export_that_is_cut_at_a_line_s_end_is_reported_until_its_rows_are_back(exports):
    exports.put("a.csv", ONE).scan()
    gone = "a.csv: 4 rows of 'R80711' that were read before are gone, from 2014-02-01 to 2014-02-01."
    assert gone in exports.put("a.csv", ONE[:10]).notices()
    assert gone in exports.put("b.csv", one_turbine("2014-02-02", "2014-02-02")).notices()
    assert exports.put("c.csv", ONE[10:]).notices() == ""


def test_a_deleted_or_rolling_export_is_reported_until_the_user_accepts_that(exports):
    exports.put("old.csv", one_turbine("2014-01-31", "2014-01-31")).put("last.csv", ONE).scan()
    (exports.folder.scada / "old.csv").unlink()
    notices = exports.put("last.csv", one_turbine("2014-02-02", "2014-02-02")).notices()
    assert "last.csv and 1 more: 158 rows" in notices
    (exports.root / notices.rpartition("delete ")[2].rstrip(".")).unlink()
    assert exports.notices() == ""


def test_rows_that_move_or_are_left_out_on_purpose_are_not_gone(exports):
    exports.put("a.csv", ONE.assign(turbine="T1")).put("b.csv", ROWS).scan()
    earlier = one_turbine("2014-01-31", "2014-01-31").assign(turbine="T01")
    assert "gone" not in exports.put("c.csv", earlier).notices()
    assert "gone" not in exports.notices(timezone="Asia/Tokyo", ignore=["b.csv"])
