"""Readers of the warehouse, while it is replaced."""

from concurrent.futures import ThreadPoolExecutor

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
