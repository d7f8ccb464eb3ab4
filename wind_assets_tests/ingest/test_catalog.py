import errno
import os
import pickle
import shutil
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wind_assets.ingest.updating as parsed_files
from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import listing, load_catalog
from wind_assets_tests.farms import SETTINGS, write_settings
from wind_assets_tests.ingest.files import (
    Exports,
    all_rows,
    assert_rows,
    digests,
    few_rows,
    greenbyte,
    one_turbine,
    zipped,
)

ROWS = few_rows("2014-01-30", "2014-02-02")
ONE = one_turbine("2014-02-01", "2014-02-01")
JANUARY, FEBRUARY = date(2014, 1, 1), date(2014, 2, 1)
SCAN = "from wind_assets.ingest.catalog import *; from wind_assets.farm.folder import *; import sys, os\n{}\n"
SCAN += "folder = FarmFolder.at(sys.argv[1]); scan(folder, folder.settings(), progress); print(*sys.modules)"


@pytest.fixture
def parsed(monkeypatch):
    names, read_file = [], parsed_files.read_file
    monkeypatch.setattr(parsed_files, "read_file", lambda *given: names.append(given[1]) or read_file(*given))
    return names


def scan_in_a_process(exports, progress="progress = lambda *given: None"):
    write_settings(exports.root)
    command = [sys.executable, "-c", SCAN.format(progress), str(exports.root)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("seed", range(4))
def test_digests_do_not_depend_on_how_rows_are_split_or_when_they_arrive(exports, tmp_path, seed):
    whole = digests(Exports(tmp_path / "whole").put("all.parquet", ROWS.to_parquet()).scan())
    random = np.random.default_rng(seed)
    for part, rows in ROWS.groupby(random.integers(4, size=len(ROWS))):
        repeated = pd.concat([rows, ROWS.sample(30, random_state=random)]).sample(frac=1, random_state=random)
        catalog = exports.put(f"{random.integers(1000)}-{part}.csv", repeated).scan()
    assert digests(catalog) == whole
    assert catalog.notices == ()


def test_a_changed_or_removed_file_changes_exactly_its_turbine_months(exports, parsed):
    before = digests(exports.put("history.csv", ROWS).scan())
    after = digests(exports.put("correction.csv", ONE[:3].assign(power_kw=1.0)).scan())
    assert [key for key in before if before[key] != after[key]] == [("R80711", FEBRUARY)]
    assert "correction.csv has other values for 3 of its rows" in exports.notices()
    (exports.folder.scada / "correction.csv").unlink()
    assert digests(exports.scan()) == before
    assert parsed == ["history.csv", "correction.csv"]


@pytest.mark.parametrize(
    "earlier, later",
    [
        ("a9.csv", "a10.csv"),
        ("a.csv", "a (2).csv"),
        ("z.csv", "a_corrected.csv"),
        ("2014/z.csv", "2015/a.csv"),
        ("jan_before_correction.csv", "jan_final.csv"),
        ("jan uncorrected.csv", "jan.csv"),
        ("vor der Korrektur/jan.csv", "jan.csv"),
        ("z_pre-fix.csv", "a_fixed.csv"),
    ],
)
def test_the_most_complete_row_wins_and_then_the_later_export(exports, earlier, later):
    exports.put(later, ONE[:2].assign(power_kw=2.0, pitch_deg=[0, None])).put(
        earlier, ONE[:2].assign(power_kw=1.0)
    )
    assert exports.read()["power_kw"].tolist() == [2, 1]


def test_a_word_that_ranks_overlapping_exports_is_named_whatever_differs(exports):
    exports.put("z.csv", ONE).put("fixed-speed.csv", ROWS[ROWS["turbine"] != "R80711"])
    assert exports.notices() == ""
    exports.put("fixed-speed.csv", ONE.assign(pitch_deg=1.0)).put("z before fix.csv", ONE)
    notices = exports.notices()
    assert "fixed-speed.csv: because of 'fixed' in its path, it counts as later than z before" in notices
    assert "z before fix.csv: because of 'before fix' in its path, it counts as earlier" in notices


def test_other_words_that_decide_how_a_file_is_read_are_named(exports):
    times = ONE[["timestamp"]]
    exports.put("T1/power.csv", times.assign(Value=ONE["power_kw"]))
    exports.put("T1_before_correction/wind.csv", times.assign(wind_speed=ONE["wind_speed_ms"]))
    notices = exports.put("T1/lidar.csv", times.assign(wind_speed=9.0)).notices()
    assert "T1/power.csv: no heading names a signal, so it is taken from 'power' in the path" in notices
    assert "to judge by 'lidar' in its path" in notices and list(exports.scan().spans()) == ["T1"]


def test_a_correction_need_not_repeat_the_rotor_speed(exports):
    exports.put("a.csv", ONE.assign(power_kw=1.0, rotor_speed_rpm=12)).put("a corrected.csv", ONE)
    assert_rows(exports.read(), ONE)


def test_greenbytes_time_of_export_outranks_the_name(exports):
    exports.put("a.csv", greenbyte(ONE, "R80711", exported="2023-01-01 00:00:00"))
    assert_rows(exports.put("b.csv", greenbyte(ONE.assign(power_kw=1.0), "R80711")).read(), ONE)


def test_hourly_means_do_not_displace_ten_minute_rows(exports):
    assert_rows(exports.put("a.csv", ONE).put("b.csv", ONE[::6].assign(power_kw=1.0)).read(), ONE)


def test_a_rewrite_that_keeps_size_and_mtime_is_seen(exports):
    path = exports.put("a.csv", ONE.assign(power_kw=1.0)).folder.scada / "a.csv"
    exports.scan()
    state = path.stat()
    exports.put("a.csv", ONE.assign(power_kw=2.0))
    os.utime(path, ns=(state.st_atime_ns, state.st_mtime_ns))
    assert set(exports.read()["power_kw"]) == {2}


@pytest.mark.parametrize("name", ["a.csv", "a.zip"])
@pytest.mark.parametrize(
    "damage", [b"", b"\1\2\3" * 99, b"turbine,timestamp,wind_speed_ms,power_kw\n", b"a,b\n"]
)
def test_a_file_that_turns_bad_keeps_its_rows_until_it_is_mended(exports, name, damage):
    def packed(rows):
        return zipped({"in.csv": rows.to_csv()}) if name == "a.zip" else rows

    before = digests(exports.put(name, packed(ROWS)).scan())
    for _ in range(2):
        catalog = exports.put(name, damage).scan()
        assert (digests(catalog), [problem.file for problem in catalog.problems]) == (before, [name])
    assert_rows(exports.put(name, packed(ONE)).read(), ONE)


@pytest.mark.parametrize("fault", ["cut off", "in MW"])
def test_a_file_that_still_parses_can_be_bad_too(exports, fault):
    rows = few_rows("2014-02-12")
    before = digests(exports.put("a.csv", rows).scan())
    cut = rows[:50].to_csv() + "50,R80711,2014-02-1"
    catalog = exports.put(
        "a.csv", cut if fault == "cut off" else rows.eval("power_kw = power_kw / 1000")
    ).scan()
    assert (digests(catalog), len(catalog.problems)) == (before, 1)


def test_a_small_turbine_is_not_taken_for_one_in_mw(exports):
    rows = few_rows("2014-02-12").eval("power_kw = power_kw / 200")
    assert "rated_power_kw" in exports.put("a.csv", rows).problem().reason
    assert_rows(exports.engine({"turbine": {"rated_power_kw": 10.25}}).table("raw_scada"), rows)


def test_an_unchanged_farm_is_scanned_without_heavy_imports(exports):
    exports.put("a.csv", ROWS).scan()
    modules = scan_in_a_process(exports).stdout.split()
    assert "wind_assets.ingest.catalog" in modules
    assert not {"duckdb", "pandas", "pyarrow", "numpy"} & set(modules)


def test_a_moved_farm_is_not_parsed_again_and_a_copy_has_the_same_digests(exports, tmp_path, parsed):
    before = digests(exports.put("a.csv", ROWS).scan())
    moved = Exports(exports.root.rename(tmp_path / "moved"))
    assert_rows(all_rows(pickle.loads(pickle.dumps(moved.scan()))), ROWS)
    assert parsed == ["a.csv"]
    copy = Exports(shutil.copytree(moved.root, tmp_path / "copy", copy_function=shutil.copy))
    assert digests(copy.scan()) == before


def test_the_listing_follows_files_and_reading_settings_only(exports):
    assert load_catalog(exports.folder) is None
    first = exports.put("a.csv", ROWS).scan().listing
    assert (
        load_catalog(exports.folder).listing
        == first
        == listing(exports.folder, Farm(**SETTINGS | {"name": "x"}))
    )
    assert listing(exports.folder, Farm(**SETTINGS, input={"stamps": "end"})) != first
    assert listing(exports.put("b.csv", ONE).folder, Farm(**SETTINGS)) != first


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"{")], ids=["deleted", "cut"])
def test_any_lost_cache_file_is_rebuilt(exports, damage):
    exports.put("a.csv", ROWS).scan()
    for path in list(exports.cache.iterdir()):
        damage(path)
        assert_rows(exports.read(), ROWS)
        assert exports.scan().intact()


def test_cache_files_of_the_right_size_and_wrong_content_are_never_believed(exports):
    catalog = exports.put("a.csv", ROWS).scan()
    for path in exports.cache.glob("*.arrows"):
        path.write_bytes(path.read_bytes()[::-1])
    with pytest.raises(WindAssetsError, match="Run again"):
        catalog.rows("R80711", JANUARY)
    assert_rows(exports.read(), ROWS)


def test_an_older_catalog_stays_readable_for_an_hour(exports):
    older = exports.put("a.csv", ROWS).scan()

    def age_the_cache():
        for path in exports.cache.iterdir():
            os.utime(path, (0, 0))

    age_the_cache()
    exports.put("a.csv", ONE).scan()
    exports.put("b.csv", ONE).scan()
    assert_rows(all_rows(older), ROWS)
    age_the_cache()
    assert exports.put("c.csv", ONE).scan().intact()
    assert not older.intact()


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
@pytest.mark.parametrize("task", ["Reading exports", "Merging exports"])
def test_a_killed_scan_leaves_the_last_catalog_and_is_made_good(exports, task):
    exports.put("a.csv", ONE).scan()
    exports.put("b.csv", ROWS).put("c.csv", ONE)
    kill = f"progress = lambda task, n, total: task == {task!r} and 3 * n > total and os.kill(os.getpid(), 9)"
    assert scan_in_a_process(exports, kill).returncode == -signal.SIGKILL
    assert_rows(all_rows(load_catalog(exports.folder)), ONE)
    assert_rows(exports.read(), ROWS)


@pytest.mark.parametrize("writes_left", range(6))
def test_a_full_disk_is_an_error_and_no_fault_of_the_export(exports, monkeypatch, writes_left):
    exports.put("a.csv", ONE).scan()
    exports.put("b.zip", zipped({"b.csv": ROWS.to_csv()}))
    real_open, allowed = Path.open, iter(range(writes_left))

    def filling(path, mode="r", *others, **options):
        if mode[0] in "wa" and next(allowed, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *others, **options)

    with monkeypatch.context() as patch, pytest.raises(WindAssetsError, match="No space left"):
        patch.setattr(Path, "open", filling)
        exports.scan()
    assert_rows(exports.read(), ROWS)


def test_a_farm_without_data_files_is_an_error(exports):
    with pytest.raises(WindAssetsError, match="scada does not exist"):
        exports.scan()
    with pytest.raises(WindAssetsError, match="holds no data files"):
        exports.put("manual.pdf", "%PDF").scan()


@pytest.mark.skipif(sys.platform != "linux", reason="needs links and names of any bytes")
def test_links_pipes_and_undecodable_names_do_not_stop_a_scan(exports):
    scada = exports.put(os.fsdecode(b"ann\xe9e.csv"), ROWS).folder.scada
    (scada / "loop").symlink_to(scada)
    (scada / "gone.csv").symlink_to(scada / "nowhere")
    os.mkfifo(scada / "pipe.csv")
    assert exports.problem().file == "gone.csv"
    assert_rows(all_rows(exports.scan()), ROWS)


def test_a_correction_that_loses_is_told_what_it_lacks(exports):
    exports.put("feb.csv", ONE.assign(power_kw=1.0, pitch_deg=0.0))
    notices = exports.put(
        "feb_corrected.csv", ONE[["timestamp", "turbine", "wind_speed_ms", "power_kw"]]
    ).notices()
    assert "is used because this one lacks pitch" in notices and "counts as later" not in notices
    (exports.folder.scada / "feb.csv").rename(exports.folder.scada / "old.csv")
    assert "take those rows out of old.csv" in exports.notices()
