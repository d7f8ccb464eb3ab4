from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import (
    Entry,
    Unreadable,
    append_entries,
    journal_digest,
    journal_path,
    read_journal,
)

SEEN = Entry(incident="abc", action="acknowledged")


@pytest.fixture
def folder(tmp_path):
    return FarmFolder.at(tmp_path)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([*"-:#'\"\n\r\t é\0\x85\u2028|&*!{", "\n- ", "no", "01", "---"]), max_size=12)
)
def test_any_text_comes_back_as_it_was_written(tmp_path_factory, parts):
    folder, text = FarmFolder.at(tmp_path_factory.mktemp("farm")), "".join(parts) + "x"
    entry = Entry(incident="abc", action="note", note=text, turbine="01", onset=date(2015, 1, 1))
    append_entries(folder, [entry, SEEN])
    assert read_journal(folder) == [entry, SEEN]
    assert yaml.safe_load(journal_path(folder).read_bytes())[0]["note"] == text


def test_the_user_s_own_lines_are_kept_byte_for_byte(folder):
    theirs = b"\xef\xbb\xbf# mine\r\n- {incident: abc, action: note, note: no, turbine: 01}  # Gr\xfc\xdfe"
    journal_path(folder).write_bytes(theirs)
    before = journal_digest(folder)
    append_entries(folder, [SEEN])
    assert journal_path(folder).read_bytes().startswith(theirs) and journal_digest(folder) != before
    assert read_journal(folder) == [Entry(incident="abc", action="note", note="no", turbine="01"), SEEN]


@pytest.mark.parametrize(
    ("slip", "reason"),
    [
        ("- incident: abc\n  action: note\n  author: a: b\n", "not valid YAML"),
        ("- incident: abc\n  action: mended\n", "action: Input should be"),
        ("- incident: abc\n  action: repaired\n", "needs its date"),
        ("- incident: abc\n  action: repaired\n  repaired_on: 34.2015\n", "is not a date"),
        ("- incident: abc\n  action: note\n  nite: x\n", "nite"),
        ("- incident: abc\n  action: dismissed\n  incident: def\n  action: dismissed\n", "lacks its dash"),
        ("- {incident: abc, action: dismissed, time: '0001-01-01T00:00+05:00'}\n", "is not a time"),
        ("- just words\n", "an entry is a dash"),
    ],
)
def test_a_slip_is_named_by_its_line_and_costs_no_other_entry(folder, slip, reason):
    journal_path(folder).write_text(f"- incident: abc\n  action: acknowledged\n{slip}")
    append_entries(folder, [SEEN])
    first, broken, last = read_journal(folder)
    assert first == last == SEEN and isinstance(broken, Unreadable)
    assert "journal.yaml, line 3" in broken.problem and reason in broken.problem


def test_writers_at_once_lose_nothing(folder):
    entries = [Entry(incident="abc", action="note", note=str(number)) for number in range(24)]
    with ThreadPoolExecutor(8) as writers:
        list(writers.map(lambda entry: append_entries(folder, [entry]), entries))
    assert sorted(read_journal(folder), key=lambda entry: int(entry.note)) == entries


def test_a_write_that_fails_leaves_the_file_as_it_was(folder, monkeypatch):
    append_entries(folder, [SEEN])

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(WindAssetsError, match="No space left"):
        append_entries(folder, [SEEN])
    assert read_journal(folder) == [SEEN] and not list(folder.root.glob(".*.partial"))
