"""What to say about a table that no reader takes."""

import re

import pyarrow as pa

from wind_assets.exports.cells.calendar import readings
from wind_assets.exports.cells.names import path_parts
from wind_assets.exports.cells.stamps import days_in
from wind_assets.exports.findings import BadFileError, StrayFileError, quoted
from wind_assets.exports.headings.header import Header
from wind_assets.exports.headings.heading import COLUMN_NUMBER
from wind_assets.exports.headings.mapping import ColumnMap
from wind_assets.exports.headings.resemblance import is_elsewhere, resemblance
from wind_assets.exports.headings.wide import PLACEHOLDER
from wind_assets.exports.tables.table import VALUE, Table

_NUMBERED = re.compile(r"[^\W\d_]*\d+")
_WORTH_NAMING = {"timestamp": 1, "wind_speed": 3, "power": 2}


def unknown_table(header: Header, mapping: ColumnMap) -> BadFileError | StrayFileError:
    """A table that may be SCADA data is a problem. Weather data, a meter or a list is only a stray."""
    words = [own.text for own in header.headings if own.text and not VALUE.fullmatch(own.text)]
    if len(words) < 2 or 2 * len(words) <= len(header.headings):
        if may_be_notes(header.table):
            return StrayFileError("not a table")
        return BadFileError(
            "it has no header row that names its columns. Export it again with one.", header.line
        )
    if any(map(is_elsewhere, path_parts(header.table.name))):
        return StrayFileError("a mast's, a meter's or a weather model's data, to judge by its name")
    if not _may_be_scada(header, mapping):
        return StrayFileError("a table without time, wind speed and power")
    missing = {signal: candidates(signal, mapping) for signal in mapping.missing()}
    advice = [
        f"input.columns.{signal}{f' (perhaps {quoted(found[0])})' if found else ''}"
        for signal, found in missing.items()
    ]
    return BadFileError(
        f"no column is known for {', '.join(missing)} among {quoted(', '.join(words))}. Name the heading in "
        f"{' and '.join(advice)} in farm.yaml, with {{turbine}} for a turbine's name in it. If there is no "
        "such column, this layout is not supported: list the file under input.ignore.",
        header.line,
        {f"columns.{signal}": found[0] for signal, found in missing.items() if found},
    )


def candidates(signal: str, mapping: ColumnMap, least: int | None = None) -> list[str]:
    """The unread headings that may well hold a required signal, likeliest first."""
    read = {at for own in mapping.groups().values() for at in own.values()}
    merits = {own.text: resemblance(signal, own) for at, own in enumerate(mapping.headings) if at not in read}
    if any(own.key == "month" for own in mapping.headings):
        merits = {text: merit for text, merit in merits.items() if text.lower() != "day"}
    found = [text for text in merits if merits[text] >= (least or _WORTH_NAMING[signal])]
    found.sort(key=lambda text: -merits[text])
    templates = [_NUMBERED.sub(PLACEHOLDER, COLUMN_NUMBER.sub("", text), count=1) for text in found]
    is_wide = "turbine" not in mapping.columns and len(set(templates)) < len(found)
    return templates if is_wide else found


def _may_be_scada(header: Header, mapping: ColumnMap) -> bool:
    turbine, time, wind, power = (
        signal in mapping.signals() or any(resemblance(signal, own) > 0 for own in header.headings)
        for signal in ("turbine", "timestamp", "wind_speed", "power")
    )
    cells = header.table.head[-1].cells
    if not (time or any(map(readings, days_in(pa.array(cells, pa.string()))))):
        return turbine and wind and power
    # Headings like c1 or AI_017 may stand for anything. Siemens' tables of pressures and counts do not.
    tags = sum(any(map(str.isdigit, own.key)) or len(own.key) == 1 for own in header.headings)
    if any(own.key.startswith("wtc") for own in header.headings):
        return wind and power
    unexplained = not wind and tags >= 2 and sum(bool(VALUE.fullmatch(cell)) for cell in cells) >= 3
    return power or (turbine and wind) or "wind_speed" in mapping.columns or unexplained


def may_be_notes(table: Table) -> bool:
    """Whether the file's name allows it to be something other than a table."""
    return not table.name.lower().removesuffix(".gz").endswith((".csv", ".tsv", ".parquet", ".zip", ".xlsx"))
