"""Incidents as `wind-assets incident` prints them."""

from collections.abc import Sequence

from tabulate import tabulate

from wind_assets.present import wording
from wind_assets.report.records import Record


def listing(incidents: Sequence[Record]) -> str:
    """A table with one line for each incident."""
    rows = [
        [
            *(one[name] for name in ("incident_id", "turbine", "onset")),
            one["end_day"] or "open",
            wording.cause(one),
            wording.number(one["loss_pct"], 1, "%"),
            wording.energy(one["lost_energy_mwh"]),
            _state(one),
        ]
        for one in incidents
    ]
    if not rows:
        return "There are no incidents."
    headings = ["ID", "Turbine", "From", "To", "Cause", "Loss", "MWh", "State"]
    return tabulate(rows, headings, disable_numparse=True, colalign=[*["left"] * 5, "right", "right", "left"])


def _state(one: Record) -> str:
    return f"repaired: {one['repair']['outcome'].replace('_', ' ')}" if one["repair"] else one["state"]


def description(one: Record) -> str:
    """One incident in full."""
    until = f"to {one['end_day']}" if one["end_day"] else "and still open"
    lines = [
        f"Incident {one['incident_id']} on {one['turbine']} ({_state(one)})",
        f"{wording.cause(one)} from about {one['onset']} {until}; first alarm {one['first_alarm']}.",
    ]
    if one["cause"] != "anemometer":
        mwh, low, high = (wording.energy(one[f"lost_energy{end}_mwh"]) for end in ("", "_low", "_high"))
        money = "" if one["lost_revenue"] is None else f", {one['lost_revenue']:,.0f} {one['currency']}"
        lines.append(
            f"Loss {wording.number(one['loss_pct'], 1, '%')}, {mwh} MWh (90%: {low} to {high}){money}."
        )
    sections = {
        "Diagnosis": one["diagnosis"]["details"].splitlines(),
        "What to check": [one["diagnosis"]["advice"]],
        "Repair": [one["repair"]["message"]] if one["repair"] else [],
        "Journal": [line for entry in one["journal"] for line in _entry_lines(entry)],
    }
    lines += [one["evidence"]] if one["evidence"] else []
    for heading, section in sections.items():
        lines += [f"\n{heading}:", *(f"  {line}" for line in section)] if section else []
    return "\n".join(lines)


def _entry_lines(entry: Record) -> list[str]:
    when = f"{entry['time']:%Y-%m-%d %H:%M} UTC  " if entry["time"] else ""
    day = f" on {entry['repaired_on']}" if entry["repaired_on"] else ""
    who = f" ({entry['author']})" if entry["author"] else ""
    text = "\n".join(filter(None, (entry["note"], entry["problem"])))
    return [f"{when}{entry['action']}{day}{who}", *(f"    {line}" for line in text.splitlines())]
