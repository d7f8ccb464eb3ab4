"""A period at the revenue meter and on the market. Hours are the clock's, and not turbine-hours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MeterBalance:
    """The meter against the turbines, in the time that both cover."""

    missing_hours: float
    """Time of the period without a reading. With any, `meter_mwh` is partial."""
    prorated_mwh: float
    """The part of `meter_mwh` from readings that reach beyond the period, shared out by time."""
    compared_hours: float
    turbines_missing_share: float
    """Share of the turbines' hours without data in the readings that are compared."""
    compared_meter_mwh: float
    compared_turbines_mwh: float
    electrical_loss_mwh: float | None
    electrical_loss_pct: float | None


@dataclass(frozen=True)
class Market:
    """The series of prices in a period."""

    captured_per_mwh: float | None
    """Revenue over energy, in the time that has both a price in the series and a reading."""
    mean_per_mwh: float | None
    """The time-weighted mean of that same time."""
    series_share: float | None
    """Share of the energy that lies in that time."""
    shaped_mwh: float
    """Energy of readings longer than an hour, which is spread over their hours like the turbines'."""
    fallback_hours: float
    """Time that the series lacks, and that takes `price.per_mwh`."""
    unpriced_hours: float
    """Time that the series lacks on a farm without that setting. It is in no sum of money."""
    avoided_mwh: float
    """Energy that stops and commands held back at negative prices."""
    saved: float
    """What the farm would have paid for exporting that energy."""
