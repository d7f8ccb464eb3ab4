"""Queries to a source's database, with all that differs between drivers. Rows come back as text."""

import math
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from datetime import UTC, date, datetime, time, timedelta
from itertools import zip_longest
from pathlib import Path
from types import NoneType
from typing import Any, NamedTuple

import sqlalchemy as sa

from wind_assets.errors import WindAssetsError
from wind_assets.farm.source_settings import SQL_QUOTED
from wind_assets.farm.times import YEARS
from wind_assets.files import digest
from wind_assets.ingest.sources.transfer import Transfer, missing_driver, with_timeout

_ROWS_AT_ONCE = 10_000
_EXTRAS = {"psycopg2": "postgres", "pymysql": "mysql", "pyodbc": "mssql"}
_PACKAGES = {"psycopg": "psycopg[binary]", "MySQLdb": "mysqlclient"}
_USUAL_DRIVERS = {
    **dict.fromkeys(("postgres", "postgresql"), "postgresql+psycopg2"),
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
"""Drivers that the extras install, for a URL that names none."""
_MYSQL = ("mysql", "mariadb")
_MYSQL_TIMESTAMP, _MYSQL_ACCESS_DENIED = 7, 1045
_ORACLE_ZONED = ("DB_TYPE_TIMESTAMP_TZ", "DB_TYPE_TIMESTAMP_LTZ")
_MYSQL_QUOTED = re.compile(rf"'(?:[^'\\]|\\.)*'|#[^\n]*|{SQL_QUOTED.pattern}", re.DOTALL)
_PARAMETER = re.compile(r"(?<![:\w\\]):\w+(?![:\w])")
_AGGREGATES = re.compile(r"\b(?:group\s+by|distinct|over|pivot)\b", re.IGNORECASE)

TextRow = Sequence[str]
_Batches = Generator[Sequence[Sequence[Any]], None, None]


class Days(NamedTuple):
    """Days on the clock of the time column, or in UTC if that has a zone. `until` is excluded."""

    since: date
    until: date | None = None


class Database:
    """A source's query. Each run has its own connection, whose transaction is read-only and rolled back."""

    def __init__(self, transfer: Transfer) -> None:
        query, self._seconds = str(transfer.source.query), transfer.source.timeout_seconds
        url = _url(transfer)
        self.identity = digest(url.host, url.database, query)
        """Digest whose change makes the history be pulled again."""
        self._kind, self._engine = url.get_backend_name(), _engine(url, transfer)
        quoted = _MYSQL_QUOTED if self._kind in _MYSQL else SQL_QUOTED
        # SQLAlchemy would take `:30` for a parameter even in a string or a comment.
        self._query = quoted.sub(lambda text: _PARAMETER.sub(r"\\\g<0>", text[0]), _ascending(query))
        self.aggregates = bool(_AGGREGATES.search(quoted.sub(" ", query)))
        """Whether the server must compute all rows from `:since` on, however few of them are asked for."""
        with closing(self._execute(self._query, date.today() + timedelta(days=366))) as batches:
            columns = next(batches)
        self.headings = [_as_text(name) for name, _ in columns]
        self.zoneless = [at for at, (_, kind) in enumerate(columns) if self._loses_zone(kind)]
        """Columns that hold instants, which the driver hands over without their zone."""

    def extent(self, since: date, time_column: int) -> tuple[date, date] | None:
        """First and last day from `since` on, if the query can be cut by its time column."""
        column = self._column(time_column)
        # SQL Server takes no ORDER BY or WITH in a subquery, and stamps may be numbers or local spellings.
        with suppress(sa.exc.DBAPIError, ValueError):
            _, (ends,) = self._execute(self._select(f"min({column}), max({column})"), since)
            if all(re.match(r"\d{4}-\d\d-\d\d", _as_text(end)) for end in ends):
                first, last = (date.fromisoformat(_as_text(end)[:10]) for end in ends)
                return first, last
        return None

    def rows(self, spans: Sequence[Days], time_column: int) -> Iterator[list[TextRow]]:
        """The rows of these sorted spans; all from the first on if the server cannot cut them."""
        since, column, columns = spans[0].since, self._column(time_column), self._columns_in_utc()
        whole = sql = self._query if columns == "*" else self._select(columns)
        bounds: dict[str, date] = {}
        if spans[-1].until:
            for at, span in enumerate(spans):
                bounds |= {f"from_{at}": span.since, f"until_{at}": span.until or date.max}
            terms = (f"({column} >= :from_{at} AND {column} < :until_{at})" for at in range(len(spans)))
            # The query's own filter bounds the first span, and may be on another clock.
            bounds["from_0"] = date(YEARS[0], 1, 1)
            sql = f"{self._select(columns)} WHERE {' OR '.join(terms)}"
        try:
            described = next(batches := self._execute(sql, since, **bounds))
        except sa.exc.DBAPIError:
            if sql == whole:
                raise
            described = next(batches := self._execute(whole, since))
        with closing(batches):
            if [_as_text(name) for name, _ in described] != self.headings:
                raise WindAssetsError(
                    "Its query gives other columns from one moment to the next. Pull it again."
                )
            for rows in batches:
                cells = list(map(_as_texts, zip(*rows, strict=True)))
                for at in self.zoneless:
                    cells[at] = [cell and f"{cell}+00:00" for cell in cells[at]]
                yield list(zip(*cells, strict=True))

    def _loses_zone(self, column_type: Any) -> bool:
        if self._kind in _MYSQL:
            return bool(column_type == _MYSQL_TIMESTAMP)
        return getattr(column_type, "name", None) in _ORACLE_ZONED

    def _columns_in_utc(self) -> str:
        """MySQL sends the session's zone. Oracle sends each value's own, so it must convert them."""
        if self._kind in _MYSQL or not self.zoneless:
            return "*"
        return ", ".join(
            f"SYS_EXTRACT_UTC({name}) AS {name}" if at in self.zoneless else name
            for at, name in enumerate(map(self._name, range(len(self.headings))))
        )

    def _select(self, columns: str) -> str:
        return f"SELECT {columns} FROM (\n{self._query}\n) pulled"

    def _column(self, at: int) -> str:
        return f"pulled.{self._name(at)}"

    def _name(self, at: int) -> str:
        name = self._engine.dialect.identifier_preparer.quote(self.headings[at])
        # SQLAlchemy doubles a percent sign for some drivers here, and again in the whole statement.
        return _PARAMETER.sub(r"\\\g<0>", name if "%%" in self.headings[at] else name.replace("%%", "%"))

    def _execute(self, sql: str, since: date, **bounds: date) -> _Batches:
        """Yield each column's name and type as one batch, and then the rows in batches."""
        values: dict[str, Any] = {
            name: datetime.combine(day, time.min) for name, day in {"since": since, **bounds}.items()
        }
        if self._kind == "sqlite":
            # SQLite compares times as text. A bare date sorts before every spelling of its times.
            values = {name: str(bound) for name, bound in (values | bounds).items()}
        sessions: list[int] = []

        def fetch() -> _Batches:
            with self._engine.connect() as connection:
                if self._kind in _MYSQL:
                    sessions.append(connection.exec_driver_sql("SELECT CONNECTION_ID()").scalar_one())
                for statement in self._preparations():
                    connection.exec_driver_sql(statement)
                # Without `stream_results`, most drivers hold the whole result in memory.
                options = {"stream_results": True, "max_row_buffer": _ROWS_AT_ONCE}
                types: list[Any] = []

                @sa.event.listens_for(connection, "after_cursor_execute")
                def note_types(_: Any, cursor: Any, *__: Any) -> None:
                    types.extend(column[1] for column in cursor.description or ())

                with connection.execute(sa.text(sql), values, execution_options=options) as result:
                    yield list(zip_longest(result.keys(), types))
                    yield from result.partitions(_ROWS_AT_ONCE)

        try:
            yield from with_timeout(fetch(), self._seconds)
        except (TimeoutError, KeyboardInterrupt):
            with suppress(TimeoutError, sa.exc.DBAPIError):
                list(with_timeout(self._kill(sessions), self._seconds))
            raise

    def _kill(self, sessions: list[int]) -> Generator[int, None, None]:
        """End our queries on MySQL. Its own time limit would also end a long one whose rows are flowing."""
        for session in sessions:
            with self._engine.connect() as connection:
                connection.exec_driver_sql(f"KILL {session:d}")
            yield session

    def _preparations(self) -> list[str]:
        """Statements that make a session read-only and, where that can be set, put it in UTC.

        A naive `:since` then means UTC beside a column that has a zone.
        """
        if self._kind == "postgresql":
            return [
                "SET TRANSACTION READ ONLY",
                "SET LOCAL TIME ZONE 'UTC'",
                # The server gives up just after we do, so that no query is left running there.
                f"SET LOCAL statement_timeout = {math.ceil(1000 * self._seconds) + 1000}",
            ]
        if self._kind in _MYSQL:
            return ["SET time_zone = '+00:00'", "START TRANSACTION READ ONLY"]
        if self._kind == "oracle":
            return ["ALTER SESSION SET TIME_ZONE = '+00:00'", "SET TRANSACTION READ ONLY"]
        return ["PRAGMA query_only = ON"] if self._kind == "sqlite" else []


def _ascending(query: str) -> str:
    """The query without DESC in a last ORDER BY that selects no rows.

    Sorted by local stamps, the two rows of a doubled hour come in the order of their insertion if the sort
    ascends. If it descends, their order depends on the indexes.
    """
    order = re.search(r"(?i)\border\s+by\s[^()']*$", query)
    if not order or re.search(r"(?i)\b(?:top|limit|offset|fetch|distinct)\b", query):
        return query
    return query[: order.start()] + re.sub(r"(?i)(?<=[^\s,])\s+desc\b", "", order[0])


def _url(transfer: Transfer) -> sa.URL:
    try:
        url = sa.make_url(transfer.source.full_url())
        url = url.set(drivername=_USUAL_DRIVERS.get(url.drivername, url.drivername))
        url.get_dialect()
    except (sa.exc.ArgumentError, ValueError):
        raise WindAssetsError(
            "Its url is not that of a database that SQLAlchemy knows, like postgresql://user@host/name. "
            "Correct it, or install that database's dialect. A folder has no query."
        ) from None
    return url


def _engine(url: sa.URL, transfer: Transfer) -> sa.Engine:
    driver, limit = url.get_driver_name(), math.ceil(transfer.source.timeout_seconds)
    options: dict[str, Any] = {}
    if url.get_backend_name() == "sqlite" and "uri" not in url.query:
        path = transfer.folder.root / Path(url.database or "").expanduser()
        if not path.is_file():
            raise WindAssetsError(
                "Its SQLite file does not exist. Check the url: sqlite:///name.db is in the farm's folder, "
                "and sqlite:////data/name.db, with four slashes, is a full path."
            )
        url = url.set(database=path.as_uri(), query={**url.query, "mode": "ro", "uri": "true"})
    elif driver in ("psycopg2", "psycopg"):
        options = {"connect_timeout": limit}
    elif driver == "pymysql":
        # Reading gives up after `with_timeout` does, and only frees the thread that was left behind.
        options = {"connect_timeout": limit, "read_timeout": 2 * limit + 1}
    options |= transfer.source.full_options()
    if "odbc_connect" in options:
        url = url.update_query_dict({"odbc_connect": options.pop("odbc_connect")})
    try:
        engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
    except ModuleNotFoundError as error:
        module = (error.name or driver).partition(".")[0]
        raise missing_driver(module, _EXTRAS.get(module), _PACKAGES.get(module)) from None
    except ImportError as error:
        library = "unixODBC (`apt install unixodbc`) and an ODBC driver" if driver == "pyodbc" else "that"
        raise WindAssetsError(
            f"Its driver, {driver}, cannot load a system library: {error}. Install {library}."
        ) from None
    if driver == "pymysql":
        sa.event.listen(engine, "do_connect", _connect_to_mysql)
    elif driver == "pysqlite":
        sa.event.listen(engine, "connect", _accept_any_text)
    return engine


def _accept_any_text(database: Any, _: Any) -> None:
    """SQLite stores any bytes as text, and its driver would fail the query on one that is not UTF-8."""
    database.text_factory = lambda content: content.decode(errors="replace")


def _connect_to_mysql(dialect: Any, _: Any, arguments: list[Any], options: dict[str, Any]) -> Any:
    """Send the password in UTF-8, as MySQL's own client does, and only then in PyMySQL's Latin-1."""
    password = str(options.get("password") or "")
    if password.isascii():
        return None
    try:
        return dialect.connect(*arguments, **options | {"password": password.encode()})
    except dialect.loaded_dbapi.OperationalError as error:
        if error.args[0] != _MYSQL_ACCESS_DENIED or max(password) > "\xff":
            raise
        return None


def _as_texts(column: Sequence[Any]) -> list[str]:
    """`_as_text` of each value, several times faster for the usual kinds of column."""
    kinds = set(map(type, column)) - {NoneType}
    if kinds <= {float, int}:
        return ["" if value is None else repr(value) for value in column]
    if kinds <= {str, datetime}:
        return list(map({value: _as_text(value) for value in set(column)}.__getitem__, column))
    return list(map(_as_text, column))


def _as_text(value: Any) -> str:
    """A value as text. A time with a zone is in UTC; one without is left for `input.timezone`."""
    if value is None:
        return ""
    if isinstance(value, datetime) and value.tzinfo and YEARS[0] <= value.year < datetime.max.year:
        return str(value.astimezone(UTC))
    if isinstance(value, bytes | memoryview):
        return value.hex()
    text = str(value)
    return text if text.isprintable() else " ".join(text.replace("\0", "").split())
