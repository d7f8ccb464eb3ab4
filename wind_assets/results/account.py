"""The energy account of a period leads from the potential energy down to what was produced.

The pages' `account.js` adds up the same lines for any period that the reader chooses.
"""

from dataclasses import dataclass
from datetime import date, timedelta

from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording import terms as wording

LOSSES = {
    "stopped_mwh": ("Stopped", "Standing still in wind, and not on command."),
    "derated_mwh": ("Derated", "Held at a cap that nobody is known to have ordered."),
    "incident_mwh": ("Underperformance", "The shortfall on the days of incidents."),
    "commanded_mwh": ("Curtailed on command", "Held down or stopped by a logged or exported limit."),
    "mode_mwh": ("Operating modes", "Noise modes and sector management."),
    "storm_mwh": ("Storm cut-out", "Out of operation in too much wind."),
    "other_mwh": ("Other shortfall", "Small losses and the estimate's own error; it can be a gain."),
}
"""Each line between potential and produced energy has a label and a meaning."""
ACCOUNT_LINES = {
    "potential_mwh": ("Potential", "What would have been made, healthy and left to run."),
    **LOSSES,
    "produced_mwh": ("Produced", "Less what was drawn while idle."),
}

_PERIOD_DAYS = {"last_30_days": 30, "last_12_months": 365}


ACCOUNT_NOTE = (
    "Underperformance and derated energy on an incident's days add up to its loss. Potential is an "
    "estimate, so the other shortfall can lie a per cent or two either side of 0."
)


MUCH_MISSING = 0.02
"""Where this share of the hours has no data, an availability comes with the range that they leave open."""


def availability_range(
    availability: float | None, known_hours: float, missing_hours: float
) -> tuple[float, float] | None:
    """Return the availability if every missing hour was a stop, and if none was; None if few are missing."""
    if availability is None or (missing := missing_hours / (known_hours + missing_hours)) < MUCH_MISSING:
        return None
    return availability * (1 - missing), availability * (1 - missing) + missing


@dataclass(frozen=True)
class Account:
    """These are the sums of `daily_energy` over all turbines and some days. Availabilities are fractions."""

    first_day: date
    last_day: date
    potential_mwh: float
    produced_mwh: float
    stopped_mwh: float
    curtailed_mwh: float
    derated_mwh: float
    storm_mwh: float
    shortfall_mwh: float
    mode_mwh: float
    incident_mwh: float
    commanded_mwh: float
    other_mwh: float
    data_hours: float
    stopped_hours: float
    no_data_hours: float
    time_availability: float | None
    energy_availability: float | None

    def mwh(self, line: str) -> float:
        """Return the energy of one of `ACCOUNT_LINES`."""
        return float(getattr(self, line))

    def share(self, line: str) -> float | None:
        """Return a line's fraction of the potential."""
        return self.mwh(line) / self.potential_mwh if self.potential_mwh > 0 else None

    @property
    def availability_sentence(self) -> str:
        ends = availability_range(self.time_availability, self.data_hours, self.no_data_hours)
        left_open = (
            f" They leave the availability by time open between {' and '.join(map(wording.share, ends))}."
            if ends
            else ""
        )
        return (
            f"Availability: {wording.share(self.time_availability)} by time, "
            f"{wording.share(self.energy_availability)} by production. "
            f"Without data, and in none of these figures: {self.no_data_hours:,.0f} turbine-hours.{left_open}"
        )


def read_account(connection: Connection) -> dict[str, Account]:
    """Return the farm's account for `last_30_days`, `last_12_months` and `all`; empty before there is one."""
    ((first, last),) = connection.execute("SELECT min(day), max(day) FROM daily_energy").fetchall()
    if last is None:
        return {}
    starts: dict[str, date] = {
        name: max(first, last - timedelta(days - 1)) for name, days in _PERIOD_DAYS.items()
    }
    starts["all"] = first
    rows = {row["first_day"]: row for row in records(connection, "report/account", starts=[*starts.values()])}
    return {name: Account(**rows[start]) for name, start in starts.items()}
