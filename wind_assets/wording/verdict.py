"""The verdict's sentences, from the facts in `daily_alarms`: notes, evidence and findings' messages."""

import json
from collections.abc import Callable
from datetime import tzinfo

import pyarrow as pa

from wind_assets.expectation.findings import FindingKind
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.monitoring.verdict.incidents import CauseFacts
from wind_assets.monitoring.verdict.tuning import LIMITS
from wind_assets.wording.advice import WHAT_TO_CHECK
from wind_assets.wording.diagnosis import confinement_sentence
from wind_assets.wording.terms import priced, with_local_hours

_NOTES = {
    "before_reference": "before the reference period",
    "no_baseline": "not enough reference data",
    "excluded": "excluded in farm.yaml",
    "out_of_service": "out of service",
    "no_rows": "no rows",
    "too_little_wind": "too few rows with wind",
}


def add_verdict_text(days: pa.Table, zone: tzinfo) -> pa.Table:
    """Rows of `daily_alarms` with `note`, `cause_evidence` and `findings` filled."""
    columns: list[tuple[str, str, Callable[[str], str]]] = [
        ("note", "no_data_reason", lambda reason: _NOTES.get(reason, f"most rows rejected as {reason}")),
        ("cause_evidence", "cause_facts", lambda facts: cause_evidence(CauseFacts.from_json(facts))),
        ("findings", "finding_facts", _with_messages),
    ]
    for name, source, worded in columns:
        texts = [facts and worded(facts) for facts in days[source].to_pylist()]
        if name == "cause_evidence":
            dated = zip(texts, days["day"].to_pylist(), strict=True)
            texts = [text and with_local_hours(text, day, zone) for text, day in dated]
        at = days.schema.get_field_index(name)
        days = days.set_column(at, name, pa.array(texts, days[name].type))
    return days


def _below(deficit: float) -> str:
    """A share that is lacking, as "4.2% below", or as "4.2% above" if it is negative."""
    return f"{abs(deficit):.1%} {'below' if deficit >= 0 else 'above'}"


def cause_evidence(facts: CauseFacts) -> str:
    """What points to an incident's cause."""
    return _pattern(facts) + (f" {confinement_sentence(facts.confinement)}" if facts.confinement else "")


def with_bands_defined(evidence: str) -> str:
    """A cause's evidence, followed by the meaning of the bands of power, if it names them."""
    light, strong = f"under {LIMITS.light_power:.0%}", f"{LIMITS.strong_power:.0%} or more"
    meaning = f" “Light wind” means an expected power {light} of rated, and “near rated power” {strong}."
    return evidence + meaning * ("light wind" in evidence)


def _pattern(facts: CauseFacts) -> str:
    power, along_curve = f"Power is {_below(facts.loss)} what is expected", ""
    if (light := facts.light_wind_loss) is not None and (strong := facts.near_rated_loss) is not None:
        # The whole also holds the band between the two, and so can lie outside their range.
        low, whole, high = (round(loss, 3) for loss in (min(light, strong), facts.loss, max(light, strong)))
        between = (
            "" if low <= whole <= high else f", and a {'larger' if whole > high else 'smaller'} loss between"
        )
        along_curve = f" ({_below(light)} in light wind, {_below(strong)} near rated power{between})"
    wind = f"{_below(facts.wind_deficit)} what the neighbours' readings imply"
    seem = f"the turbine seem {'weaker' if facts.wind_deficit < 0 else 'stronger'} than it is"
    cap, no_loss = f"levels off near {facts.cap:.0%} of rated", "no energy is counted as lost"
    match facts.pattern:
        case "anemometer":
            return f"Its wind reading is {wind}, which makes {seem}; {no_loss}."
        case "suspected_anemometer":
            return f"Its wind reading may be {wind}, which would make {seem}; {no_loss} so far."
        case "no_loss":
            return "Over the incident as a whole, no loss can be measured."
        case "cap":
            return f"Power {cap} in strong wind, with no curtailment logged."
        case "farm_cap":
            return f"The farm is capped, with no curtailment logged: power {cap}."
        case "icing":
            cold = f"days that reach {EXPECTATION.freezing_c:.0f} °C or colder"
            if facts.mild_loss is None:
                # The frost's loss is then the incident's, and a second estimate of it would only confuse.
                return f"{power}, on {cold}, and there has been no thaw to speak of."
            thaw = f"{_below(facts.mild_loss)} it on milder days"
            return f"Power is {_below(facts.frost_loss)} the reference on {cold}, and {thaw}."
        case "farm_loss":
            shared = f"the neighbours' power is {_below(facts.neighbours_loss)} what is expected of them"
            hint = " As full power loses less, a new transfer function on all anemometers may be the cause."
            return f"{power}{along_curve}, and {shared}.{hint if facts.spares_full_power else ''}"
        case "undetermined":
            return f"{power}; the days so far do not decide between {' and '.join(facts.candidates)}."
        case "loss_without_neighbours":
            return f"{power}{along_curve}; without neighbours, a faulty anemometer is not ruled out."
        case "hidden_loss":
            return (
                f"{power} from the neighbours' power. Its wind reading is {_below(facts.wind_deficit)} what "
                "theirs imply, as after a yaw or pitch error, so its own curve hides some or all of the loss."
            )
        case "loss":
            return f"{power}{along_curve}, while its wind reading is {wind}."


def _with_messages(finding_facts: str) -> str:
    findings = json.loads(finding_facts)
    for finding in findings:
        figures = finding.pop("figures")
        finding["message"] = finding_message(**finding, figures=figures)
    return json.dumps(findings)


def finding_message(kind: FindingKind, start_day: str, end_day: str | None, figures: dict[str, float]) -> str:
    """What was seen and, while it lasts, what to do. The arguments are a `Finding`, with ISO days."""
    is_, reads = ("was", "read") if end_day else ("is", "reads")
    match kind:
        case "reference_fault":
            # Its days are always past, and it does harm until they are excluded.
            why = ", and its wind reading explains that" if figures["in_anemometer"] else ""
            return (
                f"On these days of the reference period, power for the same wind was "
                f"{_below(figures['loss'])} that of its other days{why}. The verdict does not learn from "
                "them. To keep them out of the curves and the energy account too, add this to the turbine "
                f"in farm.yaml: exclude: [{{start: {start_day}, end: {end_day}}}]"
            )
        case "below_fleet":
            why = "Its anemometer or its site may explain that."
            if "peak" in figures:
                peak, fleet_peak = figures["peak"], figures["fleet_peak"]
                why = f"Its power peaked at {peak:.0%} of rated, and theirs at {fleet_peak:.0%}."
            seen = (
                f"In the reference period its power curve gave {figures['loss']:.1%} less energy in the same "
                f"winds than those of the other turbines of its type. {why}"
            )
            advice = "The verdict takes it as healthy."
        case "slow_loss" if figures["in_anemometer"]:
            return (
                f"Power for the same wind reading fell to {_below(figures['loss'])} expectation. In the end "
                "the neighbours' power showed no loss, so its anemometer may have drifted."
            )
        case "slow_loss":
            seen = (
                f"Power {is_} about {_below(figures['loss'])} expectation, which "
                f"{'cost' if end_day else 'has so far cost'} {priced(figures['lost_mwh'], None)} "
                "outside incidents. "
            )
            if figures["has_neighbours"]:
                seen += "The neighbours' power bore it out."
            else:
                seen += "Without neighbours, the anemometer or the season may be to blame."
            advice = f"{WHAT_TO_CHECK['underperformance']} If it is meant, give the turbine a new reference."
        case "gain":
            seen = f"Power {is_} {_below(-figures['gain'])} expectation, as after an upgrade or a repair."
            advice = (
                "While that lasts the turbine is no yardstick for its neighbours. If it is here to stay, "
                "add a period to its new_references in farm.yaml, so that losing the gain raises an alarm."
            )
        case "new_sensor":
            seen = (
                f"The wind reading stepped to about {_below(figures['wind_deficit'])} what the "
                "neighbours' readings implied, as after a new anemometer or transfer function."
            )
            advice = "It is corrected for, and monitoring goes on."
        case "clock_offset":
            lag = figures["lag_hours"]
            hours = f"{abs(lag)} hours" if abs(lag) > 1 else "an hour"
            seen = (
                f"Its clock {is_} about {hours} {'ahead of' if lag > 0 else 'behind'} its neighbours', "
                "going by when the same gusts appeared."
            )
            advice = (
                "Check the clock and the time zone of its exports: until they agree, every comparison with "
                "the neighbours is blurred."
            )
        case "direction_offset" if figures["has_one_neighbour"]:
            apart = abs(2 * figures["offset_deg"])
            seen = f"Its wind direction and its only neighbour's moved about {apart:.0f}° apart."
            advice = "Neither is used until they agree again. Check the north marks of both nacelles."
        case "direction_offset":
            offset = f"{figures['offset_deg']:+.0f}°"
            seen = f"Its wind direction {reads} about {offset} from where it stood against its neighbours'."
            advice = "The verdict corrects for that, and sector modes do not. Check the nacelle's north mark."
        case "temperature_sensor":
            error = f"{abs(figures['error_k']):.0f} °C {'above' if figures['error_k'] > 0 else 'below'}"
            seen = f"Its thermometer {reads} about {error} its neighbours'."
            advice = "The verdict uses their temperature, and the posteriors do not. Check the sensor."
        case "wrong_rating":
            peak, rated = figures["peak_kw"], figures["rated_kw"]
            made = f"up to {peak:,.0f} kW" if peak > rated else f"at most {peak:,.0f} kW in full wind"
            seen = f"It made {made}, against a rated power of {rated:,.0f} kW in the settings."
            advice = (
                "What it produced is counted, but its losses and its verdict cannot be trusted. "
                f"{'Set' if peak > rated else 'Unless it has always been capped, set'} its rated_power_kw "
                "under turbines in farm.yaml."
            )
        case "no_neighbours":
            seen = f"No other turbine's wind {is_} like its own, so it {is_} judged alone."
            advice = (
                "Small losses go unseen, and a wrong anemometer looks like a loss. That is right if it "
                "stands elsewhere. If not, check its clock and its anemometer."
            )
    return seen if end_day else f"{seen} {advice}"
