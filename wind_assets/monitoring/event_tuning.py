"""Constants that group incidents into events and end dismissals. The warehouse's fingerprint covers them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EventTuning:
    longest_pause_days: int = 21
    """Longest gap between a turbine's incidents that are one event."""
    together_days: int = 3
    """Longest gap between the onsets of one event on several turbines."""
    resumed_within_days: int = 7
    """Longest gap after which the journal's entries on an incident hold for one that resumes it."""
    growth_in_a_week: float = 10.0
    """Growth of the median loss of 7 judged days that ends a dismissal, in percentage points."""
    growth_in_a_month: float = 4.0
    """The same for the median of 30 days, which is less noisy."""
    growth_of_the_whole: float = 5.0
    """The same for the incident's whole loss."""


EVENTS = EventTuning()
