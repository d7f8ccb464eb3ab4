"""Whatever happens on the way, a farm ends with the tables of one undisturbed run."""

import shutil
import signal
import subprocess
import sys
import time

import pytest

from wind_assets.pipeline import publishing
from wind_assets_tests.farms import (
    FAULTY,
    TURBINES,
    assert_same_tables,
    cli,
    make_farm,
    query,
    sample_rows,
    small_rows,
    start,
    tables,
    write_rows,
    write_settings,
)
from wind_assets_tests.orchestration.runs import TINY_SETTINGS
from wind_assets_tests.services.farms import publish_farm

pytestmark = pytest.mark.slow
resource = pytest.importorskip("resource", reason="These faults are made with POSIX signals and limits.")

# `run`, killed just before it renames its n-th file whose path holds a text. Every write ends in a rename.
KILLED_RUN = """
import os, signal, sys
from wind_assets.cli.main import main
farm, text, left = sys.argv[1], sys.argv[2], [int(sys.argv[3])]
def kill(event, arguments):
    if event == "os.rename" and text in os.path.relpath(arguments[1], farm):
        left[0] -= 1
        if not left[0]:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill)
main(["run", farm])
"""


@pytest.fixture
def behind(built_once, clean_farm, tmp_path):
    """The small farm as it was run with the rows up to 19 May. The later ones are not there yet."""

    def build(root):
        rows = small_rows()
        write_rows(shutil.copytree(clean_farm, root), rows[rows["timestamp"] < "2014-05-20"])
        cli("run", root)

    return shutil.copytree(built_once("behind", build), tmp_path / "behind")


def unfinished_files(root):
    return list(root.glob(".wind-assets/partitions/**/*.partial")) + list(
        root.glob(".wind-assets/warehouse/.*")
    )


def test_sigkill_at_any_point(behind, clean_farm):
    # The hook sees only its own process's writes, so no worker may do them.
    farm, before = behind, tables(behind)
    write_rows(farm, sample_rows("2014-03-01", "2014-03-31").assign(power_kw=1.0))
    points = [
        ("exports", 1),
        ("cleaned_bins", 2),
        ("partitions/posteriors", 7),
        ("master", 1),
        ("warehouse.duckdb", 1),
    ]
    for text, count in points:
        killed = subprocess.run(
            [sys.executable, "-c", KILLED_RUN, farm, text, str(count)], capture_output=True
        )
        assert killed.returncode == -signal.SIGKILL, (text, killed.stderr)
        assert tables(farm) == before, text

    make_farm(farm)
    cli("run", farm)
    assert_same_tables(farm, clean_farm)
    assert unfinished_files(farm) == []


# `run` with forked workers, which on storing a posterior kill themselves or the command.
SIGNALLING_WORKER = """
import os, signal, sys
from wind_assets.cli.main import main
farm, target, command = sys.argv[1], sys.argv[2], os.getpid()
def strike(event, arguments):
    if event == "os.rename" and "partitions/posteriors" in str(arguments[1]) and os.getppid() == command:
        print("Struck", file=sys.stderr, flush=True)
        os.kill(command if target == "command" else os.getpid(), signal.SIGKILL)
sys.addaudithook(strike)
main(["run", farm])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Workers are forked only on Linux.")
@pytest.mark.parametrize(("target", "code"), [("worker", 0), ("command", -signal.SIGKILL)])
def test_a_forked_worker_or_its_parent_dies(finished_farm, clean_farm, two_cores, target, code):
    shutil.rmtree(finished_farm / ".wind-assets" / "partitions")
    command = [sys.executable, "-c", SIGNALLING_WORKER, finished_farm, target]
    # The output ends only when every worker has.
    struck = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert struck.returncode == code and "Struck" in struck.stderr and "Traceback" not in struck.stderr
    if code:
        cli("run", finished_farm)
    assert_same_tables(finished_farm, clean_farm)


def test_ctrl_c_in_a_step_does_not_blame_the_disk(settled_farm, clean_farm, monkeypatch):
    write_settings(settled_farm, end="2014-05-20")
    with monkeypatch.context() as patch:
        patch.setattr(publishing, "apply_changes", lambda *_: signal.raise_signal(signal.SIGINT))
        output = cli("run", settled_farm, code=1)
    assert "interrupted" in output and "disk" not in output, output
    assert_same_tables(settled_farm, clean_farm)


def test_two_runs_at_once_and_a_reader_throughout(behind, clean_farm):
    counts = "SELECT (SELECT count(*) FROM raw_scada), (SELECT count(*) FROM daily_alarms)"
    seen = set(before := query(behind, counts))
    write_rows(behind, small_rows())
    runs = [start("run", behind) for _ in range(2)]
    while any(run.poll() is None for run in runs):
        seen.update(query(behind, counts))
        time.sleep(0.1)

    assert [run.returncode for run in runs] == [0, 0], [run.stdout.read() for run in runs]
    assert seen <= {*before, *query(clean_farm, counts)}
    assert_same_tables(behind, clean_farm)


ANALYST = """
import sys, duckdb
analyst = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "reads")
if sys.argv[2] == "writes":
    analyst.execute("CREATE TABLE notes AS SELECT 1; DELETE FROM incidents")
print("connected", flush=True)
sys.stdin.read()
print(analyst.execute("SELECT day(max(day)) FROM daily_alarms").fetchone()[0])
"""


@pytest.mark.parametrize("access", ["reads", "writes"])
def test_an_analyst_holds_the_warehouse_open(behind, clean_farm, access):
    command = [sys.executable, "-c", ANALYST, behind / "warehouse.duckdb", access]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:
        assert analyst.stdout.readline() == "connected\n"
        write_rows(behind, small_rows())
        publish_farm(behind)
        assert analyst.communicate()[0] == "19\n"
    assert_same_tables(behind, clean_farm)


@pytest.mark.parametrize("largest_file", [0, 60_000, 1_500_000])
def test_a_write_fails_as_on_a_full_disk(behind, clean_farm, largest_file):
    before = tables(behind)
    write_rows(behind, small_rows())

    run = start(
        "run", behind, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file,) * 2)
    )
    output = run.communicate()[0]
    assert run.returncode == 1 and "disk" in output and "Traceback" not in output, output
    assert tables(behind) == before

    cli("run", behind)
    assert_same_tables(behind, clean_farm)


def test_files_are_deleted_truncated_or_corrupted(settled_farm, clean_farm):
    state = settled_farm / ".wind-assets"
    deleted, truncated, corrupted = (
        sorted(state.glob(f"partitions/{stage}/*/*.arrows"))[2]
        for stage in ("posteriors", "segments", "cleaned_bins")
    )
    contents = {path: path.read_bytes() for path in (deleted, truncated, corrupted)}
    deleted.unlink()
    truncated.write_bytes(contents[truncated][:100])
    corrupted.write_bytes(contents[corrupted][:20_000] + bytes(64) + contents[corrupted][20_064:])
    for database in (state / "warehouse" / "master.duckdb", settled_farm / "warehouse.duckdb"):
        database.write_bytes(database.read_bytes()[:5000])

    cli("run", settled_farm)
    assert_same_tables(settled_farm, clean_farm)
    assert {path: path.read_bytes() for path in contents} == contents


def test_a_correction_two_years_back(tmp_path):
    settings = {"end": "2015-12-31", "reference": {"start": "2014-01-01", "end": "2014-12-31"}}
    rows = sample_rows(last="2015-12-31", turbines=[FAULTY])
    wrong = rows["timestamp"] < "2014-02-01"
    farm = make_farm(
        tmp_path / "farm",
        rows.assign(power_kw=rows["power_kw"].where(~wrong, rows["power_kw"] * 0.8)),
        **settings,
    )
    publish_farm(farm)
    latest = f"SELECT klf FROM daily_alarms WHERE turbine = '{FAULTY}' AND day = '2015-12-31'"
    before = query(farm, latest)

    write_rows(farm, rows[wrong])
    fresh = make_farm(tmp_path / "fresh", rows, **settings)
    assert_same_tables(publish_farm(farm), publish_farm(fresh))
    assert query(farm, latest) != before


def test_daily_files_with_a_late_neighbour(tmp_path, clean_farm):
    rows = small_rows()
    late = (rows["turbine"] == TURBINES[0]) & (rows["timestamp"] >= "2014-04-25")
    newest = ~late & (rows["timestamp"] >= "2014-05-31 12:00")
    farm = make_farm(tmp_path, rows[~late & ~newest])
    publish_farm(farm)
    for name, arrived in {"newest": newest, "late": late}.items():
        rows[arrived].to_csv(farm / "scada" / f"{name}.csv", index=False)
        publish_farm(farm)
    assert_same_tables(farm, clean_farm)


def test_a_setting_is_changed_and_changed_back(tiny_farm, tmp_path):
    farm = shutil.copytree(tiny_farm, tmp_path / "farm")
    write_settings(farm, **TINY_SETTINGS, method={"segment_rows": 700})
    assert query(publish_farm(farm), "SELECT DISTINCT n_rows FROM segments") == [(700,)]
    write_settings(farm, **TINY_SETTINGS)
    assert_same_tables(publish_farm(farm), tiny_farm)


def test_the_farm_is_moved(behind, tmp_path, clean_farm):
    # The files of a copy are new ones, and are read again.
    cli("run", behind)
    moved = shutil.move(behind, tmp_path / "Wind's [new] $farm *é")
    assert len(tables(moved)["raw_scada"]) > 0
    assert "Everything was up to date" in cli("run", moved)
    assert str(tmp_path) not in (moved / ".wind-assets/dagster/dagster.yaml").read_text()

    write_rows(moved, small_rows())
    cli("run", moved)
    assert_same_tables(moved, clean_farm)
    assert not behind.exists()


def test_all_stored_results_are_deleted(finished_farm, clean_farm, two_cores):
    shutil.rmtree(finished_farm / ".wind-assets")
    # A process of its own forks workers, which compute while it imports Dagster.
    run = start("run", finished_farm)
    assert run.wait() == 0, run.stdout.read()
    assert_same_tables(finished_farm, clean_farm)
