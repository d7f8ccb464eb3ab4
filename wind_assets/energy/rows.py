"""One turbine's rows, as the energy account needs them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.scada.operating_states import CURTAILED, DERATED, MODE, NORMAL, OPERATING_STATES

_STATE_NAMES = pa.array(OPERATING_STATES, pa.large_string())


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


def account_rows(cleaned: pd.DataFrame, alarms: pd.DataFrame, rated_power_kw: float) -> AccountRows:
    """From a turbine's rows of `cleaned_bins`, and those of `daily_alarms` for the same days."""
    times, in_alarm = cleaned["timestamp"].to_numpy(), alarms["alarm"].to_numpy(bool)
    faulty = np.zeros(len(times), dtype=bool)
    if in_alarm.any():
        losing = in_alarm & (alarms["cause"] != "anemometer").to_numpy()
        faulty = np.isin(times.astype("datetime64[D]"), alarms["day"].to_numpy("datetime64[D]")[losing])
    return AccountRows(
        times=times,
        hours=cleaned["period_minutes"].to_numpy() / 60,
        wind_ms=cleaned["wind_normalised_ms"].to_numpy(),
        power=np.where(
            cleaned["has_power"].to_numpy(bool), cleaned["power_kw"].to_numpy() / rated_power_kw, np.nan
        ),
        state=pc.index_in(pa.array(cleaned["operating_state"]), _STATE_NAMES).to_numpy().astype(np.int64),
        kept=cleaned["reject_reason"].isna().to_numpy(),
        faulty=faulty,
    )
