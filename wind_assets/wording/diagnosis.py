"""Sentences on an incident's signals, a repair's outcome, a new reference period and the fleet's survey."""

from collections.abc import Sequence
from datetime import date, timedelta

from wind_assets.diagnosis.causes import SignalCheck
from wind_assets.diagnosis.change import Z_90, Change
from wind_assets.diagnosis.decline import Slope, Trend
from wind_assets.diagnosis.repair_outcome import Cooling, RepairCheck
from wind_assets.diagnosis.survey import Difference
from wind_assets.diagnosis.tuning import CHANGE
from wind_assets.monitoring.verdict.windows import Confinement
from wind_assets.wording.components import component_name


def listed(names: Sequence[str], conjunction: str = "and") -> str:
    """Names as in a sentence: a, b and c."""
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}" if len(names) > 1 else "".join(names)


def with_interval(change: Change) -> str:
    """A change as in '+9.8% (90% interval +6.1% to +13.6%)'."""
    return f"{change.change_pct:+z.1f}% (90% interval {change.low_pct:+z.1f}% to {change.high_pct:+z.1f}%)"


# --- An incident's signals ---

SIGNAL_NAMES = {
    "pitch": ("pitch angle", "pitch"),
    "rotor_speed": ("rotor speed", "rotor speed"),
    "vane": ("vane angle", "the vane"),
    "direction": ("wind direction", "the loss by direction"),
    "hour": ("time of day", "the loss by hour"),
    "temperature": ("temperature", "the loss by temperature"),
}
"""Each signal's name by itself, and in a summary's list. `diagnoses.details` has this order."""


def signal_sentence(check: SignalCheck) -> str:
    name = SIGNAL_NAMES[check.signal][0]
    if check.status == "no_loss":
        return f"There is no loss to split by {name}."
    if check.status == "icing":
        return f"The loss follows the frost, and is not split further by {name}."
    if check.status == "uneven":
        return f"The {name} has moved unevenly over the levels of power, so no offset can be named."
    if check.status == "missing":
        return f"The exports have no {name} for these days."
    if check.status == "too_few_hours":
        if check.signal in ("pitch", "rotor_speed", "vane"):
            return f"There are too few hours below rated power to compare the {name}."
        return f"There are too few days to split the loss by {name}."
    if check.change is not None:
        return (_moved if check.status == "moved" else _unchanged)(check.signal, check.change)
    if check.confinement:
        return confinement_sentence(check.confinement)
    if check.better_signal:
        return f"{SIGNAL_NAMES[check.better_signal][0].capitalize()} explains the loss better than {name}."
    return f"The loss shows no clear pattern by {name}."


def _moved(signal: str, change: float) -> str:
    size, (side, pace) = abs(change), ("out", "faster") if change > 0 else ("in", "slower")
    return {
        "pitch": f"The blades stand {size:.1f}° further {side} below rated power than before the incident.",
        "rotor_speed": f"The rotor turns {size:.1f}% {pace} at the same power than before the incident.",
        "vane": f"The vane's angle to the nacelle has moved by {change:+.1f}° since before the incident.",
    }[signal]


def _unchanged(signal: str, change: float) -> str:
    return {
        "pitch": f"The pitch angle below rated power shows no clear change ({change:+z.1f}°).",
        "rotor_speed": f"The rotor's speed at the same power shows no clear change ({change:+z.1f}%).",
        "vane": (
            f"The vane's angle to the nacelle shows no clear change ({change:+z.1f}°). That does not rule "
            "out a yaw error, since the turbine steers by this vane."
        ),
    }[signal]


def confinement_sentence(confined: Confinement) -> str:
    where = {
        "hours": f"between {confined.start:02}:00 and {confined.end:02}:00 UTC",
        "sector": f"in winds from {confined.start}° to {confined.end}°",
        "heat": f"below {confined.end} °C" if confined.end else f"above {confined.start} °C",
    }
    return f"Of the loss, {confined.share_of_loss:.0%} falls {where[confined.family]}."


def summary(checks: Sequence[SignalCheck]) -> str:
    """What moved and by how much; or else what was checked, and what could not be."""
    if moved := [signal_sentence(check) for check in checks if check.status == "moved"]:
        return " ".join(moved)
    openings = {
        "unchanged": "Nothing stands out in",
        "uneven": "No even change shows in",
        "missing": "The exports lack the signals for",
        "too_few_hours": "There is too little data to judge",
    }
    return " ".join(
        f"{opening} {listed(names, 'or')}."
        for status, opening in openings.items()
        if (names := [SIGNAL_NAMES[check.signal][1] for check in checks if check.status == status])
    )


# --- Repairs and new reference periods ---

OWN_WIND_WARNING = (
    "No unchanged neighbour was compared with, so this rests on the turbine's own anemometer. If the work "
    "moved its reading by 1%, the figures are wrong by 2 to 3 points, which the interval leaves out."
)
_SUBJECTS = {
    "power": "Its power against its neighbours'",
    "wind": "Its wind reading against its neighbours'",
    "curve": "Its power at the same wind reading",
}


def repair_message(day: date, check: RepairCheck | None) -> str:
    """Outcome and figures of a repair on `day`. It has no check while the tables are behind."""
    if check is None:
        return f"The repair of {day} is checked when `wind-assets run` next brings the tables up to date."
    repair, subject, gain = f"repair of {day}", _SUBJECTS[check.basis], check.gain
    openings = {
        "too_early": f"It is too early to tell whether the {repair} worked.",
        "recovered": f"The {repair} worked: the turbine has recovered.",
        "partly": f"The {repair} helped, but the turbine has only partly recovered.",
        "not_recovered": f"The {repair} did not work: the turbine has not recovered.",
        "undetermined": f"After {check.days} days the data could not tell whether the {repair} worked.",
    }
    sentences = [openings[check.outcome]]
    if check.outcome != "too_early":
        sentences.append(f"That is how it stood on {day + timedelta(check.days)}.")
    if gain:
        has_value = check.mwh_per_year is not None and gain.low_pct > 0
        value = f", or about {check.mwh_per_year:+z,.0f} MWh a year" if has_value else ""
        sentences.append(f"{subject} changed by {with_interval(gain)}{value}.")
    if check.remaining:
        level = with_interval(check.remaining)
        sentences.append(
            f"{'It' if gain else subject} stood at {level} against the time before the incident."
        )
    if check.basis == "curve" and (gain or check.remaining):
        sentences.append(OWN_WIND_WARNING)
    if check.outcome == "too_early":
        sentences.append(_next_check(day, check.days))
    return " ".join(sentences)


def cooling_message(day: date, component: str, cooling: Cooling, returned_on: date | None) -> str:
    """Outcome and figures of a hot component's repair on `day`."""
    repair, part = f"repair of {day}", component_name(component)
    openings = {
        "too_early": f"It is too early to tell whether the {repair} cooled the {part}.",
        "recovered": f"The {repair} cooled the {part}.",
        "partly": f"The {repair} cooled the {part} only partly.",
        "not_recovered": f"The {repair} has not cooled the {part}.",
        "undetermined": f"The data could not tell whether the {repair} cooled the {part}.",
    }
    returned = f"The {repair} cooled the {part} at first, but the heat returned on {returned_on}."
    sentences = [returned if returned_on else openings[cooling.outcome]]
    if cooling.load is not None:
        sentences.append(
            f"At about {cooling.load:.0%} of rated power, its excess was {cooling.before_k:.1f} K before and "
            f"{cooling.after_k:z.1f} K in the {cooling.days} days after."
        )
    elif cooling.usable_days:
        sentences.append(
            f"The sensor gave usable readings on {cooling.usable_days} of the {cooling.days} days after it. "
            "Too few of those had a load at which the heat had shown."
        )
    elif cooling.days:
        sentences.append(f"The sensor gave no usable readings in the {cooling.days} days after it.")
    if cooling.outcome == "too_early":
        sentences.append(_next_check(day, cooling.days))
    return " ".join(sentences)


def _next_check(day: date, checked_days: int) -> str:
    next_day = day + timedelta(min(days for days in CHANGE.check_days if days > checked_days))
    return f"It is judged next when the data reaches the end of {next_day}."


def low_reference_message(start: date, change: Change, *, own_wind: bool, has_ended: bool) -> str:
    doubt = " A new anemometer that reads higher would show the same." if own_wind else ""
    seen = (
        f"The new reference from {start} {'lay' if has_ended else 'lies'} well below the old one. "
        f"{_SUBJECTS['curve' if own_wind else 'power']} changed by {with_interval(change)}.{doubt}"
    )
    if has_ended:
        return f"{seen} Until the next reference began, that loss counted as normal."
    return (
        f"{seen} While this reference stands, that loss counts as normal and raises no alarm. Unless it is "
        "intended, remove the period from new_references in farm.yaml, and have the turbine looked at again."
    )


# --- Differences from the fleet, and declines ---

_CHECKS = {
    "pitch": "Check the fine-pitch setting and the pitch encoders, and whether a noise or load mode is on.",
    "rotor_speed": "Check the controller's torque curve and mode, and the measurement of power and speed.",
    "vane": (
        "Check the vane's alignment, its offset in the controller, and that the yaw drives follow it. This "
        "is no measurement of the yaw error, and the offset may be a deliberate correction."
    ),
    "top_power": "Check the power setpoint, the temperature limits and the measurement of power.",
    "start_wind": "Check the start-up parameters, the idling pitch, the brake and any bat or noise schedule.",
}
_MEANINGS = {
    None: "That is no clear decline.",
    "rotor": (
        "Its power falls by a measure in which its anemometer has no part, so this is the rotor or the drive "
        "train. Check the blades' leading edges and surface, and the pitch calibration."
    ),
    "anemometer": "That is an anemometer that drifts, and costs no energy. Check it at the next service.",
    "unclear": (
        "The data cannot tell the rotor from a drifting anemometer, or from a change in the wind at its "
        "place. Check the anemometer, the blades, and whether trees or new turbines shelter it."
    ),
}


def difference_clause(difference: Difference) -> str:
    """What differs and by how much, without a full stop."""
    size, is_more = abs(difference.size), difference.size > 0
    stand, turns, reads, is_ = (
        ("stood", "turned", "read", "was") if difference.end_day else ("stand", "turns", "reads", "is")
    )
    return {
        "pitch": f"Its blades {stand} {size:.1f}° further {'out' if is_more else 'in'} at part load",
        "rotor_speed": f"Its rotor {turns} {size:.1f}% {'faster' if is_more else 'slower'} at equal power",
        "vane": f"Its vane {reads} {size:.1f}° {'more' if is_more else 'less'} on average",
        "top_power": f"Its highest power {is_} {size:.1f}% of rated lower",
        "start_wind": f"Its start-up wind speed {is_} {size:.1f} m/s higher",
    }[difference.signal] + " than on the other turbines of its type"


def difference_message(difference: Difference) -> str:
    clause, start = difference_clause(difference), f"{difference.start_day:%Y-%m}"
    if difference.end_day:
        return f"{clause}, from about {start} to {difference.end_day:%Y-%m}."
    when = "ever since it could be compared, in" if difference.from_the_first else "from about"
    return f"{clause}, {when} {start}. {_CHECKS[difference.signal]}"


def slope_text(slope: Slope) -> str:
    low, high = (slope.pct_per_year + side * Z_90 * slope.error for side in (-1, 1))
    return f"{slope.pct_per_year:+z.1f}% a year (90% interval {low:+z.1f} to {high:+z.1f})"


def trend_message(trend: Trend, *, has_ended: bool = False) -> str:
    measures = {
        "the energy of its power curve": trend.curve,
        "its power against its neighbours'": trend.power,
        "its wind reading against theirs": trend.wind,
    }
    figures = "; ".join(f"{name}, {slope_text(slope)}" for name, slope in measures.items() if slope)
    seen = f"Over {trend.months} months it changed as follows: {figures}."
    return seen if has_ended else f"{seen} {_MEANINGS[trend.culprit]}"
