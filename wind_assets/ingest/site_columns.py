"""The header of a table with a site's series: its columns of time and of values, and their units."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import pyarrow.compute as pc

from wind_assets.farm.site_settings import (
    METER_UNITS,
    MWH_PER_UNIT,
    WIND_UNITS,
    SeriesSettings,
    currency_code,
    price_unit,
)
from wind_assets.farm.times import MONTH_NUMBERS
from wind_assets.ingest.cells import as_text, squashed, tidy
from wind_assets.ingest.headings import heading
from wind_assets.ingest.layouts import Header, declarations
from wind_assets.ingest.problems import BadFileError, NotScadaError, quoted
from wind_assets.ingest.tables import Faults, ParquetTable, Table

_DATED = re.compile(
    rf"\W*(?:\d\d?\d?\d?[-/.]\d\d?[-/.]\d|\d{{4}}-\d\d$|\d\d?[-/]\d{{4}}$|\d{{5}}"
    rf"|(?:\w+\W+)?(?:{'|'.join(MONTH_NUMBERS)})\W+\d\d?\W*\d\d)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\d+(?:[.,]\d{3})*[.,]?\d*|-.*")
_CLOCK = re.compile(r"(?:1899-12-3\d )?\d\d?:\d\d")
_AFTER_MIDNIGHT = re.compile(r"\d:(?!00)|[1-9]0?:")
_TIME = re.compile(r"time|dat[eu]|zeit|stamp|month|monat|day|period|interval|mtu|utc|hour|heure|fecha|^ts$")
_START = re.compile(r"(?<![a-z])(?:start\w*|begin\w*|from|von|d[eé]but)(?![a-z])")
_END = re.compile(r"(?<![a-z])(?:end(?:e|ing|time|date)?|to|until|bis|fin)(?![a-z])")
VALUE_WORDS = {
    "meter": r"(?<![a-z])[kmg]?wh?(?![a-z])|energ|power|leistung|meter|z[aä]hler|counter|produ|export|import",
    "price": r"price|preis|prix|precio|pris|/ ?[km]wh|(?:eur|gbp|usd|per)[ _][km]wh",
    "wind": r"wind(?![ _]?(?:dir|gust))|speed|^ws(?![a-z])",
    "export": r"export|einspeis|inject|2\.[89]\.[0e]",
    "import": r"import|bezug|consum|soutir|1\.[89]\.[0e]",
    "net": r"(?<![a-z])net(?:to)?(?![a-z])",
    "density": r"dens|^rho",
}
_NO_VALUE = re.compile(r"varh?(?![a-z])|reactive|blind|status|quality|flag")
_COMPONENT = re.compile(r"u(_?\d+m?|_component_of_wind.*|)(?: ?[(\[].*)?")
_ENERGY_UNIT = re.compile(r"(?<![a-z])([kmg]?)[ _]?(w)(?:[\W_]?(h)(?:r|our)?s?)?(?![a-z])")
_UNIT_CELL = re.compile(r"[(\[]?(?:[kmg]?wh?|\S{1,4}/\S{1,3}|mph|knots)[)\]]?")
_REANALYSIS_SPEED = re.compile(r"ws_?\d+m|[uv]_?\d+m?")
"""Pattern for the names under which ERA5 and MERRA-2 are given, always in m/s."""
_HEIGHT = re.compile(r"(?<![\d.])\d+(?= ?m(?![a-z/]))|(?<=^[uv])\d+|(?<=^[uv]_|^ws)\d+")
_BIDDING_ZONE = re.compile(r"(?<=BZN\|)[\w-]+")
_AREA = re.compile(r"(?:(?:price|bidding|market)[ _]?)?(?:area|zone)|country|region|node")
_UNIT_EXAMPLES = {
    "meter": ", ".join(METER_UNITS),
    "price": "EUR/MWh or ct/kWh",
    "wind": ", ".join(WIND_UNITS),
}


class SeriesColumns(NamedTuple):
    header: Header
    time: list[int]
    """Position of the stamps, and of the time of day if that has a column."""
    stamps: str | None
    """`start` or `end`, if the stamps' heading says."""
    values: dict[str, int]
    """Positions of `value`, or of `u` and `v`; and of any `import` or `density`."""
    subject: str
    """The wind's height or the prices' area, if the table names it."""

    def title(self, at: int) -> str:
        return self.header.headings[at].text


def series_columns(table: Table, kind: str, settings: SeriesSettings) -> SeriesColumns:
    """The columns of the series `kind`. Raises `BadFileError` where that is open to doubt."""
    header, first = series_header(table)
    titles = [re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", column.text).lower() for column in header.headings]
    cells = dict(enumerate(map(tidy, first[: len(titles)])))
    timed = [at for at in cells if any(words.search(titles[at]) for words in (_TIME, _START, _END))]
    clocks = [at for at in cells if _CLOCK.match(cells[at])]
    dated = [at for at in cells if _DATED.match(cells[at]) and at not in clocks]
    # A number is a spreadsheet's day or a Unix time only where no cell spells a date.
    dates = [at for at in dated if not _NUMBER.fullmatch(cells[at])] or [at for at in dated if at in timed][
        :1
    ]
    if not dates:
        raise BadFileError("no column holds dates. Give each row a stamp like 2024-03-31 14:00.", header.line)

    def rank(at: int) -> tuple[bool, bool, bool]:
        return at not in timed, bool(_END.search(titles[at])), "utc" not in titles[at]

    time = [min(dates, key=rank)]
    time += [min(clocks, key=rank)] if clocks and not _AFTER_MIDNIGHT.search(cells[time[0]]) else []
    stamps = "start" if _START.search(titles[time[-1]]) else "end" if _END.search(titles[time[-1]]) else None
    others = {at: title for at, title in enumerate(titles) if title and at not in (*dates, *clocks)}
    values, subject = _value_columns(header, others, kind, settings), ""
    if kind == "wind" and (height := _HEIGHT.search(titles[values.get("u", values.get("value", 0))])):
        subject = f"{height[0]} m"
    if kind == "price":
        texts = [*(column.text for column in header.headings), *cells.values()]
        areas = [cells[at] for at in cells if _AREA.fullmatch(titles[at]) and at not in values.values()]
        zones = set(_BIDDING_ZONE.findall(texts[values["value"]]) or _BIDDING_ZONE.findall(" ".join(texts)))
        subject = ", ".join(sorted(zones) or areas[:1])
    return SeriesColumns(header, time, stamps, values, subject)


def series_header(table: Table) -> tuple[Header, list[str]]:
    """The row above the first dated row, with any row of units; and that first row's cells."""
    rows = table.head
    if isinstance(table, ParquetTable):
        header = Header(table, 1, 1, list(map(heading, rows[0].cells)), {})
        if batch := header.first_batch(range(len(header.headings))):
            return header, [as_text(cells[:1])[0].as_py() for cells in batch.columns.values()]
    is_dated = [any(map(_DATED.match, row.cells)) for row in rows]
    for at, (above, row) in enumerate(pairwise(rows)):
        # A title may give a date or two, and a short table may end with a total.
        is_data = is_dated[at + 1] and (all(is_dated[at + 1 : at + 4]) or not any(is_dated[at + 3 :]))
        if is_dated[at] or not is_data or len(above.cells) < 2:
            continue
        cells = list(map(tidy, above.cells))
        has_units = any(_UNIT_CELL.fullmatch(cell.lower()) for cell in cells)
        if at and has_units and not any(_TIME.match(cell.lower()) for cell in cells):
            named = [*rows[at - 1].cells, *[""] * len(cells)]
            cells = [f"{name} [{unit}]" if unit else name for name, unit in zip(named, cells, strict=False)]
        declared = declarations(rows[:at])
        # Open-Meteo applies one offset to all stamps, whatever the zone that it names.
        for names, values in pairwise(rows[:at]):
            if seconds := dict(zip(names.cells, values.cells, strict=False)).get("utc_offset_seconds"):
                hours, minutes = divmod(abs(int(seconds)) // 60, 60)
                declared["timezone"] = f"{'-' if int(seconds) < 0 else '+'}{hours:02}:{minutes:02}"
        return Header(table, above.line, above.line, list(map(heading, cells)), declared), row.cells
    if len(rows) == 1:
        raise NotScadaError("it has a header and no rows")
    raise BadFileError("it has no headings above rows with dates. Export it again as such a table.")


def _value_columns(
    header: Header, titles: dict[int, str], kind: str, settings: SeriesSettings
) -> dict[str, int]:
    def matching(word: str, among: Iterable[int]) -> list[int]:
        return [
            at
            for at in among
            if re.search(VALUE_WORDS[word], titles[at]) and not _NO_VALUE.search(titles[at])
        ]

    def only(found: list[int], key: str = "column") -> int:
        found = (len(found) > 1 and _filled(header, found)) or found
        if len(found) == 1:
            return found[0]
        wanted = getattr(settings, key)
        problem = (
            f"no single column is named {quoted(wanted)}"
            if wanted
            else "it is not clear which column to read"
        )
        choices = ", ".join(quoted(header.headings[at].text) for at in (found or list(titles))[:12])
        raise BadFileError(f"{problem}. Set site.{kind}.{key} in farm.yaml to one of {choices}.", header.line)

    def named(key: str) -> int:
        wanted = squashed(getattr(settings, key))
        exact = [at for at in titles if squashed(titles[at]) == wanted]
        return only(exact or [at for at in titles if header.headings[at].key == wanted], key)

    found = [named("column")] if settings.column else matching(kind, titles)
    columns = {"import": named("import_column")} if getattr(settings, "import_column", None) else {}
    if kind == "meter" and not settings.column:
        exports, imports = matching("export", titles), matching("import", titles)
        if (net := matching("net", found)) and not columns:
            found = net
        elif exports or imports:
            found = exports or [at for at in found if at not in imports]
            columns = columns or ({"import": only(imports, "import_column")} if imports else {})
    if kind == "wind":
        columns |= {"density": densities[0]} if len(densities := matching("density", titles)) == 1 else {}
        northward = {at: f"v{title[1:]}" for at, title in titles.items() if _COMPONENT.fullmatch(title)}
        pairs = {u: v for u in northward for v in titles if titles[v] == northward[u]}
        found = [at for at in found if at not in pairs.values()] or list(pairs)
        if len(found) == 1 and found[0] in pairs:
            return columns | {"u": found[0], "v": pairs[found[0]]}
    return columns | {"value": only(found or [at for at in titles if at not in columns.values()])}


def _filled(header: Header, among: list[int]) -> list[int]:
    """Those of the columns that have a digit in any row."""
    filled = {
        at
        for batch in header.batches(among, Faults())
        for at in among
        if pc.any(pc.match_substring_regex(as_text(batch.columns[at]), r"\d")).as_py()
    }
    return sorted(filled)


def unit_of(
    columns: SeriesColumns, at: int, kind: str, setting: str | None, currency: str, notices: list[str]
) -> tuple[float, bool]:
    """The factor from a column to its table's unit, and whether the column is a meter's energy."""
    title, line = columns.title(at), columns.header.line
    contradiction = f"site.{kind}.unit in farm.yaml is {setting}, but the heading says {quoted(title)}."
    refusal = BadFileError(f"{contradiction} Remove the setting, or correct the heading.", line)
    if kind == "price" and (price := price_unit(setting or title)):
        factor, money = price_unit(title) or price
        # A heading like "per kWh" leaves open whether these are cents.
        if price[0] != factor and (money or factor not in (1, 1000) or price[0] != factor / 100):
            raise refusal
        for stated in filter(None, (money, price[1])):
            is_dollar = stated == "$" and currency.endswith(("D", "$"))
            if stated != currency_code(currency) and not is_dollar:
                raise BadFileError(
                    f"its prices are in {stated}, but price.currency is {currency}. Convert them, or set "
                    f"price: {{per_mwh: …, currency: {stated}}} in farm.yaml.",
                    line,
                )
        return price[0], False
    if kind == "meter":
        spelt = {unit.lower(): unit for unit in METER_UNITS}
        in_title = {spelt.get("".join(parts)) for parts in _ENERGY_UNIT.findall(title.lower())}
        written = next(iter(in_title), columns.header.headings[at].unit) if len(in_title) < 2 else None
        if (unit := setting or written) in METER_UNITS:
            # Only a meter's setting may overrule its heading, since the turbines' energy checks it.
            if written in METER_UNITS and written != unit:
                notices.append(f"{contradiction} The setting is used: remove it if the heading is right.")
            return METER_UNITS[unit], unit in MWH_PER_UNIT
    if kind == "wind":
        usual = "m/s" if _REANALYSIS_SPEED.fullmatch(title.lower()) else None
        written = columns.header.headings[at].unit
        if (unit := setting or written or usual) in WIND_UNITS:
            if written in WIND_UNITS and written != unit:
                raise refusal
            return WIND_UNITS[unit], False
    raise BadFileError(
        f"{quoted(title)} does not state a known unit. Set site.{kind}.unit in farm.yaml, like "
        f"{_UNIT_EXAMPLES[kind]}.",
        line,
    )
