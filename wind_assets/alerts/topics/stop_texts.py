"""The wording of alerts on stops and trips."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from wind_assets.alerts.announcer import Alert
from wind_assets.alerts.phrases import at_most, named
from wind_assets.energy.attention import Stoppage
from wind_assets.farm.settings import Price
from wind_assets.report.links import INDEX, turbine_page

_FEW_TOGETHER = 3


def began(event: Sequence[Stoppage], price: Price | None) -> Alert:
    kind, one = event[0].kind, len(event) == 1
    if kind == "tripping":
        state, advice = (
            "keeps tripping" if one else "keep tripping",
            "Look for the alarm that recurs in the log.",
        )
    elif one:
        state, advice = "stands still in wind", "Check its status, and whether work on it is planned."
    else:
        state, advice = (
            "stand still in wind",
            "If they stopped together, check the grid and the park controller.",
        )
    return _alert(kind, f"{_subject(event)} {state}", event, price, advice)


def came_and_went(event: Sequence[Stoppage], price: Price | None) -> Alert:
    runs = "runs" if len({each.turbine for each in event}) == 1 else "run"
    return _alert("running", f"{_subject(event)} stood still in wind, and {runs} again", event, price)


def ended_alert(
    kind: str, over: Mapping[str, Stoppage | None], lasting: Sequence[Stoppage], price: Price | None
) -> Alert:
    """`over` has None for a turbine whose stoppage went away with a change of data or settings."""
    real, notes = [each for each in over.values() if each], []
    if withdrawn := [turbine for turbine, each in over.items() if not each]:
        notes.append(f"With the present data and settings, the alert on {', '.join(withdrawn)} is withdrawn.")
    if lasting:
        notes.append(f"Still {kind}: {', '.join(each.turbine for each in lasting)}.")
    if not real:
        facts = [{"turbine": turbine, "withdrawn": True} for turbine in withdrawn]
        return Alert("running", f"the alert on {named(withdrawn)} is withdrawn", notes, facts)
    ending = "s" if len(real) == 1 else ""
    state = f"run{ending} again" if kind == "stopped" else f"no longer trip{ending}"
    return _alert("running", f"{_subject(real)} {state}", real, price, *notes)


def _subject(event: Sequence[Stoppage]) -> str:
    return named(each.turbine for each in event)


def _alert(kind: str, headline: str, event: Sequence[Stoppage], price: Price | None, *closing: str) -> Alert:
    event = sorted(event, key=lambda each: -each.lost_mwh)
    lost = sum(each.lost_mwh for each in event)
    lines = [each.sentence for each in event]
    if len(event) > _FEW_TOGETHER and len({each.turbine for each in event}) == len(event):
        lines[1:] = [
            f"Also: {', '.join(at_most(sorted(each.turbine for each in event[1:])))}".rstrip(".") + "."
        ]
    money = f"{lost * price.per_mwh:,.0f} {price.currency}" if price else ""
    if len(event) > 1:
        lines.append(f"Together they have lost about {lost:,.1f} MWh{f' ({money})' if money else ''}.")
    elif money:
        lines.append(f"That is {money}.")
    page = f"{turbine_page(event[0].turbine)}#stops" if len(event) == 1 else INDEX
    return Alert(kind, headline, ["\n".join(at_most(lines)), *closing], [*map(_facts, event)], page)


def _facts(stoppage: Stoppage) -> dict[str, Any]:
    """`kind` and `message` are taken at the top of a webhook's fields."""
    renamed = {"kind": "stoppage", "message": "log_message", "lost_mwh": "lost_energy_mwh"}
    return {renamed.get(name, name): value for name, value in asdict(stoppage).items()}
