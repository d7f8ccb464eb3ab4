"""The outcome of a recorded repair, and a new reference that is lower than the old one."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from wind_assets.alerts.announcer import Alert, Announcer
from wind_assets.report.links import incident_page, turbine_page

Row = Mapping[str, Any]

_OUTCOMES = {
    "recovered": "{} has recovered after its repair",
    "partly": "{} has partly recovered after its repair",
    "not_recovered": "{} has not recovered after its repair",
    "undetermined": "the data cannot tell whether the repair of {} worked",
}


def note_repairs(announcer: Announcer, repairs: Sequence[Row]) -> None:
    """`repairs` are the rows of that table with a final outcome."""
    _once_for_each(announcer, "repair", repairs, "repaired_on", _repair_alert)


def note_low_references(announcer: Announcer, findings: Sequence[Row]) -> None:
    """`findings` are the rows of that table of the kind low_new_reference."""
    _once_for_each(announcer, "low_reference", findings, "start_day", _low_reference_alert)


def _once_for_each(
    announcer: Announcer, kind: str, rows: Sequence[Row], day: str, word: Callable[[Row], Alert]
) -> None:
    """They go by turbine and day, and are never forgotten: a row that goes and comes back is not news."""
    told = set(announcer.told(kind))
    for row in rows:
        if (subject := f"{row[day]} {row['turbine']}") not in told:
            announcer.remember(kind, subject, announcer.post(word(row)))
            told.add(subject)


def _repair_alert(repair: Row) -> Alert:
    return Alert(
        "repaired" if repair["outcome"] == "recovered" else "not_repaired",
        _OUTCOMES[repair["outcome"]].format(repair["turbine"]),
        [repair["message"], f"Incident {repair['incident_id']}."],
        [{name: value for name, value in repair.items() if name != "message"}],
        incident_page(repair),
    )


def _low_reference_alert(finding: Row) -> Alert:
    turbine = finding["turbine"]
    return Alert(
        "low_reference",
        f"the new reference of {turbine} is lower than the old one",
        [finding["message"]],
        [{"turbine": turbine, "start_day": finding["start_day"]}],
        turbine_page(turbine),
    )
