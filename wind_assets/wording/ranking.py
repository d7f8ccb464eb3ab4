"""Labels, details and notes of the ranking's opportunities."""

from collections.abc import Iterable, Sequence

from wind_assets.diagnosis.decline import Trend
from wind_assets.diagnosis.survey import Difference
from wind_assets.diagnosis.tuning import CHANGE, FLEET
from wind_assets.records.events import Incident
from wind_assets.wording import terms
from wind_assets.wording.diagnosis import difference_clause, slope_text, trend_message
from wind_assets.wording.events import loss_sentence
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
_TREND_CAUSES = {
    "rotor": "; the rotor",
    "anemometer": "; its anemometer drifts",
    "unclear": "; cause unclear",
}


def incident_detail(incident: Incident) -> str:
    return " ".join(filter(None, [loss_sentence(incident), incident.what_moved, incident.advice]))


def including(detail: str, sentences: Sequence[str]) -> str:
    """A detail, followed by the other losses that its value already includes."""
    return f"{detail} This includes: {' '.join(sentences)}" if sentences else detail


def parts_of_incident(differences: Iterable[Difference], decline: Trend | None) -> list[str]:
    sentences = [f"{difference_clause(difference)}." for difference in differences]
    return [*sentences, f"A decline. {trend_message(decline)}"] if decline else sentences


def trend_text(trend: Trend | None) -> str:
    """The yearly change of a turbine's AEP, with its interval and any cause."""
    if not (trend and trend.energy):
        return terms.MISSING
    return slope_text(trend.energy) + _TREND_CAUSES.get(trend.culprit or "", "")


def caps_detail(daily_mwh: Sequence[float]) -> str:
    return (
        f"It was held at a cap that nobody is known to have ordered on {len(daily_mwh)} days, which cost "
        f"{terms.energy(sum(daily_mwh))} MWh. Check the power setpoint and the temperature limits."
    )


def stops_label(message: str | None, category: str) -> str:
    if message:
        return f'Stops: "{message}"'
    return UNEXPLAINED_STOPS if category == "unknown" else f"Stops: {terms.CATEGORIES[category].lower()}"


def stops_detail(lost_mwh: Sequence[float]) -> str:
    return (
        f"{len(lost_mwh)} stops cost {terms.energy(sum(lost_mwh))} MWh, and the costliest "
        f"{terms.energy(max(lost_mwh))}. That one counts only as much as the next."
    )


def standstill_detail(lost_mwh: float, message: str | None) -> str:
    return f"It still stands, and has lost {terms.energy(lost_mwh)} MWh so far.{log_quote(message)}"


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
