"""Both YAML files are read as people save them, and so are dates and times."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

from wind_assets.farm.commercial import Contract
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Entry, Unreadable, append_entries, journal_path, read_journal
from wind_assets.farm.times import read_day, read_time

SETTINGS = """\
name: Côte #2 # a comment
start: 2014-01-01
reference:
  start: 2014-01-01
  end: 2014-12-31
turbine: {rated_power_kw: 2050}
modes:
  - hours: "22:00-06:00"
    timezone: Europe/Paris
"""
JOURNAL = """\
- incident: abc
  action: repaired
  repaired_on: 2014-12-31
  note: Blade #2 cracked: côté ouest
    and mended
  author: "Ann"
"""
EXPECTED = Entry(
    incident="abc",
    action="repaired",
    repaired_on=date(2014, 12, 31),
    note="Blade #2 cracked: côté ouest and mended",
    author="Ann",
)
SAVED = {
    "plain": str.encode,
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "tabs": lambda text: text.replace("  ", "\t").replace("start: ", "start:\t").encode(),
    "no-break spaces": lambda text: (
        text.replace("  ", "\xa0\xa0").replace("n: ", "n:\xa0").replace("- ", "-\xa0").encode()
    ),
    "smart quotes": lambda text: text.replace(' "', " “").replace('"', "”").encode("cp1252"),
    "capitals and dots": lambda text: (
        text.replace(": repaired", ": Repaired").replace("2014-12-31", "31.12.2014").encode()
    ),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_both_files_mean_the_same_however_they_are_saved(tmp_path, saved):
    folder, seen = FarmFolder.at(tmp_path), Entry(incident="abc", action="note", note="“風” #3")
    folder.settings_file.write_bytes(saved(SETTINGS))
    farm = folder.settings()
    assert (farm.name, farm.reference.end, farm.modes[0].hours) == (
        "Côte #2",
        date(2014, 12, 31),
        "22:00-06:00",
    )
    journal_path(folder).write_bytes(saved(JOURNAL))
    append_entries(folder, [seen])
    assert [entry.model_copy(update={"id": None}) for entry in read_journal(folder)] == [EXPECTED, seen]
    assert journal_path(folder).read_bytes().startswith(saved(JOURNAL))


def test_a_bad_entry_in_an_indented_list_costs_no_other(tmp_path):
    folder = FarmFolder.at(tmp_path)
    journal_path(folder).write_text(
        "  - incident: a\n    action: dismissed\n  - incident: [b\n  - action: allocated\n    from: "
        "2014-01-01 01:00+01:00\n"
        "    to: 2014-01-02\n    category: Grid\n    turbines:\n      - T2\n      - 01\n"
    )
    (appended,) = append_entries(folder, [EXPECTED])
    first, bad, allocation, last = read_journal(folder)
    assert (
        (first.action, last) == ("dismissed", appended)
        and isinstance(bad, Unreadable)
        and "line 3" in bad.problem
    )
    assert (allocation.start, allocation.category, allocation.turbines) == (
        datetime(2014, 1, 1),
        "grid",
        ("01", "T2"),
    )


@pytest.mark.parametrize(
    "text", ["2014/12/31", "31.12.2014", "31/12/2014", "12/31/2014", "31 Dec 2014", "December 31, 2014"]
)
def test_a_date_that_can_mean_only_one_day_is_read(text):
    assert read_day(text) == date(2014, 12, 31)


@pytest.mark.parametrize("text", ["01/02/2014", "1.2.2014", "31.02.2014", "2014", "31.12.14"])
def test_any_other_is_refused(text):
    with pytest.raises(ValueError, match="year-month-day"):
        read_day(text)


def test_a_time_is_local_unless_it_says_otherwise():
    paris = ZoneInfo("Europe/Paris")
    same = ["2014-07-01 14:00", "2014-07-01T12:00Z", "2014-07-01 13:00:00+01:00", "1 Jul 2014 2:00 PM"]
    assert {read_time(text, paris) for text in same} == {datetime(2014, 7, 1, 12)}
    assert read_time("2014-06-30 24:00", UTC) == read_time("2014-07-01", UTC)
    for text in ("2014-03-30 02:30", "2014-10-26 02:30"):
        with pytest.raises(ValueError, match="clocks change"):
            read_time(text, paris)


@pytest.mark.parametrize("given", ["01/12", "1.12.", "01 12", 1.1, "01/12/2020", "02-29"])
def test_a_contract_year_that_could_begin_on_two_days_is_refused(given):
    with pytest.raises(ValueError, match="month-day, like 07-01"):
        Contract(guarantee_pct=97, year_starts=given)
    assert {Contract(guarantee_pct=97, year_starts=day).year_starts for day in ("16/4", "04/16")} == {"04-16"}


@pytest.mark.parametrize("given", ["07-01", "7", "July", "2011-07-01", date(2011, 7, 1), "1 July"])
def test_a_contract_year_begins_on_the_same_day_each_year(given):
    contract = Contract(guarantee_pct=97, year_starts=given)
    assert [contract.year_of(date(2014, month, 1)) for month in (6, 7)] == [
        date(2013, 7, 1),
        date(2014, 7, 1),
    ]


@pytest.mark.parametrize(
    ("text", "zone", "utc"),
    [
        ("7 Mar 2021, 23:20", "Europe/Berlin", "2021-03-07 22:20"),
        ("7 Mar 2021, 23:20 CET", "Europe/Berlin", "2021-03-07 22:20"),
        ("7 Mar 2021, 23:20 (Europe/Berlin)", "Europe/Berlin", "2021-03-07 22:20"),
        ("7 Mar 2021, 23:20 Europe/Berlin", "UTC", "2021-03-07 22:20"),
        ("7 Mar 2021, 23:20 UTC+05:30", "Asia/Kolkata", "2021-03-07 17:50"),
        ("7 Mar 2021, 23:20 IST", "Asia/Kolkata", "2021-03-07 17:50"),
        ("2021-10-31 01:30 IST", "Europe/Dublin", "2021-10-31 00:30"),
        ("2021-10-31 01:30 GMT", "Europe/Dublin", "2021-10-31 01:30"),
        ("2021-03-07 23:20 PST", "Asia/Manila", "2021-03-07 15:20"),
    ],
)
def test_a_shown_time_is_read_back(text, zone, utc):
    assert read_time(text, ZoneInfo(zone)) == datetime.fromisoformat(utc)


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("31 Oct 2021, 02:30", "comes twice.* 2021-10-31 02:30 CEST for the first, or 2021-10-31 02:30 CET"),
        ("28 Mar 2021, 02:30", "does not exist.* 2021-03-28 01:30 CET or 2021-03-28 03:30 CEST"),
    ],
)
def test_the_doubled_and_the_skipped_hour_get_both_readings(text, answer):
    with pytest.raises(ValueError, match=answer):
        read_time(text, ZoneInfo("Europe/Berlin"))
