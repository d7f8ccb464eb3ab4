"""The energy account over a period: from the potential down to what was produced.

The pages' `account.js` adds up the same lines for any period that the reader chooses.
"""

from datetime import date, timedelta

from wind_assets.files import sql
from wind_assets.present.records import Record
from wind_assets.storage.warehouse import Connection, records

LOSSES = {
    "stopped_mwh": ("Stopped", "Standing still in wind, and not on command."),
    "derated_mwh": ("Derated", "Held at a cap that nobody is known to have ordered."),
    "incident_mwh": ("Underperformance", "The incidents' lost energy, less what is counted as derated."),
    "commanded_mwh": ("Curtailed on command", "Held down or stopped by a logged or exported limit."),
    "mode_mwh": ("Operating modes", "Noise modes and sector management."),
    "storm_mwh": ("Storm cut-out", "Out of operation in too much wind."),
    "other_mwh": ("Other shortfall", "Small losses and the estimate's own error; it can be a gain."),
}
"""The lines between potential and produced energy: their labels and meanings."""

_PERIOD_DAYS = {"last_30_days": 30, "last_12_months": 365}


def read_account(connection: Connection) -> dict[str, Record]:
    """The farm's account for `last_30_days`, `last_12_months` and `all`; empty before there is one."""
    ((first, last),) = connection.execute("SELECT min(day), max(day) FROM daily_energy").fetchall()
    if last is None:
        return {}
    starts: dict[str, date] = {
        name: max(first, last - timedelta(days - 1)) for name, days in _PERIOD_DAYS.items()
    }
    starts["all"] = first
    connection.execute(f"CREATE OR REPLACE TEMP VIEW incident_shares AS {sql('report/incident_shares')}")
    rows = {row["first_day"]: row for row in records(connection, "report/account", starts=[*starts.values()])}
    return {name: rows[start] for name, start in starts.items()}
