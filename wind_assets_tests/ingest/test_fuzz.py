"""Any input gives rows, or a file that is set aside with a reason that was foreseen.

FUZZ_SEEDS=0-5000 runs more cases than the few here.
"""

import io
import os
import zipfile
from datetime import datetime, time, timedelta
from random import Random

import openpyxl
import pytest

from wind_assets.ingest import reading
from wind_assets.ingest.containers import UNFORESEEN
from wind_assets_tests.ingest.files import PLAIN, csv, few_rows, greenbyte, status_log, tagged, wide, zipped

SEEDS = range(*map(int, os.environ.get("FUZZ_SEEDS", "0-60").split("-")))
ROWS = few_rows("2014-02-13").groupby("turbine").head(20)
MAIN = {"wind_speed_ms": "Wind speed", "power_kw": "Power"}
EVENTS = [(f"2014-02-13 0{n}:00:00", f"2014-02-13 0{n}:30:00", "Stop", "Grid loss") for n in range(4)]
TABLES = [
    csv(ROWS),
    csv(ROWS.assign(Status="Stop"), date_format="%d/%m/%Y %H:%M"),
    csv(ROWS[[*PLAIN[:3], "temperature_c"]]),
    csv(ROWS[PLAIN[:3]].assign(**{"Energy (kWh)": 1e6 + ROWS["power_kw"].cumsum()})),
    csv(
        ROWS[PLAIN[:4]]
        .assign(timestamp=1, Time=ROWS["timestamp"].dt.time)
        .rename(columns={"timestamp": "Day"})
    ),
    csv(wide(ROWS, MAIN)),
    ROWS[PLAIN[:4]].pivot(index="timestamp", columns="turbine").to_csv(),
    csv(
        tagged(ROWS, MAIN | {"pitch_deg": "Status", "temperature_c": "Energy_kWh"}).assign(
            Quality=192, Unit=""
        )
    ),
    greenbyte(ROWS[:20], "R80711"),
    status_log("R80711", EVENTS),
    "Time,Main Status,Status Text\n" + "".join(f"{event[0]},{n},Text\n" for n, event in enumerate(EVENTS)),
    "Title,Alternative Title,Rated power (kW),Hub Height (m)\nR80711,T1,2050,80\nR80721,T2,2050,80\n",
]
TEXTS = [
    *(
        "",
        " ",
        "-",
        '"',
        "\0",
        "#",
        "()",
        "[",
        "%",
        "{turbine}",
        "²",
        "٣",
        "1e999",
        "-1e308",
        "9" * 30,
        "1,2.3",
        "0",
        "1",
    ),
    *(
        "9999-12-31 23:59:59.99",
        "0001-01-01",
        "2198-12-31 24:00",
        "1980-01-01 00:00+14:00",
        "2014-02-30 25:61",
    ),
    *(
        "2014-13-01",
        "31/12/99",
        "1392249600",
        "2014-02-13 00:00 Europe/Nowhere",
        "2014-02-13 00:00:00.001",
        "0.999",
    ),
    *(
        "Power",
        "Power (%)",
        "Energy (Wh)",
        "Wind direction",
        "Tag",
        "Value",
        "Unit",
        "Time",
        "Date",
        "Day",
        "End",
        "kW",
    ),
    *(
        "turbine",
        "Status",
        "Message",
        "T1 Power",
        "T1.Power (MW)",
        "Power (1)",
        "风速",
        "Name",
        "Quality",
        "x" * 300,
    ),
]
TYPED = [
    datetime.max - timedelta(milliseconds=9),
    datetime(1900, 1, 1),
    time(23, 59, 59, 999999),
    timedelta(days=-3),
    1e300,
    -1,
    True,
]
SETTINGS = [
    *(
        {},
        {},
        {},
        {"stamps": "end"},
        {"timezone": "Europe/Paris"},
        {"day_one": "2014-02-13"},
        {"energy": "counter"},
    ),
    *(
        {"date_order": "year_day_month"},
        {"units": {"power": "percent"}},
        {"columns": {"power": "{turbine}_Power"}},
    ),
]


def spoilt_cells(random, oddities):
    rows = [line.split(",") for line in random.choice(TABLES).splitlines()]
    header = next(at for at, row in enumerate(rows) if len(row) > 2)
    for _ in range(random.randint(1, 4)):
        row = rows[min(header, len(rows) - 1)] if random.random() < 0.3 else random.choice(rows)
        column, odd, how = random.randrange(len(row)), random.choice(oddities), random.random()
        if how < 0.6:
            row[column] = odd
        elif how < 0.8:
            for line in rows[header + 1 :]:
                line[column : column + 1] = [odd]
        elif how < 0.9:
            del rows[random.randint(1, len(rows)) :]
        else:
            rows = [line[:column] + line[column + 1 :] or [""] for line in rows]
    return rows


def spoilt_bytes(random, content):
    content = bytearray(content)
    for _ in range(random.randint(1, 5)):
        at = random.randrange(len(content) + 1)
        content[at : at + random.randint(0, 3)] = random.choice([random.randbytes(2), b"9999999", b"\r", b""])
    return bytes(content)


def as_workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([cell.replace("\0", "") if isinstance(cell, str) else cell for cell in row])
    book.save(content)
    return content.getvalue()


def with_sheet(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        return zipped(
            {name: (change if "sheet1" in name else bytes)(book.read(name)) for name in book.namelist()}
        )


def spoilt_file(random):
    kind = random.choices(["cells", "bytes", "workbook", "sheet", "parquet"], [10, 3, 3, 2, 1])[0]
    if kind == "parquet":
        return "T1.parquet", spoilt_bytes(random, ROWS.to_parquet())
    if kind in ("workbook", "sheet"):
        book = as_workbook(spoilt_cells(random, TEXTS + 5 * TYPED))
        return "T1.xlsx", book if kind == "workbook" else with_sheet(
            book, lambda xml: spoilt_bytes(random, xml)
        )
    text = "\n".join(map(",".join, spoilt_cells(random, TEXTS))).encode()
    return random.choice(["T1.csv", "T1_power.csv"]), text if kind == "cells" else spoilt_bytes(random, text)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_file_gives_rows_or_a_reason(exports, seed):
    random = Random(seed)
    name, content = spoilt_file(random)
    catalog = exports.put(name, content).put("good.csv", TABLES[0]).scan(**random.choice(SETTINGS))
    assert not [problem for problem in catalog.problems if UNFORESEEN in problem.reason]
    assert not [notice for notice in catalog.notices if UNFORESEEN in notice.text]
    named = [message.file for message in (*catalog.problems, *catalog.notices)]
    assert name in catalog.files or any(file.startswith(name) for file in named)
    for turbine, (first, _) in catalog.spans().items():
        times = catalog.rows(turbine, first.date().replace(day=1))["timestamp"]
        assert len(times) > 0
        assert (times.diff().dropna() > timedelta(0)).all()


@pytest.mark.parametrize(
    ("entries", "notice"),
    [
        ([], "T1.csv: it is a log without any stop"),
        ([("01:00", 0), ("02:00", 0)], "T1.csv: it is a log without any stop"),
        (
            [("01:00", 9), ("01:00", 0), ("02:00", 9)],
            "T1.csv: 1 of its stops or curtailments are followed by",
        ),
    ],
)
def test_a_log_or_a_stop_that_marks_no_row_is_named(exports, entries, notice):
    log = "Time,Main Status\n" + "".join(f"2014-02-13 {clock},{status}\n" for clock, status in entries)
    assert notice in exports.put("T1.csv", log).notices()


@pytest.mark.parametrize("serial", [b"1e300", b"-1e15", b"99999999"])
def test_an_absurd_date_in_a_workbook_does_not_stop_the_farm(exports, serial):
    book = as_workbook(
        [PLAIN[:4], ["T9", datetime(2014, 1, 1), 5, 100], ["T9", datetime(2014, 1, 2), 5, 100]]
    )
    absurd = with_sheet(book, lambda xml: xml.replace(b">41641<", b">" + serial + b"<"))
    catalog = exports.put("a.xlsx", absurd).put("good.csv", ROWS).scan()
    assert "R80711" in catalog.spans()
    assert [message.file for message in (*catalog.problems, *catalog.notices)] == ["a.xlsx"]


def test_a_fault_that_nobody_foresaw_sets_only_its_file_aside(exports, monkeypatch):
    monkeypatch.setattr(reading, "read_historian", lambda *given: 1 / 0)
    catalog = exports.put("a.csv", tagged(ROWS, MAIN)).put("good.csv", ROWS).scan()
    assert ([UNFORESEEN in problem.reason for problem in catalog.problems], catalog.files) == (
        [True],
        ("good.csv",),
    )
