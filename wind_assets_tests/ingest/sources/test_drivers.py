"""What is handed to the drivers. Stand-ins take the place of those that have no server here."""

import sys
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from wind_assets.ingest.sources import connection
from wind_assets_tests.ingest.files import assert_rows, few_rows
from wind_assets_tests.ingest.sources.conftest import DATABASE, QUERY

ROWS = few_rows("2014-01-30", "2014-02-02")[["turbine", "timestamp", "wind_speed_ms", "power_kw"]]
ODBC = "mssql+pyodbc:///?odbc_connect="


@pytest.fixture
def pyodbc(tmp_path, monkeypatch):
    """The file of a module that is imported in place of pyodbc."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pyodbc", raising=False)
    yield tmp_path / "pyodbc.py"
    sys.modules.pop("pyodbc", None)


@pytest.mark.parametrize(
    "source",
    [
        {"url": ODBC + "DSN=plant;PWD=${SCADA_PASSWORD}"},
        {"url": ODBC + "DSN%3Dplant%3BPWD%3D%7B${SCADA_PASSWORD}%7D"},
        {"url": ODBC + "${WHOLE}"},
        {"url": ODBC + "${ENCODED}"},
        {"url": "mssql://", "options": {"odbc_connect": "DSN=plant;PWD=${SCADA_PASSWORD}"}},
    ],
)
def test_a_password_reaches_odbc_unchanged(farm, monkeypatch, pyodbc, source):
    pyodbc.write_text(
        "version, paramstyle, given = '5.2.0', 'qmark', []\n"
        "class Error(Exception): pass\n"
        "class Cursor: nextset = None\n"
        "class ProgrammingError(Error): pass\n"
        "def connect(*arguments, **options):\n"
        "    given.append((arguments, options))\n"
        "    raise Error('no server')\n"
    )
    monkeypatch.setenv("SCADA_PASSWORD", "a+b&c%41;d}")
    monkeypatch.setenv("WHOLE", whole := "DSN=plant;PWD={a+b&c%41;d}}}")
    monkeypatch.setenv("ENCODED", "DSN%3Dplant%3BPWD%3D%7Ba%2Bb%26c%2541%3Bd%7D%7D%7D")
    assert "no server" in farm.set(DATABASE | source).pull().problem
    assert sys.modules["pyodbc"].given == [((whole,), {})]


def test_a_driver_without_its_system_library_is_not_called_missing(farm, pyodbc):
    pyodbc.write_text("raise ImportError('libodbc.so.2: cannot open shared object file', name='pyodbc')")
    problem = farm.set(DATABASE | {"url": ODBC + "DSN=plant"}).pull().problem
    assert "libodbc.so.2" in problem and "apt install unixodbc" in problem and "pip" not in problem


def test_a_colon_in_a_string_or_a_comment_is_no_parameter(farm):
    columns = "turbine || ' :a' AS turbine, timestamp, wind_speed_ms, power_kw /* :b */"
    query = f"-- Don't lose :since\n{QUERY.replace('*', columns)} AND turbine != ':30' -- note :c"
    farm.insert(ROWS).set(DATABASE | {"query": query})
    assert_rows(farm.rows(), ROWS.assign(turbine=ROWS["turbine"].astype(str) + " :a"))


def test_oracle_is_asked_for_its_zoned_columns_in_utc(farm, monkeypatch):
    """SQLite stands in, with Oracle's name for the column's type and a function like Oracle's."""
    execute, engine_of = connection.Database._execute, connection._engine

    def typed(*arguments, **bounds):
        batches, zoned = execute(*arguments, **bounds), SimpleNamespace(name="DB_TYPE_TIMESTAMP_TZ")
        yield [(name, zoned if name == "timestamp" else None) for name, _ in next(batches)]
        yield from batches

    def with_function(*arguments):
        engine, to_utc = engine_of(*arguments), ("SYS_EXTRACT_UTC", 1, lambda stamp: stamp[:19])
        sa.event.listen(engine, "connect", lambda database, _: database.create_function(*to_utc))
        return engine

    monkeypatch.setattr(connection.Database, "_execute", typed)
    monkeypatch.setattr(connection, "_engine", with_function)
    farm.insert(ROWS.assign(timestamp=ROWS["timestamp"].astype(str) + " in a zone"))
    assert_rows(farm.set(DATABASE, input={"timezone": "Europe/Paris"}).rows(), ROWS)
