"""A `Vendor` holds what there is to know about one vendor's exports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Headings = Mapping[str, tuple[str, ...]]
"""These are the headings of each signal, best first and without their unit.

Case and punctuation do not matter.
"""

EntryMeaning = Literal["running", "curtailed", "stopped", "unknown"]


class LogEntry(NamedTuple):
    """This is what a log or a status column says, in lower case. A part that the table lacks is empty."""

    status: str = ""
    code: str = ""
    message: str = ""
    category: str = ""


@dataclass(frozen=True, eq=False)
class Vendor:
    """This is a maker's, a portal's or a public data set's way of exporting."""

    name: str
    columns: Headings = field(default_factory=dict)
    """Signals have the names of `input.columns`. Any value above zero in `downtime` or `curtailment` marks
    its row."""
    signature: tuple[str, ...] = ()
    """Where `columns` would mean something else in other tables, these headings must all be present."""
    templates: Mapping[str, str] = field(default_factory=dict)
    """These are the headings of a wide table, with `{turbine}` for a number."""
    units: Mapping[str, str] = field(default_factory=dict)
    """This is the documented unit of signals whose heading states none."""
    end_stamps: tuple[str, ...] = ()
    """These are the time columns whose stamps mark the end of a period."""
    title_lines: tuple[str, ...] = ()
    """These are patterns for the lines above the header. Their named groups go into `Header.declared`."""
    look_alikes: str = ""
    """This is a pattern for the columns that come with every export and resemble wind or power.

    Only `init` names them.
    """
    log_columns: Headings = field(default_factory=dict)
    """These are the headings of its event log.

    A table is this log if it has those that `log_signature` lists.
    """
    log_signature: tuple[str, ...] = ()
    log_state: Callable[[LogEntry], EntryMeaning] | None = None
    """This says what an entry of its log means. What it leaves unknown is read by its plain words."""
    running_again: tuple[str, ...] = ()
    """These are the messages that end a stop which has no end. Without any, the turbine's next entry does."""
