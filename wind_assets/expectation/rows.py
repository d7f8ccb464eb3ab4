"""A turbine's rows as arrays: those in which it ran, for the verdict, and all, for the energy account."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wind_assets.arrays import Bools, Floats, Ints, RowArrays, Times
from wind_assets.columns import Columns
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.scada.air import air_density
from wind_assets.scada.operating_states import CURTAILED, DERATED, MODE, NORMAL, OPERATING_STATES, UNKNOWN
from wind_assets.scada.runs import Memory, continues_day, latest
from wind_assets.scada.stops_and_caps import AT_CAP, TRICKLE
from wind_assets.scada.tuning import CLEANING

# --- The rows in which a turbine ran ---


@dataclass(frozen=True)
class RunningRows(RowArrays):
    """Rows in order of time. Wind is normalised, power is a share of rated, and a missing signal is NaN."""

    times: Times
    hours: Floats
    wind_ms: Floats
    power: Floats
    temperature_c: Floats
    direction_deg: Floats
    turbulence: Floats
    rejected: Bools
    """Whether cleaning rejected the row, as an outlier or for its pitch. Its loss counts all the same."""
    derated: Bools

    def between(self, first: date, last: date) -> "RunningRows":
        """The rows of these days, both included."""
        bounds = np.array([np.datetime64(first), np.datetime64(last) + 1], dtype=self.times.dtype)
        return self[slice(*np.searchsorted(self.times, bounds))]

    @property
    def days(self) -> Times:
        return self.times.astype("datetime64[D]")


@dataclass(frozen=True)
class Corrections:
    """One turbine's offsets from `sensor_checks`, for consecutive days."""

    days: Times
    direction_deg: Floats
    temperature_k: Floats

    @classmethod
    def of(cls, checks: Columns, turbine: str) -> "Corrections":
        chosen = checks.texts("turbine").equal(turbine)
        names = "day", "direction_offset_deg", "temperature_offset_k"
        return cls(*(checks[name][chosen] for name in names))

    def direction(self, times: Times, recorded_deg: Floats) -> Floats:
        """Corrected direction from 0° to 360°; NaN where it cannot be used."""
        usable = np.where(np.abs(recorded_deg) <= CLEANING.highest_direction_deg, recorded_deg, np.nan)
        corrected = np.round(usable - self.direction_deg[self._day(times)], 6)
        # The operator % is ten times slower on floats.
        return corrected - 360 * np.floor(corrected / 360)

    def temperature_error(self, times: Times) -> Floats:
        """Kelvins by which the thermometer read too high."""
        return self.temperature_k[self._day(times)]

    def _day(self, times: Times) -> Ints:
        return np.searchsorted(self.days, times.astype("datetime64[D]"))


def running_rows(
    raw: Columns, cleaned: Columns, rated_power_kw: float, corrections: Corrections
) -> RunningRows:
    """The `normal` and `derated` rows among one turbine's `raw_scada` and `cleaned_bins`.

    A row beside a stop is left out, because the stop took a part of it and the account books it there.
    """
    state, reason = cleaned.texts("operating_state"), cleaned.texts("reject_reason")
    derated, stands = state.equal("derated"), ~state.equal("unknown") & ~state.equal("normal")
    stands &= cleaned["power_kw"] <= TRICKLE * rated_power_kw
    kept = (derated | state.equal("normal")) & ~reason.equal("excluded")
    kept[1:] &= ~stands[:-1]
    kept[:-1] &= ~(stands[1:] & continues_day(cleaned["timestamp"])[:-1])
    limit_kw = raw["power_limit_kw"]
    if np.isfinite(limit_kw).any():
        kept &= ~_within_reach_of_limit(cleaned, limit_kw, rated_power_kw)
    times, recorded_c = cleaned["timestamp"][kept], cleaned["temperature_c"][kept]
    temperature_c = recorded_c - corrections.temperature_error(times)
    wind_ms = cleaned["wind_normalised_ms"][kept]
    if corrections.temperature_k.any():
        density_ratio = air_density(temperature_c, 0) / air_density(recorded_c, 0)
        wind_ms = wind_ms * np.nan_to_num(density_ratio, nan=1) ** (1 / 3)
    turbulence = raw["wind_speed_std_ms"][kept] / np.maximum(raw["wind_speed_ms"][kept], 1.0)
    is_plausible = (turbulence > 0) & (turbulence < EXPECTATION.max_turbulence_intensity)
    return RunningRows(
        times=times,
        hours=cleaned["period_minutes"][kept] / 60,
        wind_ms=wind_ms,
        power=cleaned["power_kw"][kept] / rated_power_kw,
        temperature_c=temperature_c,
        direction_deg=corrections.direction(times, raw["wind_direction_deg"][kept]),
        turbulence=np.where(is_plausible, turbulence, np.nan),
        rejected=~reason.missing[kept],
        derated=derated[kept],
    )


def _within_reach_of_limit(cleaned: Columns, limit_kw: Floats, rated_power_kw: float) -> Bools:
    """Mask of the rows under a commanded limit, in wind in which it curtailed the turbine that day.

    The good ones among them reached the limit and count as curtailed, so the rest would look like a loss.
    A low limit that stays at the level at which it last bound, among these rows, takes all wind with it: what
    is left are the times at which this turbine happened to have less wind than its neighbours.
    """
    wind_ms, running = cleaned["wind_normalised_ms"], limit_kw > TRICKLE * rated_power_kw
    curtailed = cleaned.texts("operating_state").equal("curtailed") & running & np.isfinite(wind_ms)
    curtailed &= np.abs(cleaned["power_kw"] - limit_kw) < 2 * AT_CAP * rated_power_kw
    days, day = np.unique(cleaned["timestamp"].astype("datetime64[D]"), return_inverse=True)
    lightest_ms, highest_kw = np.full(len(days), np.inf), np.zeros(len(days))
    np.minimum.at(lightest_ms, day[curtailed], wind_ms[curtailed])
    np.maximum.at(highest_kw, day[curtailed], limit_kw[curtailed])
    bound_kw = highest_kw[np.maximum(latest(highest_kw > 0), 0)]
    unchanged = np.abs(limit_kw - bound_kw[day]) < EXPECTATION.power_limit_tolerance * rated_power_kw
    unchanged &= running & (limit_kw < EXPECTATION.low_power_limit * rated_power_kw)
    within: Bools = unchanged | ((limit_kw <= highest_kw[day]) & (wind_ms >= lightest_ms[day]))
    return within


# --- All rows, for the account ---


@dataclass(frozen=True)
class AccountRows(RowArrays):
    """Rows in order of time. Wind is normalised, and power is a share of rated, or NaN if implausible."""

    times: Times
    hours: Floats
    wind_ms: Floats
    power: Floats
    state: Ints
    """Position in `OPERATING_STATES`."""
    kept: Bools
    """Whether the row has no `reject_reason`, so that the curves were fitted to it."""
    faulty: Bools
    """Whether the day's verdict is that the turbine is losing power."""

    @property
    def ends(self) -> Times:
        return self.times + np.rint(60 * self.hours).astype("timedelta64[m]")

    @property
    def healthy(self) -> Bools:
        """Mask of the rows that show what the turbine can do."""
        return (self.state == NORMAL) & self.kept & ~self.faulty

    @property
    def held(self) -> Bools:
        """Mask of the rows under a cap of any kind."""
        return (self.state == CURTAILED) | (self.state == MODE) | (self.state == DERATED)


def account_rows(cleaned: Columns, losing_days: Times, rated_power_kw: float) -> AccountRows:
    """A turbine's rows of `cleaned_bins`, given the days on which the verdict says it loses power."""
    times, state = cleaned["timestamp"], cleaned.texts("operating_state")
    return AccountRows(
        times=times,
        hours=cleaned["period_minutes"] / 60,
        wind_ms=cleaned["wind_normalised_ms"],
        power=np.where(cleaned["has_power"], cleaned["power_kw"] / rated_power_kw, np.nan),
        state=state.translated([OPERATING_STATES.index(name) for name in state.names], UNKNOWN),
        kept=cleaned.missing("reject_reason"),
        faulty=np.isin(times.astype("datetime64[D]"), losing_days),
    )


def with_absent_rows(rows: AccountRows, until: np.datetime64, memory: Memory) -> tuple[AccountRows, Bools]:
    """The rows with the gaps before `until` filled by empty ones, and a mask of the real ones.

    An absent row is as long as the last real one. `memory` carries both from one month to the next.
    """
    if "rows_end" not in memory and not len(rows.times):
        return rows, np.zeros(0, bool)
    ends = np.append(memory["rows_end"] if "rows_end" in memory else rows.times[0], rows.ends)
    hours = np.append(memory.get("row_hours", 1.0), rows.hours)
    steps = np.rint(60 * hours).astype("timedelta64[m]")
    # The last absent row may reach beyond `until`, as a real one may.
    stops = np.append(rows.times, until + steps[-1] - np.timedelta64(1, "us"))
    counts = np.maximum((stops - ends) // steps, 0)
    memory["rows_end"], memory["row_hours"] = ends[-1] + counts[-1] * steps[-1], float(hours[-1])
    if not counts.any():
        return rows, np.ones(len(rows.times), bool)
    gap = np.repeat(np.arange(len(counts)), counts)
    absent = {
        "times": ends[gap] + (np.arange(len(gap)) - (np.cumsum(counts) - counts)[gap]) * steps[gap],
        "hours": hours[gap],
        "wind_ms": np.nan,
        "power": np.nan,
        "state": UNKNOWN,
        "kept": False,
        "faulty": False,
    }
    whole = AccountRows(**{name: np.insert(values, gap, absent[name]) for name, values in vars(rows).items()})
    return whole, np.insert(np.ones(len(rows.times), bool), gap, False)


def with_absent_values(values: NDArray[Any], present: Bools, absent: Any) -> NDArray[Any]:
    """The real rows' values, with `absent` in every absent row."""
    whole = np.full(len(present), absent)
    whole[present] = values
    return whole


def is_losing(verdicts: Columns) -> Bools:
    """Mask of the rows of `daily_alarms` or `farm_comparison` whose alarm is for a loss of power."""
    cause = verdicts.texts("cause")
    return ~cause.missing & ~cause.equal("anemometer")
