"""A `Vendor` holds what there is to know about one vendor's exports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Headings = Mapping[str, tuple[str, ...]]
"""Each signal has these headings, best first and without their unit. Case and punctuation do not matter."""

EntryMeaning = Literal["running", "curtailed", "stopped", "unknown"]


class LogEntry(NamedTuple):
    """A log or a status column says this, in lower case. A part that the table lacks is empty."""

    status: str = ""
    code: str = ""
    message: str = ""
    category: str = ""


@dataclass(frozen=True, eq=False)
class Vendor:
    """A vendor is a maker's, a portal's or a public data set's way of exporting."""

    name: str
    columns: Headings = field(default_factory=dict)
    """Signals are named as in `input.columns`. A value above 0 in `downtime` or `curtailment` marks a row."""
    signature: tuple[str, ...] = ()
    """Where `columns` would mean something else in other tables, these headings must all be present."""
    templates: Mapping[str, str] = field(default_factory=dict)
    """A wide table has these headings, with `{turbine}` for a number."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Signals whose heading states no unit have this documented one."""
    end_stamps: tuple[str, ...] = ()
    """The stamps in these time columns mark the end of a period."""
    title_lines: tuple[str, ...] = ()
    """These patterns match lines above the header. Their named groups go into `Header.declared`."""
    look_alikes: str = ""
    """This matches the columns in every export that resemble wind or power. Only `init` names them."""
    log_columns: Headings = field(default_factory=dict)
    """Its event log has these headings. A table is this log if it has those that `log_signature` lists."""
    log_signature: tuple[str, ...] = ()
    log_state: Callable[[LogEntry], EntryMeaning] | None = None
    """This function says what a log's entry means. What it leaves unknown is read by its plain words."""
    running_again: tuple[str, ...] = ()
    """These messages end a stop that has no end. Without any, the turbine's next entry does."""
