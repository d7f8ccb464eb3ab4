"""The record that describes a vendor's exports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from wind_assets.signals import Component

Headings = Mapping[str, tuple[str, ...]]
"""Headings of every signal, best first and without their unit. Case and punctuation do not matter."""

EntryMeaning = Literal["running", "curtailed", "stopped", "unknown"]


class LogEntry(NamedTuple):
    """Text of a log's entry or of a status column, in lower case. A part that the table lacks is empty."""

    status: str = ""
    code: str = ""
    message: str = ""
    category: str = ""


@dataclass(frozen=True, eq=False)
class Vendor:
    """Layout of a maker's, a portal's or a public data set's exports."""

    name: str
    columns: Headings = field(default_factory=dict)
    """Headings by key of `input.columns`. A value above 0 in `downtime` or `curtailment` marks a row."""
    temperatures: Mapping[Component, tuple[str, ...]] = field(default_factory=dict)
    """Headings of each component's temperatures, where they are not in the words of `temperatures.py`."""
    signature: tuple[str, ...] = ()
    """Headings that must all be present, where `columns` would mean something else in other tables."""
    templates: Mapping[str, str] = field(default_factory=dict)
    """Headings of a wide table, with `{turbine}` for a number."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Documented units of the signals whose heading states none."""
    end_stamps: tuple[str, ...] = ()
    """Time columns whose stamps mark the end of a period."""
    title_lines: tuple[str, ...] = ()
    """Patterns for lines above the header. Their named groups go into `Header.declared`."""
    look_alikes: str = ""
    """Pattern for the columns in every export that resemble wind or power. Only `init` names them."""
    log_columns: Headings = field(default_factory=dict)
    """Headings of the event log. A table is this log if it has the roles in `log_signature`."""
    log_signature: tuple[str, ...] = ()
    log_state: Callable[[LogEntry], EntryMeaning] | None = None
    """Meaning of a log's entry. What it leaves unknown is read by its plain words."""
    running_again: tuple[str, ...] = ()
    """Messages that end a stop without an end. Without any, the turbine's next entry does."""
