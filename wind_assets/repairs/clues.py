"""What one signal says about an incident."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Clue:
    """`signal` is pitch, rotor_speed, vane, direction, hour or temperature."""

    signal: str
    status: Literal["moved", "unchanged", "missing", "too_few_hours"]
    sentence: str
    change: float | None = None
    """Degrees for pitch and the vane, and per cent for rotor speed."""
