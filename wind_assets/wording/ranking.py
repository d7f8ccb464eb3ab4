"""Labels, details and notes of the ranking's opportunities."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, tzinfo

from wind_assets.diagnosis.decline import Trend
from wind_assets.diagnosis.survey import Difference
from wind_assets.diagnosis.tuning import CHANGE, FLEET
from wind_assets.farm.settings import Price
from wind_assets.records.events import Event
from wind_assets.records.ranking import Occurrence, lost_mwh
from wind_assets.wording import terms
from wind_assets.wording.advice import WHAT_TO_CHECK
from wind_assets.wording.diagnosis import difference_clause, slope_text, trend_message
from wind_assets.wording.events import loss_sentence, whole_event_sentence
from wind_assets.wording.stops import log_quote

CAPS, UNEXPLAINED_STOPS, STANDSTILL = "Recurring caps", "Stops without a logged cause", "Standing still"
NOTHING_FOUND = "No opportunity has been found."
RANKING_NOTE = (
    "An opportunity is valued at the AEP that the loss would cost if it were left. Intervals hold 90%. "
    "Planned maintenance, the grid, the weather and curtailment are not listed."
)
AEP_NOTE = (
    "AEP is from each turbine's curve of the last 12 months, in the same winds and without downtime. "
    "It rests on the turbine's anemometer, where a reading 1% off moves it by 2 to 3%."
)
_SERIES_ADVICE = {
    ("caps", False): "No order is known. Check the power setpoint and the temperature limits.",
    ("caps", True): WHAT_TO_CHECK["farm_cap"],
    ("stops", True): (
        "Check the grid connection and the park controller. If the grid or an order stopped the farm, record "
        "that with `wind-assets allocate`."
    ),
}
"""By kind, and by whether it hits the farm together."""
_TREND_CAUSES = {
    "rotor": "; the rotor",
    "anemometer": "; its anemometer drifts",
    "unclear": "; cause unclear",
}


def incident_detail(event: Event, whole: Event, included: Mapping[str, Sequence[str]], zone: tzinfo) -> str:
    """The loss of an event's open incidents and of the `whole`, advice, and its turbines' `included`."""
    earlier = whole_event_sentence(whole, zone) if len(whole.incidents) > len(event.incidents) else ""
    detail = " ".join(filter(None, [loss_sentence(event), earlier, event.what_moved, event.advice]))
    sentences = [
        f"On {name}: {sentence}" if event.turbines[1:] else sentence
        for name in event.turbines
        for sentence in included[name]
    ]
    return including(detail, sentences)


def including(detail: str, sentences: Sequence[str]) -> str:
    """A detail, followed by the other losses that its value already includes."""
    return f"{detail} This includes: {' '.join(sentences)}" if sentences else detail


def included_losses(differences: Iterable[Difference], decline: Trend | None, slow: date | None) -> list[str]:
    """Sentences on what an incident or a slow loss includes. `slow` is the onset of an included slow loss."""
    sentences = [f"A slow loss since {slow}."] if slow else []
    sentences += [f"{difference_clause(difference)}." for difference in differences]
    return [*sentences, f"A decline. {trend_message(decline)}"] if decline else sentences


def slow_loss_detail(message: str, lost_mwh: float, price: Price | None) -> str:
    """The finding's message, with the money beside the energy."""
    return message.replace(terms.priced(lost_mwh, None), terms.priced(lost_mwh, price), 1)


def trend_text(trend: Trend | None) -> str:
    """The yearly change of a turbine's AEP, with its interval and any cause."""
    if not (trend and trend.energy):
        return terms.MISSING
    return slope_text(trend.energy) + _TREND_CAUSES.get(trend.culprit or "", "")


def series_label(kind: str, message: str | None, category: str, *, is_farm_wide: bool) -> str:
    if kind == "caps":
        return "Recurring farm-wide caps" if is_farm_wide else CAPS
    noun = "Farm-wide stops" if is_farm_wide else "Stops"
    if message:
        return f'{noun}: "{message}"'
    if category == "unknown":
        return UNEXPLAINED_STOPS.replace("Stops", noun)
    return f"{noun}: {terms.CATEGORIES[category].lower()}"


def counted_text(kind: str, events: Sequence[Occurrence]) -> str:
    """The number of losses and, if that is less, of their events: "7 stops in 3 events"."""
    losses, noun = sum(map(len, events)), {"caps": "cap", "incident": "incident"}.get(kind, "stop")
    return terms.count(losses, noun) + f" in {terms.count(len(events), 'event')}" * (losses > len(events))


def series_detail(kind: str, events: Sequence[Occurrence], *, is_farm_wide: bool) -> str:
    text = (
        f"{counted_text(kind, events)} cost {terms.energy(lost_mwh(*events))} MWh. The costliest event, at "
        f"{terms.energy(max(map(lost_mwh, events)))} MWh, counts only as much as the next."
    )
    advice = _SERIES_ADVICE.get((kind, is_farm_wide))
    return f"{text} {advice}" if advice else text


def standstill_detail(stops: Occurrence, message: str | None) -> str:
    several = len({stop.turbine for stop in stops}) > 1
    opening = "They still stand, and have" if several else "It still stands, and has"
    return f"{opening} lost {terms.energy(lost_mwh(stops))} MWh so far.{log_quote(message)}"


def off_fleet_label(signals: Iterable[str]) -> str:
    return f"{terms.FINDINGS['off_fleet']}: {', '.join(signal.replace('_', ' ') for signal in signals)}"


def notes(days: int, turbines: int, *, has_trend: bool) -> list[str]:
    """The limits of a ranking that rests on so many days and turbines."""
    lines = [RANKING_NOTE]
    if days < CHANGE.all_seasons_days:
        lines.append(f"A year is scaled up from the wind of {days} days, which the intervals leave out.")
    if turbines < (least := FLEET.min_turbines):
        lines.append(f"Settings are compared with the fleet's only among {least} turbines or more.")
    if not has_trend:
        lines.append(f"A change over the years takes {FLEET.min_trend_months} whole months of data.")
    return lines
