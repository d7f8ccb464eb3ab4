"""The column of every signal: by `input.columns`, or else by the headings."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from wind_assets.farm.input_settings import ColumnSettings, FileSettings
from wind_assets.ingest.cells import has_digit, squashed, tidy
from wind_assets.ingest.headings import (
    COLUMN_NUMBER,
    DATES,
    EXACT,
    MEASURED,
    NAMED,
    NEUTRAL,
    RESEMBLED,
    Heading,
    Rank,
    heading,
    is_convertible,
    is_no_turbine,
    looks_like_wind_or_power,
    meanings,
    possible_signals,
    resemblance,
    unit_named,
)
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.temperatures import component_of
from wind_assets.ingest.vendors import PLAIN, VENDORS, Vendor
from wind_assets.signals import ENERGY_UNITS, SIGNALS_BY_KEY

# --- Headings and tags that name a turbine beside the signal ---


PLACEHOLDER = "{turbine}"
_PER_TURBINE = {*MEASURED, "status", "downtime", "curtailment"}
_WORD = re.compile(r"[A-Za-z]*\d+(?:[A-Za-z](?![A-Za-z]))?(?:[#号](?:风机|机组)?)?|[^\W\d_]+")
_MAX_WORDS, _MAX_WORDS_IN_NAME = 24, 7
_ENDS_LIKE_A_NAME = re.compile(r"[^][()\d]*|[^][()]*\d[A-Za-z]?(?:[#号](?:风机|机组)?)?")
_WORD_FOR_TURBINE = re.compile(r"(?<![^\W_])(?:turbine|turbina?|wtg|wec|wea)[ _.#-]*$", re.IGNORECASE)
_NOT_A_NAME = re.compile(rf"(?:{NEUTRAL}){{1,3}}|\D*\d+m|[xy]")
_STEP = re.compile(r"[./\\:|]+")

HeadingsAt = dict[int, Heading]
"""One turbine's columns by position, with their headings less the turbine's name."""


@lru_cache(maxsize=1 << 14)
def split_heading(text: str) -> tuple[str, Heading] | None:
    """The shortest turbine name in a heading whose rest names a signal, and that rest."""
    text = COLUMN_NUMBER.sub("", text)
    for start, end in _possible_names(text):
        rest = _without(text, start, end)
        has_known_unit = not rest.unit or unit_named(rest.unit)
        if meanings(rest.key).keys() & _PER_TURBINE and has_known_unit and not is_no_turbine(text[start:end]):
            is_bare = text[start].isdigit() or end == start + 1
            word = _WORD_FOR_TURBINE.search(text[:start]) if is_bare else None
            return text[word.start() if word else start : end], rest
    return None


def _split_path(text: str) -> tuple[str, Heading] | None:
    """`split_heading` for a path of any length, in which other steps may follow the turbine's.

    In `Site.L1.V1.DMAV.Active Power` the turbine's step is the last with a number.
    """
    cuts = list(_STEP.finditer(text))[-_MAX_WORDS:]
    for at, cut in enumerate(cuts):
        rest = heading(text[cut.end() :])
        signals = meanings(rest.key).keys() & MEASURED
        # A bare temperature or speed belongs to whatever the step before it names.
        if not signals or re.fullmatch(EXACT["temperature"][0], rest.key):
            continue
        ends = [step.start() for step in cuts[: at + 1] if re.search(r"\d[A-Za-z]?$", text[: step.start()])]
        if not ends or (rest.unit and not unit_named(rest.unit)):
            return None
        name, between = text[: ends[-1]], text[ends[-1] : cut.start()]
        unlike = any(resemblance(signal, heading(between)) < 0 for signal in signals.intersection(RESEMBLED))
        return None if unlike or any(map(is_no_turbine, (name, *_STEP.split(between)))) else (name, rest)
    return None


def _possible_names(text: str) -> Iterator[tuple[int, int]]:
    words = [match.span() for match in _WORD.finditer(text)]
    for count in range(1, min(len(words), _MAX_WORDS_IN_NAME + 1) if len(words) <= _MAX_WORDS else 0):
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
    """The columns of each name that the headings hold. The caller judges if these are turbines."""
    found: dict[str, HeadingsAt] = defaultdict(dict)
    numbered = numbered_by_turbine(headings)
    for at, column in enumerate(headings):
        # "Gear bearing 1" is no turbine with an air temperature.
        if component_of(column):
            continue
        text = re.sub(r"\((\d+)\)$", r" \1", column.text) if at in numbered else column.text
        if parts := split_heading(text):
            found[parts[0]][at] = _read_as(column, parts[1])
    direct = {name: signals_of(columns) for name, columns in found.items()}
    taken = {at for columns in found.values() for at in columns}
    for at, column in enumerate(headings):
        parts = None if at in taken else _split_path(column.text)
        if parts and direct.get(parts[0], set()).isdisjoint(signals_of({at: parts[1]})):
            found[parts[0]][at] = _read_as(column, parts[1])
    main = {name for name, columns in found.items() if signals_of(columns) & {"wind_speed", "power"}}
    # "T01 Phase 1" is a part of T01.
    found = {name: columns for name, columns in found.items() if main.isdisjoint(_shorter_names(name))}
    short = {name: re.split(r"[./\\:|]+(?=[^\W\d_])", name)[-1] for name in found}
    uses = Counter(short.values())
    return {short[name] if uses[short[name]] == 1 else name: columns for name, columns in found.items()}


def numbered_by_turbine(headings: Sequence[Heading]) -> set[int]:
    """The columns whose closing number is a turbine's. A column's own number would not occur twice."""
    numbers = {
        at: match[0] for at, column in enumerate(headings) if (match := COLUMN_NUMBER.search(column.text))
    }
    return set(numbers) if 1 < len(set(numbers.values())) <= len(numbers) / 2 else set()


def _read_as(column: Heading, rest: Heading) -> Heading:
    """A heading with the meaning of its `rest`. A unit that a row or column of units gave is kept."""
    given_unit = column.unit if column.unit != heading(column.text).unit else None
    return rest._replace(text=column.text, unit=rest.unit or given_unit)


def names_turbine_as_unit(column: Heading) -> bool:
    """Whether what looks like an unknown unit is a turbine, as in "Power [T01]"."""
    return bool(column.unit and re.fullmatch(r"[^/]*\d", column.unit) and split_heading(column.text))


def _shorter_names(name: str) -> Iterator[str]:
    for match in _WORD.finditer(name):
        parts = name[: match.end()], name[match.start() :]
        yield from (part for part in parts if part != name and not part.isdigit())


def signals_of(columns: HeadingsAt) -> set[str]:
    """The signals in these columns. Energy counts as power."""
    return {"power" if s == "energy" else s for column in columns.values() for s in meanings(column.key)}


# --- The best column for each signal among one turbine's columns ---


_FIRST_CHOICE, _LAST_CHOICE = -1, 1000
_INDISPENSABLE = ("turbine", "timestamp", "wind_speed", "power")


def choose_columns(columns: HeadingsAt, settled: Collection[str] = ()) -> dict[str, int]:
    """Position of every signal but the `settled` ones. Energy stands in where there is no power."""
    keys = {column.key for column in columns.values()}
    by_signature = {
        squashed(name): {signal: (_FIRST_CHOICE, place)}
        for vendor in VENDORS
        if vendor.signature and keys.issuperset(map(squashed, vendor.signature))
        for signal, names in vendor.columns.items()
        for place, name in enumerate(names)
    }
    ranks: dict[str, dict[int, Rank]] = defaultdict(dict)
    for at, column in columns.items():
        for signal, rank in (by_signature.get(column.key) or meanings(column.key)).items():
            # A bare P may be a pressure.
            if column.key == "p" and column.unit not in ("kW", "W", "MW"):
                continue
            if signal == "energy" or (signal == "power" and column.unit in ENERGY_UNITS):
                ranks["power"][at] = _LAST_CHOICE + rank[0], rank[1]
                # Beside the power, a running counter is of more use than each period's energy.
                ranks["energy"][at] = rank[0], -rank[1]
            elif signal in _INDISPENSABLE or is_convertible(signal, column.unit):
                ranks[signal][at] = rank
    if "power" not in settled and ranks.get("power", {}).keys() == ranks.get("energy", {}).keys():
        ranks.pop("energy", None)
    return {
        signal: only_column(signal, {at: columns[at] for at in rank if rank[at] == min(rank.values())})
        for signal, rank in ranks.items()
        if signal not in settled
    }


def only_column(signal: str, columns: HeadingsAt) -> int:
    """Among columns that differ only in unit or time zone, the one that needs least converting."""
    usual_unit = SIGNALS_BY_KEY[signal].unit if signal in SIGNALS_BY_KEY else None

    def score(column: Heading) -> tuple[bool, bool, bool]:
        return is_convertible(signal, column.unit), column.unit == usual_unit, "utc" in column.text.lower()

    highest = max(map(score, columns.values()))
    best = [at for at, column in columns.items() if score(column) == highest]
    if len(best) == 1 or signal not in _INDISPENSABLE:
        return best[0]
    first, second = (unique_name(columns[at], columns.values()) for at in best[:2])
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


def unique_name(column: Heading, headings: Iterable[Heading]) -> str:
    """The name by which a setting finds a column: its heading or, where others share that, its tag."""
    is_shared = column.tag and sum(other.text == column.text for other in headings) > 1
    return column.tag if is_shared else column.text


# --- The map of a whole table ---


MAIN = tuple(key for key, signal in SIGNALS_BY_KEY.items() if signal.required)
OPTIONAL = tuple(key for key in SIGNALS_BY_KEY if key not in MAIN)
REQUIRED = ("timestamp", *MAIN)
MEASUREMENTS = {*MEASURED, "downtime", "curtailment", "limit_ordered"}
_OF_THE_SITE = ("timestamp", "time_of_day", "temperature", "wind_direction")


class ExtraColumn(NamedTuple):
    """A component's temperature, or a column of `input.signals`."""

    turbine: str | None
    """The turbine that the heading names, in a wide table."""
    heading: Heading
    """The heading without that name."""
    component: str | None
    setting: str
    """The entry of `input.signals` that names it, if any does."""

    @property
    def stated_unit(self) -> str | None:
        """The heading's unit of temperature. A bearing's bare F may be its front, a winding's C its phase."""
        is_mark = re.search(r"(?i:bear.*(?<!deg)[ _]F|(?:winding|phase).*(?<!deg)[ _]C)$", self.heading.text)
        return self.heading.unit if self.heading.unit in ("C", "K", "F") and not is_mark else None

    @property
    def key(self) -> str:
        """Its field in the records, which a temperature keeps in any spelling and unit."""
        is_converted = self.component and is_convertible("temperature", self.heading.unit)
        # The C of "Winding temperature C" is a phase, if it is no unit.
        phase = re.search(r"[ _][CF]$", self.heading.text)
        return f"_{self.heading.key if is_converted and not phase else squashed(self.heading.text)}"


@dataclass
class ColumnMap:
    headings: list[Heading]
    """The headings. In a wide table, their keys lack the turbine's name."""
    columns: dict[str, int] = field(default_factory=dict)
    """Position of every signal's column."""
    per_turbine: dict[str, dict[str, int]] = field(default_factory=dict)
    """The same for every turbine of a wide table."""
    from_settings: list[str] = field(default_factory=list)
    vendor: Vendor = PLAIN
    extras: dict[int, ExtraColumn] = field(default_factory=dict)

    def signals(self) -> set[str]:
        return set(self.columns).union(*self.per_turbine.values())

    def missing(self) -> list[str]:
        return [signal for signal in REQUIRED if signal not in self.signals()]

    def groups(self) -> dict[str | None, dict[str, int]]:
        """The columns that make up a row, for each turbine of a wide table or else for None."""
        wide = self.per_turbine.items()
        return {name: self.columns | columns for name, columns in wide} if wide else {None: self.columns}

    def positions(self, *signals: str) -> dict[int, str]:
        """Signal at every position that is read, or at those of the given signals."""
        pairs = (pair for columns in self.groups().values() for pair in columns.items())
        return {at: signal for signal, at in pairs if signal in signals or not signals}

    def names_turbines(self) -> bool:
        return self.is_wide() or "turbine" in self.columns

    def is_wide(self) -> bool:
        return bool(self.per_turbine) or any(column.turbine for column in self.extras.values())

    def add(self, turbine: str, signal: str, at: int, column: Heading) -> None:
        if self.per_turbine.setdefault(turbine, {}).setdefault(signal, at) == at:
            self.headings[at] = column


def map_table(headings: Sequence[Heading], settings: FileSettings, may_be_wide: bool = True) -> ColumnMap:
    mapping = ColumnMap(list(headings))
    _add_settings(mapping, settings.columns)
    taken = mapping.positions().keys() | numbered_by_turbine(headings)
    taken |= {at for at, column in enumerate(headings) if names_turbine_as_unit(column)}
    free = {at: column for at, column in enumerate(headings) if at not in taken}
    mapping.columns |= choose_columns(free, mapping.from_settings)
    _settle_time(mapping, free)
    for vendor in VENDORS:
        for signal, template in vendor.templates.items() if "power" in mapping.missing() else ():
            if _add_template(mapping, signal, headings, template, r"\d+"):
                mapping.vendor = vendor
    if mapping.per_turbine or (may_be_wide and "turbine" not in mapping.columns):
        _add_turbines(mapping, headings)
    if mapping.per_turbine:
        per_turbine = set().union(*mapping.per_turbine.values())
        shared = {*_OF_THE_SITE, *(s for s in (*mapping.from_settings, "wind_speed") if s not in per_turbine)}
        mapping.columns = {signal: at for signal, at in mapping.columns.items() if signal in shared}
    mapping.vendor = _vendor_of(mapping)
    add_extras(mapping, headings, settings.signals, may_be_wide)
    return mapping


def _add_settings(mapping: ColumnMap, settings: ColumnSettings) -> None:
    headings = dict(enumerate(mapping.headings))
    for signal, name in settings.model_dump(exclude_none=True).items():
        if PLACEHOLDER in name:
            found = _add_template(mapping, signal, mapping.headings, name)
        else:
            text, key = tidy(name), squashed(name)
            named = (
                {at: column for at, column in headings.items() if column.text == text}
                or {at: column for at, column in headings.items() if key and squashed(column.text) == key}
                or {at: column for at, column in headings.items() if text and column.tag == text}
            )
            if found := bool(named):
                mapping.columns[signal] = only_column(signal, named)
        if found or name.lower() == "none":
            mapping.from_settings.append(signal)


def _add_template(
    mapping: ColumnMap, signal: str, headings: Sequence[Heading], template: str, names: str = ".+?"
) -> bool:
    """Add the columns that fit a heading with `{turbine}` in it, whatever column number they end in."""
    before, _, after = COLUMN_NUMBER.sub("", tidy(template)).partition(PLACEHOLDER)
    pattern = re.compile(f"{re.escape(before)}({names}){re.escape(after)}", re.IGNORECASE)
    found = {}
    for at, column in enumerate(headings):
        if match := pattern.fullmatch(COLUMN_NUMBER.sub("", column.text)) or pattern.fullmatch(column.text):
            found[match[1]] = at, _read_as(column, _without(match[0], *match.span(1)))
    for turbine, (at, column) in found.items():
        mapping.add(turbine, signal, at, column)
    return bool(found)


def _settle_time(mapping: ColumnMap, free: HeadingsAt) -> None:
    """Settle the time columns. One called Time is the time of day only beside dates or day numbers."""
    columns, keys = mapping.columns, {column.key: at for at, column in free.items()}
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
    whole = [name for name, columns in found.items() if signals_of(columns).issuperset(MAIN)]
    numbered = [name for name in found if has_digit(name)]
    if mapping.per_turbine:
        names = [*mapping.per_turbine, *(name for name in whole if mapping.vendor is PLAIN)]
    elif set(MAIN) & set(mapping.from_settings) or (plain and len(whole) < 2):
        return
    elif not whole and any(map(_is_lone_power, headings)):
        return  # Beside it, "Wind speed 1" and "Wind speed 2" are sensors.
    else:
        names = [*(whole if len(whole) > 1 else ()), *numbered]
        if not whole and mapping.columns.keys() & MEASUREMENTS and not _hold_main(found, names):
            return
    taken = {at for columns in mapping.per_turbine.values() for at in columns.values()}
    for name in dict.fromkeys(names):
        free = {at: column for at, column in found.get(name, {}).items() if at not in taken}
        if whole and name not in mapping.per_turbine and not _hold_main(found, [name]):
            continue
        for signal, at in choose_columns(free, mapping.from_settings).items():
            mapping.add(name, signal, at, free[at])


def _is_lone_power(column: Heading) -> bool:
    """Whether a heading looks like an active power, and names no turbine."""
    has_number = has_digit(column.text)
    return not has_number and resemblance("power", column) >= NAMED and not split_heading(column.text)


def _hold_main(found: dict[str, HeadingsAt], names: list[str]) -> bool:
    return any(signals_of(found[name]).intersection(MAIN) for name in names)


def _vendor_of(mapping: ColumnMap) -> Vendor:
    """The vendor with these headings for wind and power or, without them, for any signal."""
    groups = mapping.groups().values()
    keys = {(signal, mapping.headings[at].key) for columns in groups for signal, at in columns.items()}
    main = {(signal, key) for signal, key in keys if signal in MAIN}
    for vendor in VENDORS[1:]:
        pairs = ((signal, name) for signal, names in vendor.columns.items() for name in names)
        vendors_keys = {("power" if signal == "energy" else signal, squashed(name)) for signal, name in pairs}
        if vendors_keys >= main if main else any(signal in MEASUREMENTS for signal, _ in vendors_keys & keys):
            return vendor
    return mapping.vendor


def holds_energy(column: Heading) -> bool:
    """Whether a heading names energy in words, whatever its unit."""
    return "energy" in meanings(column.key)


def unread_optional(mapping: ColumnMap) -> list[str]:
    """The unread headings that name an optional signal, or hint at one that the table lacks."""
    read, found = mapping.signals(), []
    for text in unread_columns(mapping, any_heading=True):
        scores = possible_signals(heading(text.replace(PLACEHOLDER, " ").strip(" _.-")))
        if any(scores[signal] >= NAMED or signal not in read for signal in scores.keys() & OPTIONAL):
            found.append(text)
    return found


def unread_columns(mapping: ColumnMap, any_heading: bool = False) -> list[str]:
    """The headings that look like wind speed or power, and were not read.

    One that several of a wide table's turbines have is given once, with `{turbine}`.
    """
    read = mapping.positions() | mapping.extras
    texts = [
        unique_name(column, mapping.headings)
        for at, column in enumerate(mapping.headings)
        if at not in read and (any_heading or looks_like_wind_or_power(column))
    ]
    if not mapping.per_turbine:
        return list(dict.fromkeys(texts))
    names = _any_name(mapping.per_turbine)
    alike: dict[str, list[str]] = {}
    for text in texts:
        alike.setdefault(names.sub(PLACEHOLDER, COLUMN_NUMBER.sub("", text), count=1), []).append(text)
    return [template if len(group) > 1 else group[0] for template, group in alike.items()]


def _any_name(names: Iterable[str]) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, names))})(?![^\W_])")


# --- Component temperatures, and the columns of `input.signals` ---


def add_extras(
    mapping: ColumnMap, headings: Sequence[Heading], settings: Mapping[str, str], may_be_wide: bool = True
) -> None:
    """Find the extra signals of a table whose other columns are mapped."""
    entries = {squashed(name.replace(PLACEHOLDER, "")): name for name in settings}

    def extra(turbine: str | None, column: Heading, whole: str = "") -> ExtraColumn | None:
        spellings = filter(None, (squashed(whole), squashed(column.text), column.key, squashed(column.tag)))
        setting = next((entries[spelling] for spelling in spellings if spelling in entries), "")
        component = settings[setting] if setting else component_of(column)
        kept_only = component == "keep"
        return ExtraColumn(turbine, column, None if kept_only else component, setting) if component else None

    found = {} if mapping.per_turbine else {at: extra(None, column) for at, column in enumerate(headings)}
    # Beside wind or power, only the turbines that have those are known to be turbines.
    any_name = may_be_wide and mapping.signals().isdisjoint({"turbine", *MAIN})
    if (mapping.per_turbine or any_name) and not any(found.values()):
        for at, column in enumerate(headings):
            splits = _turbine_and_rest(column, mapping.per_turbine, any_name)
            found[at] = next(filter(None, (extra(*split, column.text) for split in splits)), None)
    firsts = {(column.turbine, column.key): at for at, column in reversed(found.items()) if column}
    mapping.extras = {at: kept for at in sorted(firsts.values()) if (kept := found[at])}
    for columns in (mapping.columns, *mapping.per_turbine.values()):
        named = mapping.extras.get(columns.get("temperature", -1))
        if named and named.component and "temperature" not in mapping.from_settings:
            del columns["temperature"]


def _turbine_and_rest(
    column: Heading, known: Collection[str], any_name: bool
) -> Iterator[tuple[str, Heading]]:
    """The ways to take a turbine's name out of a heading: a `known` one, and then any with a number."""
    text = COLUMN_NUMBER.sub("", column.text)
    spans = [match.span() for match in _any_name(known).finditer(text)] if known else []
    # Of "Stator temperature 1 2", the last number is the turbine's.
    spans.sort(key=lambda span: (span[0] > 0, -span[0]))
    for start, end in _possible_names(text) if any_name else ():
        name = text[start:end]
        if has_digit(name) and not is_no_turbine(name) and not _STEP.search(name):
            word = _WORD_FOR_TURBINE.search(text[:start])
            spans.append((word.start() if word else start, end))
    for start, end in spans:
        # The steps of a path before the turbine's name are the site's.
        rest = _without(text, 0 if _STEP.fullmatch(text[start - 1 : start]) else start, end)
        if not rest.text:
            rest = _without(text, start, end)
        yield text[start:end], _read_as(column, rest)._replace(text=rest.text.lstrip(". "))
