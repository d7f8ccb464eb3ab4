from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from textwrap import indent

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import (
    Allocation,
    Entry,
    Unreadable,
    append_entries,
    journal_digest,
    journal_path,
    read_journal,
)
from wind_assets.farm.saved_text import is_plain

SEEN = Entry(incident="abc", action="acknowledged")


@pytest.fixture
def folder(tmp_path):
    return FarmFolder.at(tmp_path)


def read_without_ids(folder):
    items = read_journal(folder)
    return [item if isinstance(item, Unreadable) else item.model_copy(update={"id": None}) for item in items]


def ids_by_note(folder):
    return {entry.note: entry.id for entry in read_journal(folder)}


LINES = [
    *("- blade: cracked", "- incident: def", "  - nested: item", "- plain", "-", "- {a: b}", "1. First"),
    *("note: Blade #2", "action: dismissed", "author: Crew #2 north", "note: “a”", "note: 'a'", "note: |"),
    *("", " ", "# no comment", "---", "...", "%YAML 1.1", "it's", '"', "\\", "[“a”,\xa0b]", "word " * 30),
]
PIECES = [
    *"-:#'\"\\\n\r\t é風🙂\0\x1b\x85\xa0\u2028\ufeff“”|>&*!{[?@`",
    "\n- ",
    "\n\n",
    ": ",
    "no",
    "01",
    "~",
]
LIST_NOTE = "Found:\n- blade: cracked\n- vane: loose"
lines_of_text = st.lists(st.sampled_from(LINES), min_size=1, max_size=6).map("\n".join)
texts = st.one_of(
    lines_of_text,
    st.lists(st.sampled_from(LINES + PIECES), min_size=1, max_size=10).map("".join),
    st.text(min_size=1),
).filter(str.strip)
FILES = [
    b"",
    "# Süd\n".encode("cp1252"),
    "# Süd\r\n".encode("utf-16"),
    b"    - {incident: abc, action: reopened}\n\n- incident: abc\n  action: note\n  note: |\n    unfinished",
    b"- incident: abc\n  note: 'unclosed\n",
]


@settings(max_examples=80, deadline=None, derandomize=True)
@given(texts, texts, st.sampled_from(FILES))
@example(LIST_NOTE, "Ann", b"")
def test_any_text_comes_back_as_it_was_typed(tmp_path_factory, note, name, earlier):
    folder = FarmFolder.at(tmp_path_factory.mktemp("farm"))
    journal_path(folder).write_bytes(earlier)
    before, texts = read_journal(folder), {"note": note, "author": name}
    span = {"start": datetime(2015, 1, 1), "end": datetime(2015, 1, 2), "category": "grid"}
    entries = [
        Entry(incident="abc", action="dismissed", turbine=name, onset=date(2015, 1, 1), **texts),
        Allocation(turbines=[name, "01"], **span, **texts),
        SEEN,
    ]
    append_entries(folder, entries)
    assert read_without_ids(folder)[len(before) :] == entries
    assert [getattr(item, "id", None) for item in read_journal(folder)[: len(before)]] == [
        getattr(item, "id", None) for item in before
    ]
    if not earlier:
        assert yaml.safe_load(journal_path(folder).read_bytes())[0].items() >= texts.items()


@settings(max_examples=80, deadline=None, derandomize=True)
@given(texts.filter(lambda text: text == text.strip()), st.sampled_from([100, 10**6]))
@example(LIST_NOTE, 10**6)
def test_what_the_releases_wrote_is_read_whole(tmp_path_factory, text, width):
    """They dumped each entry in PyYAML's default styles, the first of them folded at 100 characters."""
    folder = FarmFolder.at(tmp_path_factory.mktemp("farm"))
    fields = {"incident": "abc", "action": "dismissed", "note": text, "author": text, "turbine": "T1"}
    written = yaml.safe_dump([fields], sort_keys=False, allow_unicode=is_plain(text), width=width)
    journal_path(folder).write_bytes(f"{written}\n{written}".encode())
    assert read_without_ids(folder) == [Entry(**fields)] * 2


@pytest.mark.parametrize("margin", ["  ", "\t"])
def test_a_block_written_by_hand_keeps_its_list_and_its_quotes(folder, margin):
    note = "Found:\n\n- blade: “cracked”\nnote: see #2\n"
    entry = f"- incident: abc\n{margin}action: note\n{margin}note: |\n{indent(note, 2 * margin)}"
    journal_path(folder).write_bytes(f"{entry}{entry}\n{entry}".encode())
    assert read_without_ids(folder) == [Entry(incident="abc", action="note", note=note)] * 3


def test_the_user_s_lines_are_kept_byte_for_byte(folder):
    theirs = b"\xef\xbb\xbf# mine\r\n- {incident: abc, action: note, note: no, turbine: 01}  # Gr\xfc\xdfe"
    journal_path(folder).write_bytes(theirs)
    before = journal_digest(folder)
    append_entries(folder, [SEEN])
    assert journal_path(folder).read_bytes().startswith(theirs) and journal_digest(folder) != before
    assert read_without_ids(folder) == [Entry(incident="abc", action="note", note="no", turbine="01"), SEEN]


def test_an_entry_that_would_not_read_back_is_refused(folder):
    journal_path(folder).write_bytes(cut_short := "# mine\n".encode("utf-16")[:-1])
    with pytest.raises(WindAssetsError, match="would not read back"):
        append_entries(folder, [SEEN])
    assert journal_path(folder).read_bytes() == cut_short


def test_a_derived_id_outlasts_changes_to_other_entries_and_to_the_layout(folder):
    a, b, c = (f"- incident: abc\n  action: note\n  note: {note}\n" for note in "abc")
    journal_path(folder).write_text(a + b)
    before = ids_by_note(folder)
    journal_path(folder).write_text(f"{c}# Mine\n- {{note: 'b', action: Note, incident: ABC}}\n- oops: [\n")
    new, moved, _ = read_journal(folder)
    assert moved.id == before["b"] and len({new.id, *before.values()}) == 3


def test_identical_entries_have_different_ids(folder):
    journal_path(folder).write_text("- {incident: abc, action: acknowledged}\n" * 2)
    by_hand = read_journal(folder)
    appended = append_entries(folder, [SEEN, SEEN])
    assert read_journal(folder) == by_hand + appended
    assert len({entry.id for entry in by_hand + appended}) == 4


def test_a_written_id_outlasts_an_edit_of_its_entry(folder):
    (entry,) = append_entries(folder, [Entry(incident="abc", action="note", note="tpyo")])
    journal_path(folder).write_text(journal_path(folder).read_text().replace("tpyo", "typo"))
    assert ids_by_note(folder) == {"typo": entry.id}


def test_a_pasted_copy_counts_and_leaves_the_original_its_id(folder):
    (entry,) = append_entries(folder, [Entry(incident="abc", action="note", note="original")])
    text = journal_path(folder).read_text()
    journal_path(folder).write_text(text.replace("original", "above") + text + text)
    above, original, below = read_journal(folder)
    assert (above.note, original, below.note) == ("above", entry, "original")
    assert len({above.id, original.id, below.id}) == 3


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
        ("- incident: abc\n  action: note\n  note: 'unclosed\n", "not valid YAML"),
        ("- just words\n", "an entry is a dash"),
    ],
)
def test_a_mistake_is_named_by_its_line_and_costs_no_other_entry(folder, slip, reason):
    journal_path(folder).write_text(f"- incident: abc\n  action: acknowledged\n{slip}")
    append_entries(folder, [SEEN])
    first, broken, last = read_without_ids(folder)
    assert first == last == SEEN and isinstance(broken, Unreadable)
    assert "journal.yaml, line 3" in broken.problem and reason in broken.problem


def test_writers_at_once_lose_nothing(folder):
    entries = [Entry(incident="abc", action="note", note=str(number)) for number in range(24)]
    with ThreadPoolExecutor(8) as writers:
        list(writers.map(lambda entry: append_entries(folder, [entry]), entries))
    assert sorted(read_without_ids(folder), key=lambda entry: int(entry.note)) == entries


def test_a_write_that_fails_leaves_the_file_as_it_was(folder, monkeypatch):
    append_entries(folder, [SEEN])

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(WindAssetsError, match="No space left"):
        append_entries(folder, [SEEN])
    assert read_without_ids(folder) == [SEEN] and not list(folder.root.glob(".*.partial"))


@pytest.mark.parametrize(
    ("line", "remedy"), [("   note: x", "indent its fields alike"), ("  notes: x", "Did you mean 'note'?")]
)
def test_a_slip_gets_its_remedy(folder, line, remedy):
    journal_path(folder).write_text(f"- incident: abc\n  action: note\n{line}\n")
    assert remedy in read_journal(folder)[0].problem
