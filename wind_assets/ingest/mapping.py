"""Each signal is given its column: by `input.columns`, or else by the headings."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from wind_assets.farm.input_settings import ColumnSettings
from wind_assets.ingest.cells import squashed, tidy
from wind_assets.ingest.headings import (
    COLUMN_NUMBER,
    DATES,
    EXACT,
    MEASURED,
    NEUTRAL,
    RESEMBLED,
    Heading,
    Rank,
    heading,
    is_convertible,
    is_no_turbine,
    looks_like_wind_or_power,
    meanings,
    resemblance,
    unit_named,
)
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.vendors import PLAIN, VENDORS, Vendor
from wind_assets.signals import ENERGY_UNITS, SIGNALS_BY_KEY

# --- Headings and tags that name a turbine beside the signal ---


PLACEHOLDER = "{turbine}"
_PER_TURBINE = {*MEASURED, "status", "downtime", "curtailment"}
_WORD = re.compile(r"[A-Za-z]*\d+(?:[A-Za-z](?![A-Za-z]))?(?:[#号](?:风机|机组)?)?|[^\W\d_]+")
_MOST_WORDS, _MOST_WORDS_IN_NAME = 24, 7
_ENDS_LIKE_A_NAME = re.compile(r"[^][()\d]*|[^][()]*\d[A-Za-z]?(?:[#号](?:风机|机组)?)?")
_WORD_FOR_TURBINE = re.compile(r"(?<![^\W_])(?:turbine|turbina?|wtg|wec|wea)[ _.#-]*$", re.IGNORECASE)
_NOT_A_NAME = re.compile(rf"(?:{NEUTRAL}){{1,3}}|\D*\d+m|[xy]")
_STEP = re.compile(r"[./\\:|]+")

HeadingsAt = dict[int, Heading]
"""One turbine's columns are kept by position, each with its heading less the turbine's name."""


@lru_cache(maxsize=1 << 14)
def split_heading(text: str) -> tuple[str, Heading] | None:
    """Return the turbine and the rest of a heading, if the rest names a signal.

    The name is as short as can be.
    """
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


def _split_path(text: str) -> tuple[str, Heading] | None:
    """Split a path of any length as `split_heading` does, though other steps may follow the turbine's.

    In `Site.L1.V1.DMAV.Active Power` the turbine's step is the last with a number.
    """
    cuts = list(_STEP.finditer(text))[-_MOST_WORDS:]
    for at, cut in enumerate(cuts):
        rest = heading(text[cut.end() :])
        signals = meanings(rest.key).keys() & MEASURED
        # A bare temperature or speed belongs to whatever the step before it names.
        if not signals or re.fullmatch(EXACT["temperature"][0], rest.key):
            continue
        ends = [own.start() for own in cuts[: at + 1] if re.search(r"\d[A-Za-z]?$", text[: own.start()])]
        if not ends or (rest.unit and not unit_named(rest.unit)):
            return None
        name, between = text[: ends[-1]], text[ends[-1] : cut.start()]
        unlike = any(resemblance(own, heading(between)) < 0 for own in signals.intersection(RESEMBLED))
        return None if unlike or any(map(is_no_turbine, (name, *_STEP.split(between)))) else (name, rest)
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
    """Return the columns of each name that the headings hold. The caller judges if these are turbines."""
    found: dict[str, HeadingsAt] = defaultdict(dict)
    numbered = numbered_by_turbine(headings)
    for at, own in enumerate(headings):
        if parts := split_heading(re.sub(r"\((\d+)\)$", r" \1", own.text) if at in numbered else own.text):
            found[parts[0]][at] = parts[1]._replace(text=own.text, unit=parts[1].unit or _row_unit(own))
    direct = {name: signals_of(own) for name, own in found.items()}
    taken = {at for own in found.values() for at in own}
    for at, own in enumerate(headings):
        parts = None if at in taken else _split_path(own.text)
        if parts and direct.get(parts[0], set()).isdisjoint(signals_of({at: parts[1]})):
            found[parts[0]][at] = parts[1]._replace(text=own.text, unit=parts[1].unit or _row_unit(own))
    main = {name for name, own in found.items() if signals_of(own) & {"wind_speed", "power"}}
    # "T01 Phase 1" is a part of T01.
    found = {name: own for name, own in found.items() if main.isdisjoint(_shorter_names(name))}
    short = {name: re.split(r"[./\\:|]+(?=[^\W\d_])", name)[-1] for name in found}
    uses = Counter(short.values())
    return {short[name] if uses[short[name]] == 1 else name: own for name, own in found.items()}


def numbered_by_turbine(headings: Sequence[Heading]) -> set[int]:
    """Return the columns whose closing number is a turbine's. A column's own number would not occur twice."""
    numbers = {at: match[0] for at, own in enumerate(headings) if (match := COLUMN_NUMBER.search(own.text))}
    return set(numbers) if 1 < len(set(numbers.values())) <= len(numbers) / 2 else set()


def _row_unit(own: Heading) -> str | None:
    """Return the unit that a row or column of units gave."""
    return own.unit if own.unit != heading(own.text).unit else None


def names_turbine_as_unit(own: Heading) -> bool:
    """Tell whether what looks like an unknown unit is a turbine, as in "Power [T01]"."""
    return bool(own.unit and re.fullmatch(r"[^/]*\d", own.unit) and split_heading(own.text))


def _shorter_names(name: str) -> Iterator[str]:
    for match in _WORD.finditer(name):
        yield from (
            part
            for part in (name[: match.end()], name[match.start() :])
            if part != name and not part.isdigit()
        )


def signals_of(columns: HeadingsAt) -> set[str]:
    """Return what these columns hold. Energy counts as power."""
    return {"power" if s == "energy" else s for own in columns.values() for s in meanings(own.key)}


def match_template(headings: Sequence[Heading], template: str, names: str = ".+?") -> dict[str, HeadingsAt]:
    """Return the columns that fit a heading with `{turbine}` in it, whatever column number they end in."""
    before, _, after = COLUMN_NUMBER.sub("", tidy(template)).partition(PLACEHOLDER)
    pattern = re.compile(f"{re.escape(before)}({names}){re.escape(after)}", re.IGNORECASE)
    found = {}
    for at, own in enumerate(headings):
        if match := pattern.fullmatch(COLUMN_NUMBER.sub("", own.text)) or pattern.fullmatch(own.text):
            rest = _without(match[0], *match.span(1))
            found[match[1]] = {at: rest._replace(text=own.text, unit=rest.unit or _row_unit(own))}
    return found


# --- The best column for each signal among one turbine's columns ---


_FIRST_CHOICE, _LAST_CHOICE = -1, 1000
_INDISPENSABLE = ("turbine", "timestamp", "wind_speed", "power")


def choose_columns(columns: HeadingsAt, settled: Collection[str] = ()) -> dict[str, int]:
    """Return the position by signal, except for the `settled` signals.

    Energy stands in where there is no power.
    """
    keys = {own.key for own in columns.values()}
    by_signature = {
        squashed(name): {signal: (_FIRST_CHOICE, place)}
        for vendor in VENDORS
        if vendor.signature and keys.issuperset(map(squashed, vendor.signature))
        for signal, names in vendor.columns.items()
        for place, name in enumerate(names)
    }
    ranks: dict[str, dict[int, Rank]] = defaultdict(dict)
    for at, own in columns.items():
        for signal, rank in (by_signature.get(own.key) or meanings(own.key)).items():
            # A bare P may be a pressure.
            if own.key == "p" and own.unit not in ("kW", "W", "MW"):
                continue
            if signal == "energy" or (signal == "power" and own.unit in ENERGY_UNITS):
                ranks["power"][at] = _LAST_CHOICE + rank[0], rank[1]
            elif signal in _INDISPENSABLE or is_convertible(signal, own.unit):
                ranks[signal][at] = rank
    return {
        signal: only_column(signal, {at: columns[at] for at in own if own[at] == min(own.values())})
        for signal, own in ranks.items()
        if signal not in settled
    }


def only_column(signal: str, columns: HeadingsAt) -> int:
    """Of columns that differ only in their unit or time zone, return the one that needs least converting."""
    usual_unit = SIGNALS_BY_KEY[signal].unit if signal in SIGNALS_BY_KEY else None

    def merit(own: Heading) -> tuple[bool, bool, bool]:
        return (
            is_convertible(signal, own.unit),
            own.unit == usual_unit,
            "utc" in own.text.lower(),
        )

    highest = max(map(merit, columns.values()))
    best = [at for at, own in columns.items() if merit(own) == highest]
    if len(best) == 1 or signal not in _INDISPENSABLE:
        return best[0]
    first, second = (columns[at].text for at in best[:2])
    if first == second:
        raise BadFileError(
            f"columns {best[0] + 1} and {best[1] + 1} could both be {quoted(first)}. Two columns with one "
            "heading are not supported: rename one."
        )
    raise BadFileError(
        f"{quoted(first)} and {quoted(second)} could both be its {signal}. Name the right one in "
        f"input.columns.{signal} in farm.yaml, with {{turbine}} for a turbine's name in it.",
        suggestions={f"columns.{signal}": first},
    )


# --- The map of a whole table ---


MAIN = tuple(key for key, signal in SIGNALS_BY_KEY.items() if signal.required)
REQUIRED = ("timestamp", *MAIN)
MEASUREMENTS = {*MEASURED, "downtime", "curtailment", "limit_ordered"}
_OF_THE_SITE = ("timestamp", "time_of_day", "temperature", "wind_direction")


@dataclass
class ColumnMap:
    headings: list[Heading]
    """In a wide table, a key is that of the heading less the turbine's name."""
    columns: dict[str, int] = field(default_factory=dict)
    """Each signal has its column at this position."""
    per_turbine: dict[str, dict[str, int]] = field(default_factory=dict)
    """In a wide table, each turbine has its own columns."""
    from_settings: list[str] = field(default_factory=list)
    vendor: Vendor = PLAIN

    def signals(self) -> set[str]:
        return set(self.columns).union(*self.per_turbine.values())

    def missing(self) -> list[str]:
        return [signal for signal in REQUIRED if signal not in self.signals()]

    def groups(self) -> dict[str | None, dict[str, int]]:
        """Return the columns that make up a row, for each turbine of a wide table or else for None."""
        return {name: self.columns | own for name, own in self.per_turbine.items()} or {None: self.columns}

    def add(self, turbine: str, signal: str, at: int, own: Heading) -> None:
        if self.per_turbine.setdefault(turbine, {}).setdefault(signal, at) == at:
            self.headings[at] = own


def map_columns(headings: Sequence[Heading], settings: ColumnSettings, may_be_wide: bool = True) -> ColumnMap:
    """Return the columns of a table, or the tags of a historian, by signal."""
    mapping = ColumnMap(list(headings))
    _add_settings(mapping, settings)
    taken = {at for own in mapping.groups().values() for at in own.values()}
    taken |= numbered_by_turbine(headings)
    free = {at: own for at, own in enumerate(headings) if at not in taken and not names_turbine_as_unit(own)}
    mapping.columns |= choose_columns(free, mapping.from_settings)
    _settle_time(mapping, free)
    for vendor in VENDORS:
        for signal, template in vendor.templates.items() if "power" in mapping.missing() else ():
            if _add_template(mapping, signal, match_template(headings, template, r"\d+")):
                mapping.vendor = vendor
    if mapping.per_turbine or (may_be_wide and "turbine" not in mapping.columns):
        _add_turbines(mapping, headings)
    if mapping.per_turbine:
        own = set().union(*mapping.per_turbine.values())
        shared = {*_OF_THE_SITE, *(s for s in (*mapping.from_settings, "wind_speed") if s not in own)}
        mapping.columns = {signal: at for signal, at in mapping.columns.items() if signal in shared}
    mapping.vendor = _vendor_of(mapping)
    return mapping


def _add_settings(mapping: ColumnMap, settings: ColumnSettings) -> None:
    headings = dict(enumerate(mapping.headings))
    for signal, name in settings.model_dump(exclude_none=True).items():
        if PLACEHOLDER in name:
            found = _add_template(mapping, signal, match_template(mapping.headings, name))
        else:
            named = {at: own for at, own in headings.items() if own.text == tidy(name)} or {
                at: own for at, own in headings.items() if squashed(own.text) == (squashed(name) or None)
            }
            if found := bool(named):
                mapping.columns[signal] = only_column(signal, named)
        if found or name.lower() == "none":
            mapping.from_settings.append(signal)


def _add_template(mapping: ColumnMap, signal: str, found: dict[str, HeadingsAt]) -> bool:
    for turbine, columns in found.items():
        for at, own in columns.items():
            mapping.add(turbine, signal, at, own)
    return bool(found)


def _settle_time(mapping: ColumnMap, free: HeadingsAt) -> None:
    """Settle the time columns. One called Time is the time of day only beside dates or day numbers."""
    columns, keys = mapping.columns, {own.key: at for at, own in free.items()}
    counts_days = "day" in keys and "month" not in keys
    if counts_days and columns.get("timestamp", -1) == columns.get("time_of_day", -2):
        columns["timestamp"] = keys["day"]
    elif "time_of_day" not in mapping.from_settings:
        key = mapping.headings[columns["timestamp"]].key if "timestamp" in columns else ""
        if not re.fullmatch(f"{DATES}|day", key):
            columns.pop("time_of_day", None)


def _add_turbines(mapping: ColumnMap, headings: Sequence[Heading]) -> None:
    """Add the columns of a wide table. Most words beside a signal's name are no turbine."""
    plain = mapping.columns.keys() & MAIN
    found = columns_by_turbine(headings)
    whole = [name for name, own in found.items() if signals_of(own).issuperset(MAIN)]
    numbered = [name for name in found if any(map(str.isdigit, name))]
    if mapping.per_turbine:
        names = [*mapping.per_turbine, *(name for name in whole if mapping.vendor is PLAIN)]
    elif set(MAIN) & set(mapping.from_settings) or (plain and len(whole) < 2):
        return
    else:
        names = [*(whole if len(whole) > 1 else ()), *numbered]
        if not whole and mapping.columns.keys() & MEASUREMENTS and not _hold_main(found, names):
            return
    taken = {at for own in mapping.per_turbine.values() for at in own.values()}
    for name in dict.fromkeys(names):
        free = {at: own for at, own in found.get(name, {}).items() if at not in taken}
        if whole and name not in mapping.per_turbine and not _hold_main(found, [name]):
            continue
        for signal, at in choose_columns(free, mapping.from_settings).items():
            mapping.add(name, signal, at, free[at])


def _hold_main(found: dict[str, HeadingsAt], names: list[str]) -> bool:
    return any(signals_of(found[name]).intersection(MAIN) for name in names)


def _vendor_of(mapping: ColumnMap) -> Vendor:
    """Return the vendor whose own headings these are, for wind and power or, without them, for any signal."""
    keys = {(s, mapping.headings[at].key) for own in mapping.groups().values() for s, at in own.items()}
    main = {(signal, key) for signal, key in keys if signal in MAIN}
    for vendor in VENDORS[1:]:
        own = {
            ("power" if signal == "energy" else signal, squashed(name))
            for signal, names in vendor.columns.items()
            for name in names
        }
        if own >= main if main else any(signal in MEASUREMENTS for signal, _ in own & keys):
            return vendor
    return mapping.vendor


def holds_energy(own: Heading) -> bool:
    """Tell whether a heading names energy in words, whatever its unit."""
    return "energy" in meanings(own.key)


# --- Columns that look like wind speed or power, and were not read ---


def unread_columns(mapping: ColumnMap, any_heading: bool = False) -> list[str]:
    """Return the headings that look like wind speed or power, and were not read.

    One that several of a wide table's turbines have is given once, with `{turbine}`.
    """
    read = {at for own in mapping.groups().values() for at in own.values()}
    texts = [
        own.text
        for at, own in enumerate(mapping.headings)
        if at not in read and (any_heading or looks_like_wind_or_power(own))
    ]
    if not mapping.per_turbine:
        return list(dict.fromkeys(texts))
    names = re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, mapping.per_turbine))})(?![^\W_])")
    alike: dict[str, list[str]] = {}
    for text in texts:
        alike.setdefault(names.sub(PLACEHOLDER, COLUMN_NUMBER.sub("", text), count=1), []).append(text)
    return [template if len(own) > 1 else own[0] for template, own in alike.items()]
