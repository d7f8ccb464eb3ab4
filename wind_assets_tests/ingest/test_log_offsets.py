"""A log shows whether the rows' stamps mark the start or the end of their period."""

import pandas as pd
import pytest

from wind_assets.ingest.catalog import scan
from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import PLAIN, all_rows, assert_rows, one_turbine, status_log

MINUTE = pd.Timedelta(minutes=1)


def with_stops(exports, late_minutes, count=20, minutes=6, turbine="R80711"):
    """Put a log of stops, and rows that show them but are stamped late. Return the true rows."""
    rows, events = one_turbine().assign(turbine=turbine, logged_state=None), []
    for number, time in enumerate(rows["timestamp"][rows["power_kw"] > 500][10::40][:count]):
        start = time + number % 4 * MINUTE
        end = start + minutes * MINUTE
        stopped = (rows["timestamp"] + 10 * MINUTE).clip(start, end) - rows["timestamp"].clip(start, end)
        rows["power_kw"] = (rows["power_kw"] * (1 - stopped / (10 * MINUTE))).round(1)
        rows.loc[stopped > 0 * MINUTE, "logged_state"] = "stopped"
        events.append((start, end, "Stop", "Converter trip"))
    assert len(events) == count
    exports.put(f"{turbine}.csv", rows[PLAIN].assign(timestamp=rows["timestamp"] + late_minutes * MINUTE))
    exports.put(f"log {turbine}.csv", status_log(turbine, events))
    return rows


@pytest.mark.parametrize("minutes", [6, 95])
def test_init_settles_stamps_at_the_end(exports, minutes):
    rows = with_stops(exports, 10, minutes=minutes)
    assert "input.stamps: end" in cli("init", exports.root)
    assert "stamps: end  # the rows show" in exports.folder.settings_file.read_text(encoding="utf-8")
    catalog = scan(exports.folder, exports.folder.settings())
    assert_rows(all_rows(catalog), rows)
    assert not any("one period" in notice.text for notice in catalog.notices)


@pytest.mark.parametrize(
    ("late_minutes", "stamps", "remedy"),
    [
        (10, None, "set input.stamps to end"),
        (10, "start", "set input.stamps to end"),
        (0, "end", "set input.stamps to start"),
        (20, "end", "Check the clock of the log"),
    ],
)
def test_a_setting_that_disagrees_with_the_log_gets_a_notice(exports, late_minutes, stamps, remedy):
    with_stops(exports, late_minutes)
    assert remedy in exports.notices(stamps=stamps)


@pytest.mark.parametrize(("late_minutes", "count"), [(0, 20), (10, 3)])
def test_stops_on_time_or_too_few_settle_nothing(exports, late_minutes, count):
    with_stops(exports, late_minutes, count)
    assert "one period" not in cli("init", exports.root)
    assert exports.folder.settings().input.stamps is None


def test_turbines_that_differ_are_named_and_not_settled(exports):
    with_stops(exports, 10)
    with_stops(exports, 0, turbine="R80721")
    assert "the rows of 'R80711' show the logged stops one period late" in cli("init", exports.root)
    assert exports.folder.settings().input.stamps is None
