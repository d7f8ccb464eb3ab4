"""Production of the rows without a power reading, from an energy counter that agrees with the other rows.

Energy is in hours at rated power. The counter's form and unit are not taken from its heading: each day's
power rows show them. No rule looks further ahead than the end of a row's UTC day, or at an allocation.
"""

from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.expectation.rows import AccountRows
from wind_assets.farm.commercial import COUNTER_AGREEMENT
from wind_assets.scada.runs import Memory, day_numbers, preceding, previous
from wind_assets.scada.tuning import CLEANING

_ENOUGH_ENERGY = 2.0
"""Production from which a day can check the counter. A calmer day keeps the result of the day before."""
_MOST_SCATTER = 0.5
_RESOLUTION = 0.25
"""Energy by which a coarse counter may rise faster than the turbine can produce."""
_DECADES = 6
"""Largest power of ten between the counter's unit and kWh."""


class Counted(NamedTuple):
    energy: Floats
    """Production that each row gains from the counter."""
    ratio: Floats
    """Each row's day by the counter over that by the power; 0 if they are unrelated, and NaN if unchecked."""


class _Steps(NamedTuple):
    """The counter's steps, if it has a certain form. Each covers one row or several."""

    counted: Floats
    """In the counter's own unit, over rated power."""
    made: Floats
    """Energy of its rows that have a power reading."""
    blank_hours: Floats
    """Hours of the others, by which the rest is shared out."""
    hours: Floats
    day: Ints
    """Day on which it is read."""
    of_row: Ints
    """Each row's step; beyond the last step for a row that none covers."""
    reading: Floats | None = None
    """A running counter's reading at the step's end."""

    def scaled(self, scale: Floats) -> Floats:
        """Energy by each day's scale, and NaN where the counter was reset, wrapped or jumped."""
        energy = self.counted * scale[self.day]
        return np.where(_is_possible(energy, self.hours), energy, np.nan)


def _is_possible(energy: Floats, hours: Floats) -> Bools:
    most = CLEANING.highest_power * hours + _RESOLUTION
    return (energy >= CLEANING.lowest_power * hours) & (energy <= most)


def from_counter(
    rows: AccountRows, readings: Floats, stopped_share: Floats, months: Times, memory: Memory
) -> Counted:
    """What the counter adds to a turbine's rows, and how well it agrees with them.

    A gap's energy is known only when the counter is read again. So the part of earlier days goes to the first
    row of that day, and the part of an earlier month is left out.

    Parameters
    ----------
    rows : The rows of one UTC month, with the absent ones.
    readings : Each row's `energy_kwh` over rated power in kW, or NaN.
    stopped_share : Share of each row in a logged stop, which takes next to nothing of a gap's energy.
    months : Each row's local month.
    memory : State of the month before, which is updated.
    """
    gained, day = np.zeros(len(readings)), day_numbers(rows.times)
    # Loggers write 0, or a negative number, for a missing reading.
    readings = np.where(readings > 0, readings, np.nan)
    if np.isnan(readings).all() and "counter_reading" not in memory:
        return Counted(gained, np.full(len(readings), np.nan))
    # A logger that holds a row holds the counter too.
    is_new = np.isfinite(readings) & (readings != previous(readings, memory, "counter_reading"))
    made = np.nan_to_num(rows.power) * rows.hours
    blank_hours = np.isnan(rows.power) * rows.hours * np.maximum(1 - stopped_share, 1e-3)
    amounts, each = np.array([made, blank_hours, rows.hours]), np.arange(len(readings))
    per_period = np.where(is_new | (blank_hours == 0), readings, np.nan)
    forms = [
        _running(readings, is_new, amounts, day, memory, at_start=False),
        _running(readings, is_new, amounts, day, memory, at_start=True),
        _Steps(per_period, made, blank_hours, rows.hours, day, each),
    ]
    comparable = np.bincount(day, made * np.isfinite(readings)).astype(float)
    ratio, form, scale = _daily_check(forms, comparable, memory)

    for number, steps in enumerate(forms):
        if steps.reading is not None:
            steps = _corrected(steps, steps.reading, scale[steps.day], memory, f"counter_{number}")
        missing = np.fmax(steps.scaled(scale) - steps.made, 0) * (form[steps.day] == number)
        at = np.flatnonzero((blank_hours > 0) & (steps.of_row < len(steps.day)))
        step = steps.of_row[at]
        booked_at = np.maximum(at, np.searchsorted(day, steps.day[step]))
        shares = blank_hours[at] / steps.blank_hours[step] * (months[at] == months[booked_at])
        np.add.at(gained, booked_at, missing[step] * shares)
    return Counted(gained, ratio[day])


def _running(
    readings: Floats, is_new: Bools, amounts: Floats, day: Ints, memory: Memory, at_start: bool
) -> _Steps:
    """Steps of a running counter that is read at the start, or at the end, of each period."""
    name, at = f"counter_at_{'start' if at_start else 'end'}", np.flatnonzero(is_new)
    so_far = np.cumsum(np.column_stack([np.zeros(len(amounts)), amounts]), axis=1)
    read = np.vstack([readings[at], so_far[:, at + (not at_start)]])
    read = np.column_stack([memory.get(name, [np.nan, 0.0, 0.0, 0.0]), read])
    memory[name] = read[:, -1] - np.append(0, so_far[:, -1])
    counted, made, blank_hours, hours = np.diff(read)
    of_row = np.searchsorted(at - at_start, np.arange(len(readings)))
    return _Steps(counted, made, blank_hours, hours, day[at], of_row, readings[at])


def _corrected(steps: _Steps, reading: Floats, scale: Floats, memory: Memory, name: str) -> _Steps:
    """A running counter's steps without the readings whose step to a neighbour is impossible.

    After a fall, a step is measured from the neighbour, which is right for a stray reading and too little for
    a lasting fall. A rise or a reset voids the step, since a lasting jump would be booked as production.
    """
    resets = reading < -steps.counted
    counted = _adjacent(np.where(resets, np.inf, np.nan_to_num(steps.counted)), steps.day, memory, name)
    made = _adjacent(steps.made, steps.day, memory, f"{name}_made")
    hours = _adjacent(steps.hours, steps.day, memory, f"{name}_hours")
    energy = counted * scale
    # Two impossible steps that cancel show that the stray reading is the neighbour's.
    wrong = np.logical_and.accumulate(~_is_possible(energy, hours))
    energy, made, hours = (np.sum(values, axis=0, where=wrong) for values in (energy, made, hours))
    error = np.select([_is_possible(energy, hours), energy < 0], [0.0, energy - made], np.nan).sum(axis=0)
    # Only a reading that could have been counted from 0 within the step can hide a reset.
    hides_reset = _passes_reset_time(steps.hours, resets, memory, name)
    hides_reset &= _is_possible(reading * scale, steps.hours)
    return steps._replace(counted=np.where(hides_reset, np.nan, steps.counted + error / scale))


def _adjacent(values: Floats, day: Ints, memory: Memory, name: str) -> Floats:
    """The values one and two steps away, as distance × (before, after) × steps; 0 on a later day."""
    before = preceding(values, 2, 0.0, memory, name).T[::-1]
    later = np.arange(len(values)) + np.array([[1], [2]])
    after = np.where(np.append(day, [-1, -1])[later] == day, np.append(values, [0, 0])[later], 0)
    return np.stack([before, after], axis=1)


def _passes_reset_time(hours: Floats, resets: Bools, memory: Memory, name: str) -> Bools:
    """Mask of the steps that may include the time of day of the last reset, on a later day."""
    clock = np.append(0, np.cumsum(hours))
    start, end = clock[:-1], clock[1:]
    seen = np.column_stack([memory.get(f"{name}_reset", [np.nan, np.nan]), [start[resets], end[resets]]])
    memory[f"{name}_reset"] = seen[:, -1] - clock[-1]
    earliest, latest = seen[:, np.cumsum(resets)]
    # Rounded, since sums of hours are inexact and a step may only touch that time.
    days = np.floor(np.round(start - latest, 3) / 24) + 1
    return np.asarray(np.round(end - earliest, 3) > 24 * days)


def _daily_check(forms: list[_Steps], made: Floats, memory: Memory) -> tuple[Floats, Floats, Floats]:
    """Each day's ratio, and the position and the scale of the form that is trusted on it, or NaN.

    `made` is each day's production in the rows that have both readings.
    """
    fits = np.array([_fit(steps, made) for steps in forms])
    best = fits[:, 0].argmin(axis=0)
    scatter, ratio, scale = fits[best, :, np.arange(len(made))].T
    checked = made >= _ENOUGH_ENERGY
    ratio = np.where(checked, np.where(scatter <= _MOST_SCATTER, ratio, 0), np.nan)
    trusted = np.where(np.abs(ratio - 1) <= COUNTER_AGREEMENT, [best, scale], np.nan)[:, checked]
    trusted = np.column_stack([memory.get("counter_trusted", [np.nan, np.nan]), trusted])
    memory["counter_trusted"] = trusted[:, -1].copy()
    form, scale = trusted[:, np.cumsum(checked)]
    return ratio, form, scale


def _fit(steps: _Steps, made: Floats) -> tuple[Floats, Floats, Floats]:
    """Each day's relative scatter, ratio and power of ten, from the steps whose rows all have power."""
    whole, days, choices = steps.blank_hours == 0, len(made), 2 * _DECADES + 1
    votes = whole & (steps.counted > 0) & (steps.made > 0)
    decade = np.rint(np.log10(steps.made[votes] / steps.counted[votes])).clip(-_DECADES, _DECADES)
    cell = steps.day[votes] * choices + decade.astype(np.int64) + _DECADES
    weights = np.bincount(cell, steps.made[votes], days * choices).reshape(days, choices)
    scale = 10.0 ** (weights.argmax(axis=1) - _DECADES)

    counted = steps.scaled(scale)
    used = whole & np.isfinite(counted)
    day, counted, by_power = steps.day[used], counted[used], steps.made[used]
    counter_sum, power_sum = (np.bincount(day, values, days).clip(min=1e-9) for values in (counted, by_power))
    ratio = counter_sum / power_sum
    scatter = np.bincount(day, np.abs(counted - ratio[day] * by_power), days) / counter_sum
    return np.where((power_sum >= made / 2) & weights.any(axis=1), scatter, np.inf), ratio, scale
