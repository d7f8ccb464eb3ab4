"""What a status, an alarm code or a message says about a turbine."""

import re
from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase

import numpy as np
import pyarrow as pa

from wind_assets.arrays import Ints
from wind_assets.exports.cells.names import distinct, tidy
from wind_assets.exports.records import CURTAILED, RUNNING, STOPPED, STOPPED_ON_COMMAND, Messages
from wind_assets.exports.vendors.vendor import Entry, State
from wind_assets.farm.input_settings import States

_PLAINLY_STOPPED = re.compile(
    r"stop|stopp|stopped|(?:emergency|fault|manual) stop|fault|faulted|störung|停机|故障停机"
)
_PLAINLY_CURTAILED = re.compile(r"curtailed|curtailment|限电|限功率")
_COMMANDED = re.compile(
    r"requested shutdown|\b(?:bats?|shadow|(?<!abnormal )noise|park ?master|grid operator|curtail\w*)\b|"
    r"fledermaus|schatten|schall|netzbetreiber"
)
_BY_HAND_OR_FAULT = re.compile(
    r"manual|service|maintenance|emergency|error|fault|fail|defect|timeout|communic|batt|bat\.|fehler|störung"
)


def plain_state(entry: Entry) -> State:
    """Only a status that says it in so many words counts. Codes mean nothing without `input.states`."""
    if _PLAINLY_STOPPED.fullmatch(entry.status):
        return "stopped"
    return "curtailed" if _PLAINLY_CURTAILED.fullmatch(entry.status) else "running"


def state_of(entry: Entry, settings: States, rule: Callable[[Entry], State]) -> int:
    """The logged state by the settings, else by the rule, in which a commanded stop is told from others."""
    texts = [text for text in entry if text]
    for patterns, state in (
        (settings.running, RUNNING),
        (settings.curtailed, CURTAILED),
        (settings.stopped, STOPPED),
    ):
        if any(
            fnmatchcase(text, own.lower().replace("[", "[[]")) for own in patterns or () for text in texts
        ):
            return STOPPED_ON_COMMAND if state == CURTAILED and rule(entry) == "stopped" else state
    if rule(entry) != "stopped":
        return CURTAILED if rule(entry) == "curtailed" else RUNNING
    commanded = _COMMANDED.search(f"{entry.message}, {entry.category}") and not _BY_HAND_OR_FAULT.search(
        entry.message
    )
    return STOPPED_ON_COMMAND if commanded else STOPPED


def read_states(
    cells: Mapping[str, pa.Array], settings: States, rule: Callable[[Entry], State], messages: Messages
) -> tuple[Ints, Ints]:
    """Each row's state and the code of its message, from the columns that are named like `Entry`'s fields."""
    texts, positions = zip(*map(distinct, cells.values()), strict=True)
    kind_of = np.zeros(len(positions[0]), np.int64)
    for own, text_of in zip(texts, positions, strict=True):
        _, firsts, kind_of = np.unique(kind_of * len(own) + text_of, return_index=True, return_inverse=True)
    found = np.zeros((len(firsts), 2), np.int64)
    for kind, row in enumerate(firsts):
        said = {role: _plain(own[at[row]]) for role, own, at in zip(cells, texts, positions, strict=True)}
        if state := state_of(Entry(**{role: text.lower() for role, text in said.items()}), settings, rule):
            found[kind] = state, messages.code(_message(said))
    return found[kind_of, 0], found[kind_of, 1]


def _plain(text: str) -> str:
    """A code that has been through a column of floats reads 3.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", tidy(text))


def _message(said: Mapping[str, str]) -> str:
    if said.get("message") or said.get("code"):
        return said.get("message") or f"Code {said['code']}"
    status = said.get("status", "")
    return "" if status in ("stopped", "curtailed") else f"Status {status}" if status.isdigit() else status
