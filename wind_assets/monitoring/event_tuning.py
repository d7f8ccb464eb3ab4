"""These constants say which incidents are one thing, and when a dismissal stops holding.

The warehouse's fingerprint covers `EVENTS`, so a change here has it published again.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class EventTuning:
    """Losses are in points of per cent."""

    # Events.
    longest_pause_days: int = 21
    """A turbine's incidents are one event if each begins within this many days of the last."""
    together_days: int = 3
    """Incidents of one cause on several turbines are one event if they begin within this many days."""

    # Dismissals.
    resumed_within_days: int = 7
    """What the journal says of an incident holds for one that resumes it within this many days."""
    growth_in_a_week: float = 10.0
    """A dismissal is overtaken when the median loss of 7 judged days has grown by this much."""
    growth_in_a_month: float = 4.0
    """The median of 30 days is less noisy, and needs to grow only by this much."""
    growth_of_the_whole: float = 5.0
    """A dismissal is overtaken when the incident's whole loss has grown by this much."""


EVENTS = EventTuning()
