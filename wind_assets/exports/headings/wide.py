"""Headings and tags that name a turbine beside the signal, like `WTG01_Power` or `Site.T7.WindSpeed`."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

from wind_assets.exports.cells.names import squashed, tidy
from wind_assets.exports.headings.heading import COLUMN_NUMBER, Heading, heading, unit_named
from wind_assets.exports.headings.meanings import meanings
from wind_assets.exports.headings.resemblance import is_no_turbine
from wind_assets.exports.headings.vocabulary import MEASURED, NEUTRAL

PLACEHOLDER = "{turbine}"
_PER_TURBINE = {*MEASURED, "status", "downtime", "curtailment"}
_WORD = re.compile(r"[A-Za-z]*\d+(?:[A-Za-z](?![A-Za-z]))?(?:[#号](?:风机|机组)?)?|[^\W\d_]+")
_MOST_WORDS, _MOST_WORDS_IN_NAME = 24, 7
_ENDS_LIKE_A_NAME = re.compile(r"[^][()\d]*|[^][()]*\d[A-Za-z]?(?:[#号](?:风机|机组)?)?")
_WORD_FOR_TURBINE = re.compile(r"(?<![^\W_])(?:turbine|turbina?|wtg|wec|wea)[ _.#-]*$", re.IGNORECASE)
_NOT_A_NAME = re.compile(rf"(?:{NEUTRAL}){{1,3}}|\D*\d+m|[xy]")

HeadingsAt = dict[int, Heading]
"""One turbine's columns by position, each with its heading less the turbine's name."""


@lru_cache(maxsize=1 << 14)
def split_heading(text: str) -> tuple[str, Heading] | None:
    """The turbine and the rest of a heading, if the rest names a signal. The name is as short as can be."""
    text = COLUMN_NUMBER.sub("", text)
    for start, end in _possible_names(text):
        rest = _without(text, start, end)
        has_known_unit = not rest.unit or unit_named(rest.unit)
        if meanings(rest.key).keys() & _PER_TURBINE and has_known_unit and not is_no_turbine(text[start:end]):
            word = (
                _WORD_FOR_TURBINE.search(text[:start]) if text[start].isdigit() or end == start + 1 else None
            )
            return text[word.start() if word else start : end], rest
    return None


def _possible_names(text: str) -> Iterator[tuple[int, int]]:
    words = [match.span() for match in _WORD.finditer(text)]
    for count in range(1, min(len(words), _MOST_WORDS_IN_NAME + 1) if len(words) <= _MOST_WORDS else 0):
        for first in range(len(words) - count + 1):
            start, end = words[first][0], words[first + count - 1][1]
            name = text[start:end]
            if _ENDS_LIKE_A_NAME.fullmatch(name) and not _NOT_A_NAME.fullmatch(squashed(name)):
                yield start, end


def _without(text: str, start: int, end: int) -> Heading:
    rest = re.sub(r"\(\W*\)|\[\W*\]", "", f"{text[:start]} {text[end:]}")
    # pandas writes the heading of a column with two levels as ('T01', 'Power (kW)').
    return heading(re.sub(r"^\('|'\)$", "", rest).strip(" '_-:;,|/\\"))


def columns_by_turbine(headings: Sequence[Heading]) -> dict[str, HeadingsAt]:
    """The columns of each name that the headings hold. The caller judges whether these are turbines."""
    found: dict[str, HeadingsAt] = defaultdict(dict)
    numbered = numbered_by_turbine(headings)
    for at, own in enumerate(headings):
        if parts := split_heading(re.sub(r"\((\d+)\)$", r" \1", own.text) if at in numbered else own.text):
            found[parts[0]][at] = parts[1]._replace(text=own.text, unit=parts[1].unit or _row_unit(own))
    main = {name for name, own in found.items() if signals_of(own) & {"wind_speed", "power"}}
    # "T01 Phase 1" is a part of T01.
    found = {name: own for name, own in found.items() if main.isdisjoint(_shorter_names(name))}
    short = {name: re.split(r"[./\\:|]+(?=[^\W\d_])", name)[-1] for name in found}
    uses = Counter(short.values())
    return {short[name] if uses[short[name]] == 1 else name: own for name, own in found.items()}


def numbered_by_turbine(headings: Sequence[Heading]) -> set[int]:
    """The columns whose closing number is a turbine's. A column's own number would not occur twice."""
    numbers = {at: match[0] for at, own in enumerate(headings) if (match := COLUMN_NUMBER.search(own.text))}
    return set(numbers) if 1 < len(set(numbers.values())) <= len(numbers) / 2 else set()


def _row_unit(own: Heading) -> str | None:
    """The unit that a row or column of units gave."""
    return own.unit if own.unit != heading(own.text).unit else None


def names_turbine_as_unit(own: Heading) -> bool:
    """In "Power [T01]", what looks like an unknown unit is a turbine."""
    return bool(own.unit and re.fullmatch(r"[^/]*\d", own.unit) and split_heading(own.text))


def _shorter_names(name: str) -> Iterator[str]:
    for match in _WORD.finditer(name):
        yield from (
            part
            for part in (name[: match.end()], name[match.start() :])
            if part != name and not part.isdigit()
        )


def signals_of(columns: HeadingsAt) -> set[str]:
    """What these columns hold. Energy counts as power."""
    return {"power" if s == "energy" else s for own in columns.values() for s in meanings(own.key)}


def match_template(headings: Sequence[Heading], template: str, names: str = ".+?") -> dict[str, HeadingsAt]:
    """The columns that fit a heading with `{turbine}` in it, whatever column number they end in."""
    before, _, after = COLUMN_NUMBER.sub("", tidy(template)).partition(PLACEHOLDER)
    pattern = re.compile(f"{re.escape(before)}({names}){re.escape(after)}", re.IGNORECASE)
    found = {}
    for at, own in enumerate(headings):
        if match := pattern.fullmatch(COLUMN_NUMBER.sub("", own.text)) or pattern.fullmatch(own.text):
            rest = _without(match[0], *match.span(1))
            found[match[1]] = {at: rest._replace(text=own.text, unit=rest.unit or _row_unit(own))}
    return found
