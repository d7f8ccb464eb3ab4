"""Pieces of wording that several kinds of alert share."""

from collections.abc import Iterable, Sequence

_MOST_ITEMS = 20


def named(names: Iterable[str], plural: str = "turbines") -> str:
    """The name if there is one, and else their number, as in "3 turbines"."""
    first, *others = dict.fromkeys(names)
    return f"{len(others) + 1} {plural}" if others else first


def at_most(items: Sequence[str]) -> list[str]:
    """A list of bounded length, which says what it leaves out."""
    more = len(items) - _MOST_ITEMS
    return [
        *items[:_MOST_ITEMS],
        *([f"And {more} more; `wind-assets status` lists them."] if more > 0 else []),
    ]
