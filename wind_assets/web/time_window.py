"""The stretch of time that the timeline draws: its scale, its ticks, and the windows beside it."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo

from wind_assets.farm.times import local_midnight, local_time, utc_times, write_time
from wind_assets.months import month_of, next_month, previous_month
from wind_assets.wording import terms

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
LONGEST_WINDOW = 367 * _DAY
_TICK_HOURS = (1 / 6, 0.5, 1, 2, 3, 6, 12, 24, 48, 120, 240)
_MOST_TICKS = 8


@dataclass(frozen=True)
class TimeWindow:
    """The time that is drawn, UTC."""

    start: datetime
    end: datetime
    zone: tzinfo

    def percent(self, time: datetime) -> float:
        return round(100 * min(max((time - self.start) / (self.end - self.start), 0), 1), 3)

    @property
    def days(self) -> tuple[date, date]:
        first, last = (local_time(time, self.zone) for time in (self.start, self.end - timedelta.resolution))
        return first.date(), last.date()

    @property
    def query(self) -> dict[str, str]:
        def written(time: datetime) -> str:
            day = local_time(time, self.zone).date()
            return str(day) if time == local_midnight(day, self.zone) else write_time(time, self.zone)

        return {"from": written(self.start), "to": written(self.end)}

    def moved(self, steps: int) -> "TimeWindow":
        """The next window or the one before. A calendar month stays one."""
        first, length = self.days[0], self.end - self.start
        if self == month_window(first, self.zone):
            return month_window(next_month(first) if steps > 0 else previous_month(first), self.zone)
        return TimeWindow(self.start + steps * length, self.end + steps * length, self.zone)

    def zoomed(self, factor: float) -> "TimeWindow":
        length = min(max((self.end - self.start) * factor, _HOUR), LONGEST_WINDOW)
        start = (self.start + (self.end - self.start - length) / 2).replace(second=0, microsecond=0)
        return TimeWindow(start, (start + length).replace(second=0, microsecond=0), self.zone)

    @property
    def ticks(self) -> list[tuple[datetime, str]]:
        """Round times on the farm's clock, with their labels."""
        first, last = self.days
        hours = next((h for h in _TICK_HOURS if self.end - self.start <= _MOST_TICKS * h * _HOUR), 0)
        midnight, step = datetime(first.year, first.month, first.day), (hours or 24) * _HOUR
        clock = [midnight + number * step for number in range((last - first + _DAY) // step + 1)]
        times = {utc for wall in clock if hours or wall.day == 1 for utc in utc_times(wall, self.zone)}
        shown = {time: local_time(time, self.zone) for time in sorted(times) if self.start <= time < self.end}
        return [
            (time, f"{wall:%H:%M}" if wall.hour or wall.minute else terms.day(wall).rpartition(" ")[0])
            for time, wall in shown.items()
        ]


def month_window(day: date, zone: tzinfo) -> TimeWindow:
    first = month_of(day)
    return TimeWindow(local_midnight(first, zone), local_midnight(next_month(first), zone), zone)


def window_around(start: datetime, end: datetime, zone: tzinfo) -> TimeWindow:
    margin = max(end - start, 4 * _HOUR)
    return TimeWindow(whole_hour(start - margin), whole_hour(end + margin), zone).zoomed(1)


def whole_hour(time: datetime) -> datetime:
    return time.replace(minute=0, second=0, microsecond=0)
