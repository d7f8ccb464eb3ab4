"""Any container, encoding or spelling gives the rows of the clean file; damage is named."""

import gzip
import zipfile

import pandas as pd
import pytest

from wind_assets.ingest import containers, tables
from wind_assets_tests.ingest.files import all_rows, assert_rows, csv, few_rows, workbook, zipped

ROWS = few_rows("2014-02-13").replace({"R80711": "Côte €", "R80721": "01"})
ROWS.loc[3, "wind_direction_deg"] = None
TEXT = csv(ROWS)
HEADER, *LINES = TEXT.splitlines()


def joined(*lines):
    return "\n".join(lines) + "\n"


def grouped(thousands, decimal):
    power = ROWS["power_kw"].map(lambda kw: f"{kw:,.1f}".translate({44: thousands, 46: decimal}))
    return csv(ROWS.assign(power_kw=power), sep=";", decimal=decimal)


SAME = {
    "a.tsv": lambda: csv(ROWS, sep="\t"),
    "pipes.txt": lambda: csv(ROWS, sep="|"),
    "A.CSV.GZ": lambda: gzip.compress(TEXT.encode()),
    "a.zip": lambda: zipped({"deep/a.csv": TEXT, "__MACOSX/._a.csv": b"\0\5"}),
    "nested.zip": lambda: zipped({"in.zip": zipped({"a.parquet": ROWS.to_parquet()})}),
    "a.parquet": lambda: ROWS.to_parquet(),
    "narrow.parquet": lambda: ROWS.astype({"power_kw": "float32", "turbine": "category"}).to_parquet(),
    "zoned.parquet": lambda: ROWS.assign(
        timestamp=ROWS["timestamp"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo").dt.as_unit("ns")
    ).to_parquet(),
    "a.xlsx": lambda: workbook({"Data": ROWS}, startrow=3, startcol=1),
    "really_text.xls": lambda: csv(ROWS, sep="\t"),
    "really_a_workbook.csv": lambda: workbook({"Data": ROWS}),
    "bom.csv": lambda: TEXT.encode("utf-8-sig"),
    "utf16.csv": lambda: csv(ROWS, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf16_without_bom.csv": lambda: TEXT.encode("utf-16-be"),
    "windows.csv": lambda: TEXT.encode("cp1252"),
    "two_encodings.csv": lambda: joined(HEADER, *LINES[:9]).encode() + joined(*LINES[9:]).encode("cp1252"),
    "decimal_comma.csv": lambda: "sep=;\n" + csv(ROWS, sep=";", decimal=","),
    "quoted_decimal_comma.csv": lambda: csv(ROWS, decimal=","),
    "three_decimals.csv": lambda: csv(ROWS, sep=";", decimal=",", float_format="%.3f"),
    "german.csv": lambda: grouped(".", ","),
    "french.csv": lambda: grouped("\u202f", ","),
    "english.csv": lambda: grouped(",", "."),
    "shouting.csv": lambda: joined(
        HEADER.upper().replace(",", " , "), *(x.replace(",", " , ") for x in LINES)
    ),
    "titles.csv": lambda: joined('Report "February', "Made,2014-03-01,by,the,farm's,own,SCADA,box", "", TEXT),
    "empty_rows.csv": lambda: joined(HEADER, "", *LINES[:5], ",,,,,,", "  ", *LINES[5:], "", ",,,,,,"),
    "concatenated.csv": lambda: joined(HEADER, *LINES[:5], HEADER, *LINES[5:]),
    "mac.csv": lambda: TEXT.replace("\n", "\r"),
    "doubled_cr.csv": lambda: TEXT.replace("\n", "\r\r\n"),
    "no_last_newline.csv": lambda: TEXT.rstrip(),
    "trailing_commas.csv": lambda: TEXT.replace("\n", ",\n"),
    "comments.csv": lambda: csv(ROWS.assign(comment='checked,\n"twice"')),
    "newest_first.csv": lambda: csv(ROWS[::-1]),
}


@pytest.mark.parametrize("name", SAME)
def test_gives_the_rows_of_the_clean_file_without_a_word(exports, name):
    exports.put(name, SAME[name]())
    assert_rows(exports.read(), ROWS)
    assert exports.notices() == ""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_join_up_and_keep_line_numbers(exports, monkeypatch, encoding):
    monkeypatch.setattr(tables, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(tables, "BATCH_CELLS", 1)
    lines = ["Title", HEADER, "", *LINES[:200], "01,yesterday,1,2,3,4,5", *LINES[200:]]
    exports.put("a.csv", "\r\n".join(lines).encode(encoding))
    assert_rows(exports.read(), ROWS)
    assert "unreadable rows, left out: 1 (the first on line 204" in exports.notices()


def test_another_code_page_is_named_and_can_be_set(exports):
    rows = ROWS.replace({"Côte €": "Ветряк северный"})
    exports.put("a.csv", csv(rows).encode("cp1251"))
    assert "input.encoding" in exports.notices()
    assert_rows(exports.read(encoding="cp1251"), rows)


def test_a_row_of_units_counts_as_part_of_the_header(exports):
    text = csv(ROWS.iloc[:, :4].assign(power_kw=ROWS["power_kw"] / 1000), header=False)
    exports.put("a.csv", "Turbine,Time,Wind speed,Power\n,,[m/s],[MW]\n" + text)
    assert_rows(exports.read(), ROWS.iloc[:, :4])


def test_a_separator_that_could_be_either_needs_the_setting(exports):
    exports.put("a.csv", "turbine;timestamp;wind_speed_ms;power_kw\nA;2014-01-01 00:00;9;1,234\n")
    assert "input.decimal" in exports.problem().reason
    assert exports.read(decimal="point")["power_kw"].tolist() == [1234]


@pytest.mark.parametrize(
    "line",
    ['01,"2014-03-01 00:00,1,2,3,4,5', "01,2014-03-01 00:00,1,2,3,4,5,6", ",2014-03-01,1,2,3,4,5", "Total"],
)
def test_an_unreadable_row_is_counted_and_takes_no_other_with_it(exports, line):
    exports.put("a.csv", joined(HEADER, *LINES[:3], line, *LINES[3:7], line, *LINES[7:]))
    assert_rows(exports.read(), ROWS)
    assert "unreadable rows, left out: 2 (the first on line 5" in exports.notices()


def test_a_last_line_cut_off_in_a_number_is_not_read(exports):
    exports.put("a.csv", TEXT + "01,2014-03-01 00:00,9.5,12")
    assert_rows(exports.read(), ROWS)
    assert "unreadable rows, left out: 1" in exports.notices()


def test_text_in_a_number_is_counted_and_marks_of_missing_are_not(exports):
    cells = ["n/a", "#DIV/0!", "-", "inf", "broken", "−3", "1e2"]
    power = pd.Series(cells + [str(kw) for kw in ROWS["power_kw"][len(cells) :]])
    rows = exports.put("a.csv", ROWS.assign(power_kw=power)).read().query("turbine != '01'")
    assert rows["power_kw"][:7].fillna(0).tolist() == [0, 0, 0, 0, 0, -3, 100]
    assert (
        exports.notices() == "a.csv: unreadable numbers, read as missing: 1 (the first on line 6: 'broken')."
    )


BAD = {
    "empty.csv": (b"", "is empty"),
    "binary.csv": (bytes(range(256)) * 20, "not text"),
    "page.csv": ("<html>\n<body>Session expired</body>\n</html>\n", "no header row"),
    "headless.csv": (joined(*LINES), "no header row"),
    "cut.csv.gz": (gzip.compress(TEXT.encode())[:-200], "cut short"),
    "cut.zip": (zipped({"a.csv": TEXT})[:-50], "cut short"),
    "cut.parquet": (ROWS.to_parquet()[:-50], "cut short"),
    "broken.xlsx": (zipped({"xl/workbook.xml": "<"}), "damaged"),
    "vast.xlsx": (zipped({"xl/workbook.xml": "", "s.xml": '<dimension ref="A1:XFD999999"/>'}), "cells"),
    "far_cell.xlsx": (zipped({"xl/workbook.xml": "", "s.xml": '<c r="A1"/><c r="G299999999"/>'}), "cells"),
    "odd_power.csv": (csv(ROWS.rename(columns={"power_kw": "Busbar power"})), "input.columns.power"),
    "two_powers.csv": (csv(ROWS).replace("pitch_deg", "Power (kW)"), "could both be"),
    "no_turbine.csv": (csv(ROWS.drop(columns="turbine")), "input.columns.turbine"),
    "words.csv": (csv(ROWS.assign(power_kw="high")), "mostly text"),
    "commas_twice.csv": (joined(HEADER, *(line.replace(".", ",") for line in LINES)), "cannot be read"),
    "reordered.csv": (TEXT + csv(ROWS.iloc[:, [0, 1, 3, 2, 4, 5, 6]]), "second header"),
    "daily.csv": (csv(few_rows("2014-01-01", "2014-02-13")[::144]), "more than an hour apart"),
    "wide.csv": (joined(HEADER + "".join(f",x{n}" for n in range(5000))), "limit is 5,000"),
    "long.csv": (TEXT + "x" * 3_000_000, "limit of 1 MB"),
    "deep.zip": (zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d.csv": TEXT})})})}), "nested"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_is_set_aside_and_the_others_are_read(exports, name):
    content, reason = BAD[name]
    catalog = exports.put(name, content).put("good.csv", TEXT).scan()
    assert [(problem.file.split("/")[0], reason in problem.reason) for problem in catalog.problems] == [
        (name, True)
    ]
    assert catalog.files == ("good.csv",)
    assert_rows(all_rows(catalog), ROWS)


@pytest.mark.parametrize("name", ["a.zip", "a.csv.gz"])
def test_an_archive_that_unpacks_beyond_reason_is_refused(exports, monkeypatch, name):
    monkeypatch.setattr(containers, "_ANY_RATIO_BYTES", 1 << 20)
    content = TEXT.encode() + b"\n" * 20_000_000
    exports.put(name, zipped({"a.csv": content}) if name == "a.zip" else gzip.compress(content))
    assert "times its size" in exports.problem().reason


def test_a_damaged_member_leaves_the_rest_of_its_archive_readable(exports):
    path = exports.put("a.zip", b"").folder.scada / "a.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("bad.csv", TEXT.replace("Côte €", "other"))
        archive.writestr("good.csv", TEXT)
    path.write_bytes(path.read_bytes().replace(b"other", b"OTHER", 1))
    assert exports.problem().file == "a.zip/bad.csv"
    assert_rows(all_rows(exports.scan()), ROWS)


def test_strays_are_skipped_with_a_notice_and_system_files_without(exports):
    strays = {
        "manual.pdf": b"%PDF",
        "notes.txt": "Called the service team.\nNo answer.\n",
        "meter.csv": "time_utc,net_energy_kwh\n2014-01-01 00:00,369.7\n",
        "signals.csv": "Name;Long name;Unit\nWs;Wind speed;m/s\nP;Active power;kW\n",
        "curve.csv": "Wind speed,Power\n5,120\n6,300\n",
    }
    for name, content in {**strays, ".DS_Store": b"\0", "~$book.xlsx": b"\0", "a.csv": TEXT}.items():
        exports.put(name, content)
    assert_rows(exports.read(), ROWS)
    assert {notice.file for notice in exports.scan().notices} == set(strays)
    assert exports.notices(ignore=["*.pdf", "notes.txt", "?????*.csv"]) == ""
