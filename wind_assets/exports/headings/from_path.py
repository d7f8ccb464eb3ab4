"""Tables whose signal is named by their file or sheet, as in `power.csv` with a column for each turbine."""

import re
from dataclasses import replace

from wind_assets.exports.cells.names import path_parts
from wind_assets.exports.headings.header import Header
from wind_assets.exports.headings.heading import Heading, heading
from wind_assets.exports.headings.meanings import meanings
from wind_assets.exports.headings.vocabulary import MEASURED
from wind_assets.exports.headings.wide import split_heading

_TURBINE = re.compile(r"[^\d:]{0,30}\d[\w -]{0,12}")
_LOG_WORDS = re.compile(r"(?<![^\W_])(?:alarms?|faults?|stops|historian|tags)(?![^\W_])", re.IGNORECASE)


def signal_in_path(path: str) -> tuple[str | None, str] | None:
    """The turbine, if any, and the signal that the last parts of a path name."""
    for part in path_parts(path)[:2]:
        if meanings(heading(part).key).keys() & MEASURED:
            return None, part
        if (parts := split_heading(part)) and any(map(str.isdigit, parts[0])):
            return parts[0], parts[1].text
    return None


def with_signal_from_path(header: Header) -> Header:
    """The header with that signal in place of "Value", or beside each turbine's name."""
    found = signal_in_path(header.table.name)
    if not found:
        return header

    def completed(own: Heading) -> Heading:
        if "value" in meanings(own.key):
            return heading(found[1])._replace(unit=own.unit or heading(found[1]).unit)
        if _TURBINE.fullmatch(own.text) and not found[0]:
            return heading(f"{own.text} {found[1]}")
        return own

    return replace(header, headings=list(map(completed, header.headings)))


def path_without_signal(path: str) -> str:
    """What is left to name the turbine in `T01_power.csv`, `North/wind.csv` or `T01_alarms.csv`."""

    def rest(part: str) -> str:
        part = _LOG_WORDS.sub("", part).strip("_- ")
        parts = None if meanings(heading(part).key).keys() & MEASURED else split_heading(part) or (part,)
        return parts[0] if parts else ""

    return "/".join(rest(part) for part in reversed(path_parts(path)))
