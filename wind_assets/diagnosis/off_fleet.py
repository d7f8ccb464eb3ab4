"""The finding `off_fleet` says that a turbine is set or behaves otherwise than the others of its type.

It needs no healthy reference, so it finds what was wrong from the first day. It is decided at each month's
end, from that month and earlier ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median

from wind_assets.diagnosis.fleet_months import LIMIT, FleetMonth
from wind_assets.diagnosis.tuning import FLEET
from wind_assets.months import month_end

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


@dataclass(frozen=True)
class Difference:
    """One signal of one turbine has differed from the fleet's for some months."""

    turbine: str
    signal: str
    size: float
    """The size is the median gap of the last twelve of those months, in the unit of the signal's limit."""
    start_day: date
    end_day: date | None
    found_day: date
    from_the_first: bool
    """The signal differed in the first month in which it could be judged."""

    @property
    def what(self) -> str:
        """Say what differs and by how much, without a full stop."""
        size, is_more = abs(self.size), self.size > 0
        return {
            "pitch": f"Its blades stand {size:.1f}° further {'out' if is_more else 'in'} at part load",
            "rotor_speed": f"Its rotor turns {size:.1f}% {'faster' if is_more else 'slower'} at equal power",
            "vane": f"Its vane reads {size:.1f}° {'more' if is_more else 'less'} on average",
            "top_power": f"Its highest power is {size:.1f}% of rated lower",
            "start_wind": f"The wind at which it starts is {size:.1f} m/s higher",
        }[self.signal] + " than on the other turbines of its type"

    @property
    def message(self) -> str:
        """Say what differs, by how much, since when, and what to check."""
        since = f"{self.start_day:%Y-%m}"
        when = (
            f"ever since it could be compared, in {since}" if self.from_the_first else f"from about {since}"
        )
        return f"{self.what}, {when}. {_CHECKS[self.signal]}"


def differences(months: Sequence[FleetMonth], turbine: str, first_day: date) -> list[Difference]:
    """Return every spell in which a signal differed. `first_day` is that of the turbine's first row."""
    return [found for signal in LIMIT for found in _spells(months, turbine, signal, first_day)]


def _spells(months: Sequence[FleetMonth], turbine: str, signal: str, first_day: date) -> list[Difference]:
    gaps = {each.month: gap for each in months if (gap := each.turbines[turbine].gaps.get(signal))}
    spells: list[Difference] = []
    run: list[date] = []

    def close(end_day: date | None) -> None:
        if len(run) >= FLEET.least_months:
            spells.append(
                Difference(
                    turbine=turbine,
                    signal=signal,
                    size=median(gaps[month].size for month in run[-12:]),
                    start_day=max(run[0], first_day),
                    end_day=end_day,
                    found_day=month_end(run[FLEET.least_months - 1]),
                    from_the_first=run[0] == min(gaps),
                )
            )
        run.clear()

    for month, gap in gaps.items():
        if run:
            same_way = gap.size if gaps[run[0]].size > 0 else -gap.size
            is_found = len(run) >= FLEET.least_months
            if same_way < FLEET.back_in_line * LIMIT[signal] or not (gap.is_clear or is_found):
                close(month - timedelta(1))
        if run or gap.is_clear:
            run.append(month)
    close(None)
    return spells
