"""What needs attention, in a few lines for each stop or event."""

from wind_assets.present import wording
from wind_assets.report.records import Record

_MOST_STOPS = 4


def attention_text(item: Record) -> str:
    return "\n".join(_event_lines(item) if item["kind"] == "incident" else _stop_lines(item))


def _stop_lines(item: Record) -> list[str]:
    sentences, revenue = item["sentences"], item["lost_revenue"]
    money = "" if revenue is None else wording.money(revenue, item["currency"])
    if len(sentences) == 1:
        return [*sentences, *([f"That is {money} so far."] if money else [])]
    worth = money and f", {money}"
    heading = (
        f"{wording.turbines(item['turbines'])}: {wording.matter(item).lower()} since "
        f"{item['start']:%Y-%m-%d %H:%M} UTC. Lost so far: {item['lost_energy_mwh']:,.1f} MWh{worth}."
    )
    more = [f"And {len(sentences) - _MOST_STOPS} more."] if len(sentences) > _MOST_STOPS else []
    return [heading, *sentences[:_MOST_STOPS], *more]


def _event_lines(event: Record) -> list[str]:
    members, diagnosis, repair = event["incidents"], event["diagnosis"], event["repair"]
    lines = [
        f"{wording.turbines(event['turbines'])}: {wording.cause(event).lower()} since about {event['onset']} "
        f"(first alarm {event['first_alarm']}).",
        _cost(event),
        f"{wording.speaking_of(event)}{event['evidence']}" if event["evidence"] else "",
        diagnosis["summary"] if diagnosis else "",
        repair["message"] if repair else "",
        event["advice"],
    ]
    names = [f"{each['incident_id']} ({each['state']})" for each in members if each["incident_id"]]
    if names:
        lines.append(f"{'Incident' if len(names) == 1 else 'One event of the incidents'} {', '.join(names)}.")
    notes = [entry for member in members for entry in member["journal"] if entry["note"]]
    if notes:
        lines.append(f"Latest note: {max(notes, key=lambda entry: entry['entry'])['note']}")
    return [line for line in lines if line]


def _cost(event: Record) -> str:
    if event["cause"] == "anemometer" and not event["lost_energy_mwh"]:
        return "No energy is counted as lost."
    if event["lost_energy_mwh"] is None:
        return ""
    cost = f"Loss {wording.number(event['loss_pct'], 1, '%')}, {event['lost_energy_mwh']:,.1f} MWh"
    if event["lost_energy_low_mwh"] is not None:
        cost += f" (90% interval {event['lost_energy_low_mwh']:,.1f} to {event['lost_energy_high_mwh']:,.1f})"
    if event["lost_revenue"] is not None:
        cost += f", {wording.money(event['lost_revenue'], event['currency'])}"
    return f"{cost}."
