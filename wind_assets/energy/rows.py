"""One turbine's rows, as the energy account needs them."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.columns import Columns
from wind_assets.scada.operating_states import CURTAILED, DERATED, MODE, NORMAL, OPERATING_STATES, UNKNOWN


@dataclass(frozen=True)
class AccountRows:
    """In order of time. Power is in units of rated, and NaN where there is none to believe."""

    times: Times
    hours: Floats
    wind_ms: Floats
    """Normalised for air density."""
    power: Floats
    state: Ints
    """Positions in `OPERATING_STATES`."""
    kept: Bools
    """The row has no `reject_reason`, so the curves were fitted to it."""
    faulty: Bools
    """The day's verdict is that the turbine is losing power."""

    def part(self, chosen: Bools | slice) -> "AccountRows":
        return AccountRows(*(values[chosen] for values in vars(self).values()))

    @property
    def healthy(self) -> Bools:
        """Rows that show what the turbine can do."""
        return (self.state == NORMAL) & self.kept & ~self.faulty

    @property
    def held(self) -> Bools:
        """Rows under a cap of any kind."""
        return (self.state == CURTAILED) | (self.state == MODE) | (self.state == DERATED)


def account_rows(cleaned: Columns, alarms: Columns, rated_power_kw: float) -> AccountRows:
    """From a turbine's rows of `cleaned_bins`, and those of `daily_alarms` for the same days."""
    times, in_alarm = cleaned["timestamp"], alarms["alarm"]
    state, faulty = cleaned.texts("operating_state"), np.zeros(len(times), dtype=bool)
    if in_alarm.any():
        losing = in_alarm & ~alarms.texts("cause").equal("anemometer")
        faulty = np.isin(times.astype("datetime64[D]"), alarms["day"][losing])
    return AccountRows(
        times=times,
        hours=cleaned["period_minutes"] / 60,
        wind_ms=cleaned["wind_normalised_ms"],
        power=np.where(cleaned["has_power"], cleaned["power_kw"] / rated_power_kw, np.nan),
        state=state.translated([OPERATING_STATES.index(name) for name in state.names], UNKNOWN),
        kept=cleaned.texts("reject_reason").missing,
        faulty=faulty,
    )
