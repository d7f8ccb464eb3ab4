"""Tables and lists for a terminal."""

from collections.abc import Sequence
from textwrap import indent

from tabulate import tabulate

_MOST_LINES = 10


def table(rows: Sequence[Sequence[object]], headings: Sequence[str], numbers: Sequence[int]) -> str:
    """The columns at the places in `numbers` are aligned to the right."""
    alignment = ["right" if place in numbers else "left" for place in range(len(headings))]
    return tabulate(rows, headings, disable_numparse=True, colalign=alignment)


def section(heading: str, lines: Sequence[str], *, most: int | None = _MOST_LINES, last: str = "") -> str:
    """A heading over at most `most` lines and then `last`; nothing where there are no lines."""
    if not lines:
        return ""
    shown = list(lines[:most])
    if more := len(lines) - len(shown):
        shown.append(f"And {more} more; `status --json` lists them all.")
    return f"{heading}:\n" + indent("\n".join(filter(None, [*shown, last])), "  ")
