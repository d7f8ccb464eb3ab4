"""An open event or stop that has grown several times costlier or wider is announced again, as `worse`."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass, replace

from wind_assets.alerts.outbox import Alert, Announcer
from wind_assets.farm.settings import Farm
from wind_assets.wording import terms as wording

_SEVERAL_TIMES = 3
_WIDER_TIMES, _WIDER_BY = 2, 2
_RATE_HOURS = 2.4
"""A day's loss must also grow by so many hours at rated power: the wind alone can treble a small one."""
_TOTAL_HOURS = 48
"""The whole loss must also grow by so many hours at rated power: any lasting fault's trebles in time."""


@dataclass(frozen=True)
class Size:
    turbines: int
    lost_mwh: float
    mwh_per_day: float


def costs_too_little(mwh_per_day: float | None, farm: Farm) -> bool:
    """Say whether a matter costs less than `alerts.min_mwh_per_day`. One of unknown cost never does."""
    return mwh_per_day is not None and max(mwh_per_day, 0) < farm.alerts.min_mwh_per_day


def note_size(
    announcer: Announcer, openings: Collection[int], size: Size, alert: Callable[[], Alert]
) -> None:
    """Queue `alert` as `worse` if a matter has outgrown the size at which it was last announced.

    `openings` are the ids of the messages that announced it.
    """
    sizes, subject = announcer.bookmark("sizes") or {}, str(max(openings))
    told = Size(**sizes[subject]) if subject in sizes else None
    growth = told and _growth(told, size, announcer.farm)
    if growth:
        first = alert()
        worse = replace(
            first, kind="worse", headline=f"worse: {first.headline}", paragraphs=[growth, *first.paragraphs]
        )
        announcer.post(worse, about=[max(openings)])
    if growth or not told:
        kept = {message: own for message, own in sizes.items() if announcer.is_open(int(message))}
        announcer.set_bookmark("sizes", kept | {subject: asdict(size)})


def _growth(told: Size, now: Size, farm: Farm) -> str | None:
    rated_mw, price = farm.turbine.rated_power_kw / 1000, farm.price
    changes: Sequence[tuple[bool, str]] = [
        (
            now.turbines >= max(_WIDER_TIMES * told.turbines, told.turbines + _WIDER_BY),
            f"it has spread from {wording.count(told.turbines, 'turbine')} to {now.turbines}",
        ),
        (
            now.mwh_per_day
            >= max(_SEVERAL_TIMES * told.mwh_per_day, told.mwh_per_day + _RATE_HOURS * rated_mw),
            f"a day's loss has grown from {wording.energy(told.mwh_per_day)} to "
            f"{wording.priced(now.mwh_per_day, price)}",
        ),
        (
            now.lost_mwh >= max(_SEVERAL_TIMES * told.lost_mwh, told.lost_mwh + _TOTAL_HOURS * rated_mw),
            f"its loss has grown from {wording.energy(told.lost_mwh)} to "
            f"{wording.priced(now.lost_mwh, price)}",
        ),
    ]
    said = [text for has_grown, text in changes if has_grown]
    return f"Since the last message, {' and '.join(said)}." if said else None
