from importlib.resources import files
from pathlib import Path

import pytest

from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Period
from wind_assets.study.faults import read_events


def read(tmp_path, content):
    path = tmp_path / "events.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_events(path, ["01", "02"])


def test_the_papers_events_are_shipped():
    assert read_events(
        Path(str(files("wind_assets.study") / "penmanshiel_events.csv")), ["Penmanshiel 02", "Penmanshiel 08"]
    ) == {
        "Penmanshiel 02": [Period(start="2021-01-11", end="2021-04-27")],
        "Penmanshiel 08": [Period(start="2021-01-30", end="2021-05-10")],
    }


def test_a_spreadsheets_file_is_read_in_utc_with_names_as_text(tmp_path):
    text = "\ufeffNote;End;Turbine;Start\r\nice;2020-02-03;01;2020-02-01T00:30+01:00\r\n;;;\r\n"
    assert read(tmp_path, text) == {"01": [Period(start="2020-01-31", end="2020-02-03")]}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("", "lists no events"),
        ("1,2020-01-01,2020-01-02", "line 2: the farm has no turbine '1'. Use one of: 01, 02"),
        ("01,03/04/2020,2020-05-01", "line 2, start: '03/04/2020' is not a date"),
        ("01,2020-01-01", "line 2, end: '' is not a date"),
        ("01,0020-01-01,2020-01-01", "line 2, start"),
        ("01,2020-02-01,2020-01-01", "line 2: end .* is before start"),
        ("01,2020-01-01,2020-01-09\n01,2020-01-09,2020-01-12", "line 3: it shares days"),
    ],
)
def test_a_bad_line_is_named(tmp_path, lines, message):
    with pytest.raises(WindAssetsError, match=f"events.csv.*{message}"):
        read(tmp_path, f"turbine,start,end\n{lines}")


@pytest.mark.parametrize("content", [b"", b"start,end", b"turbine,when,end", b"\xff\xfe"])
def test_another_kind_of_file_is_refused(tmp_path, content):
    with pytest.raises(WindAssetsError, match="headings must include turbine, start and end"):
        read(tmp_path, content)
