"""Readers of the warehouse, while it is replaced."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from random import Random

import duckdb
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.storage import warehouse


def publish(folder, edition):
    with warehouse.rewriting(folder, afresh=True) as connection:
        connection.execute(f"CREATE TABLE editions AS SELECT {edition} AS edition")


def edition_in(connection):
    return connection.execute("FROM editions").fetchone()[0]


def latest_edition(folder):
    with warehouse.reading(folder) as connection:
        return edition_in(connection)


@pytest.fixture
def folder(tmp_path):
    folder = FarmFolder.at(tmp_path / "Wind's [new] *farm")
    publish(folder, 1)
    return folder


def test_a_new_reader_sees_the_new_tables_while_an_old_one_keeps_its_own(folder):
    with warehouse.reading(folder) as old:
        publish(folder, 2)
        with warehouse.reading(folder) as new:
            assert (edition_in(old), edition_in(new)) == (1, 2)
            assert (edition_in(old.cursor()), edition_in(new.cursor())) == (1, 2)


def test_threads_that_always_hold_a_reader_never_miss_what_is_published(folder):
    with warehouse.reading(folder), ThreadPoolExecutor(4) as threads:
        for edition in range(2, 5):
            meanwhile = threads.map(latest_edition, [folder] * 12)
            publish(folder, edition)
            assert set(threads.map(latest_edition, [folder] * 8)) == {edition}
            assert set(meanwhile) <= {edition - 1, edition}


def test_a_reader_cannot_write_and_keeps_its_temporary_views_to_itself(folder):
    with warehouse.reading(folder) as first, warehouse.reading(folder) as second:
        first.execute("CREATE TEMP VIEW editions AS SELECT 0")
        assert (edition_in(first), edition_in(second)) == (0, 1)
        with pytest.raises(duckdb.Error, match="read-only"):
            second.execute("DELETE FROM editions")


@pytest.mark.parametrize("content", [b"", b"SQLite format 3\0" + bytes(5000)], ids=["empty", "foreign"])
def test_a_damaged_master_is_refused_until_it_is_replaced(folder, content):
    warehouse.master_file(folder).write_bytes(content)
    for _ in range(2):
        with pytest.raises(warehouse.NoResultsError, match="damaged"):
            latest_edition(folder)
    publish(folder, 2)
    assert latest_edition(folder) == 2


# --- The spare ---


def add_rows(folder, edition, count=10):
    with warehouse.rewriting(folder, afresh=False) as connection:
        connection.execute("UPDATE editions SET edition = ?", [edition])
        connection.execute("CREATE TABLE IF NOT EXISTS rows (edition INT, value UBIGINT)")
        connection.execute("INSERT INTO rows SELECT ?, hash(range) FROM range(?)", [edition, count])
        connection.execute("DELETE FROM rows WHERE edition = ?", [edition - 3])


def files_of(folder):
    return [folder.warehouse, *sorted(warehouse.master_file(folder).parent.iterdir())]


def bytes_written():
    return int(dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())["wchar"])


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="needs Linux")
def test_a_small_change_writes_little_of_a_large_warehouse(folder):
    with warehouse.rewriting(folder, afresh=False) as connection:
        connection.execute("CREATE TABLE history AS SELECT hash(range) FROM range(4_000_000)")
    before = bytes_written()
    add_rows(folder, 2)
    assert bytes_written() - before < folder.warehouse.stat().st_size / 4


@pytest.mark.parametrize("seed", range(3))
def test_all_copies_are_the_master_whatever_others_do_and_what_they_hold_never_changes(
    folder, tmp_path, seed
):
    random, held = Random(seed), []
    with ExitStack() as stack:
        for edition in range(2, 12):
            file = random.choice(files_of(folder))
            match random.choice(["open", "link", "write", "delete", "protect", "fail", "nothing"]):
                case "open":
                    held.append((stack.enter_context(file.open("rb")).read, file.read_bytes()))
                case "link":
                    (backup := tmp_path / str(edition)).hardlink_to(file)
                    held.append((backup.read_bytes, file.read_bytes()))
                case "write":
                    with duckdb.connect(folder.warehouse) as analyst:
                        analyst.execute("UPDATE editions SET edition = 0")
                case "delete" if file != warehouse.master_file(folder):
                    file.unlink()
                case "protect":
                    folder.warehouse.chmod(0o444)
                case "fail":
                    with suppress(KeyError), warehouse.rewriting(folder, afresh=False) as connection:
                        connection.execute("DROP TABLE editions; CHECKPOINT")
                        raise KeyError
            add_rows(folder, edition, random.choice([10, 150_000]))
            assert latest_edition(folder) == edition
            assert len({file.read_bytes() for file in files_of(folder)}) == 1
        assert all(read() == content for read, content in held)
