"""Times as people see them: on the farm's clock, which is named, and as the commands read them back."""

from datetime import UTC, date, datetime, timedelta

import pytest

from wind_assets.farm.times import clock_changes, read_time, zone_of
from wind_assets.wording import terms


@pytest.mark.parametrize(
    ("zone", "utc", "text"),
    [
        (None, "2020-12-01 14:00", "2020-12-01 14:00 UTC"),
        ("Europe/London", "2020-10-25 00:30", "2020-10-25 01:30 BST"),
        ("Europe/London", "2020-10-25 01:30", "2020-10-25 01:30 GMT"),
        ("Europe/Berlin", "2020-12-31 23:10:07", "2021-01-01 00:10:07 CET"),
        # IST and CST each stand for several offsets.
        ("Asia/Kolkata", "2020-12-01 14:00", "2020-12-01 19:30 UTC+05:30"),
        ("America/Chicago", "2020-12-01 14:00", "2020-12-01 08:00 UTC-06:00"),
        ("America/Havana", "2020-07-01 14:00", "2020-07-01 10:00 UTC-04:00"),
        ("+01:00", "2020-12-01 14:00", "2020-12-01 15:00 UTC+01:00"),
    ],
)
def test_a_time_is_shown_on_the_farms_clock_with_its_name(zone, utc, text):
    assert terms.minute(datetime.fromisoformat(utc), zone_of(zone)) == text


@pytest.mark.parametrize(
    "name",
    ["Europe/London", "Europe/Dublin", "Europe/Berlin", "America/Chicago", "America/St_Johns", "Asia/Manila"],
)
def test_a_shown_time_reads_back_to_the_same_instant_all_year(name):
    zone = zone_of(name)
    # A step of under an hour meets both passes of autumn's doubled hour.
    for step in range(366 * 27):
        time = datetime(2020, 1, 1) + step * timedelta(minutes=53, seconds=20)
        text = terms.minute(time, zone)
        assert read_time(text, zone) == read_time(text, UTC) == time, text


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        (None, "2020-07-01", "21:00 to 05:00 UTC"),
        ("Europe/Berlin", "2020-01-01", "22:00 to 06:00 CET"),
        ("Europe/Berlin", "2020-07-01", "23:00 to 07:00 CEST"),
        ("Asia/Kolkata", "2020-07-01", "02:30 to 10:30 UTC+05:30"),
    ],
)
def test_hours_of_the_day_are_shown_on_the_clock_of_their_day(zone, day, hours):
    shown = terms.with_local_hours("Down from 21:00 to 05:00 UTC.", date.fromisoformat(day), zone_of(zone))
    assert shown == f"Down from {hours}."


def test_a_stored_notice_is_shown_on_the_farms_clock():
    shown = terms.with_local_times("It has come until 2020-06-30 23:50 UTC.", zone_of("Europe/London"))
    assert shown == "It has come until 2020-07-01 00:50 BST."


def test_the_changes_of_the_clocks_are_found_to_the_minute():
    changes = clock_changes(date(2020, 1, 1), date(2020, 11, 1), zone_of("America/St_Johns"))
    assert changes == [datetime(2020, 1, 1), datetime(2020, 3, 8, 5, 30), datetime(2020, 11, 1, 4, 30)]
