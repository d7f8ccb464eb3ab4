"""Why a turbine is losing power: what moved, and what to check."""

from collections.abc import Callable, Sequence

from wind_assets.repairs.clues import Clue
from wind_assets.repairs.controls import pitch_clue, rotor_speed_clue, vane_clue
from wind_assets.repairs.hours import Hours
from wind_assets.repairs.patterns import pattern_clues

_NAMES = {
    "pitch": "pitch",
    "rotor_speed": "rotor speed",
    "vane": "the vane",
    "direction": "the loss by direction",
    "hour": "the loss by hour",
    "temperature": "the loss by temperature",
}


def find_clues(hours: Hours, with_neighbours: Callable[[], Hours]) -> list[Clue]:
    """What each of six signals says, with the incident as the later period of `hours`.

    `with_neighbours` gives the same hours with the neighbours', and is called only if they are needed.
    """
    patterns = pattern_clues(hours, with_neighbours)
    return [pitch_clue(hours), rotor_speed_clue(hours), vane_clue(hours), *patterns]


def summary(clues: Sequence[Clue]) -> str:
    """What moved and by how much; or else what was looked at, and what could not be."""
    if moved := [clue.sentence for clue in clues if clue.status == "moved"]:
        return " ".join(moved)
    openings = {
        "unchanged": "Nothing stands out in",
        "missing": "The exports lack the signals for",
        "too_few_hours": "There is too little data to judge",
    }
    groups = {status: [_NAMES[c.signal] for c in clues if c.status == status] for status in openings}
    return " ".join(f"{openings[status]} {listed(names, 'or')}." for status, names in groups.items() if names)


def listed(names: Sequence[str], conjunction: str = "and") -> str:
    """The names as in a sentence: a, b and c."""
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}" if len(names) > 1 else "".join(names)
