"""Following the announced stoppages, and saying when turbines run again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from wind_assets.alerts.announcer import Announcer
from wind_assets.alerts.topics.memory import Memory
from wind_assets.alerts.topics.stop_texts import ended_alert
from wind_assets.energy.attention import Stoppage

_WAIT_FOR_THE_OTHERS = timedelta(hours=6)
"""How long the first turbines to restart wait for the rest of their event, so as to share one message."""


@dataclass(frozen=True)
class ToldStop:
    """A turbine's last announced stoppage. It is kept once it is `over`, so that it is not told again."""

    message: int
    start: datetime
    seen: datetime
    """Until when it is known to have lasted."""
    over: bool = False

    def covers(self, stoppage: Stoppage) -> bool:
        """A correction can move a stoppage's times, so any overlap makes it the same one."""
        return stoppage.start <= self.seen and (stoppage.end or datetime.max) > self.start


def note_ends(
    announcer: Announcer,
    memory: Memory[ToldStop],
    kind: str,
    known: Sequence[Stoppage],
    newest: Mapping[str, datetime],
) -> None:
    """The turbines that were announced in one message are followed together."""
    for message in sorted({told.message for told in memory.values() if not told.over}):
        lasting: list[Stoppage] = []
        ended: dict[str, Stoppage | None] = {}
        for turbine, told in memory.items():
            if told.message != message or told.over:
                continue
            own = [each for each in known if each.turbine == turbine and told.covers(each)]
            current = max(own, key=lambda each: (each.end is None, each.wind_hours), default=None)
            if current and not current.end:
                lasting.append(current)
                memory[turbine] = replace(told, seen=max(told.seen, newest[turbine]))
            # Data that was taken away, perhaps to be replaced, says nothing about the turbine.
            elif current or newest.get(turbine, datetime.min) >= told.seen:
                ended[turbine] = current
        ends = [each.end for each in ended.values() if each and each.end]
        if not ended or (lasting and ends and max(newest.values()) - min(ends) < _WAIT_FOR_THE_OTHERS):
            continue
        announcer.post(ended_alert(kind, ended, lasting, announcer.farm.price), follows=message)
        for turbine, stoppage in ended.items():
            if stoppage and stoppage.end:
                memory[turbine] = ToldStop(message, stoppage.start, stoppage.end, over=True)
            else:
                del memory[turbine]
