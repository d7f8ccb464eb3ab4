"""A source that cannot be pulled is announced once, and so is its recovery."""

from wind_assets.alerts.outbox import Alert, Announcer
from wind_assets.sources.pulling import latest_pulls


def note_sources(announcer: Announcer) -> None:
    told = announcer.told("source")
    pulls = {pull.name: pull for pull in latest_pulls(announcer.folder, announcer.farm.sources)}
    for name in told.keys() - pulls.keys():
        announcer.forget("source", name)
    if back := [pull for name, pull in pulls.items() if name in told and pull.pulled_at and not pull.problem]:
        headline = (
            f"source {back[0].name} works again" if len(back) == 1 else f"{len(back)} sources work again"
        )
        facts = [{"recovered": "source", "source": pull.name} for pull in back]
        alert = Alert("recovered", headline, [pull.sentence() for pull in back], facts, page=None)
        announcer.post(alert, about=[told[pull.name].message for pull in back])
        for pull in back:
            announcer.forget("source", pull.name)
    if new := [pull for name, pull in pulls.items() if pull.problem and name not in told]:
        subject = f"source {new[0].name}" if len(new) == 1 else f"{len(new)} sources"
        paragraphs = [*(pull.sentence() for pull in new), "The results stand, but lack any newer data."]
        facts = [{"failed": "source", "source": pull.name, "reason": str(pull.problem)} for pull in new]
        message = announcer.post(
            Alert("failure", f"{subject} cannot be pulled", paragraphs, facts, page=None)
        )
        for pull in new:
            announcer.remember("source", pull.name, message)
