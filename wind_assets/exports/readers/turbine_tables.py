"""The static table of a farm's turbines: their other names, rated power, hub height and elevation."""

import numpy as np

from wind_assets.exports.cache.index import Machine
from wind_assets.exports.cells.names import as_text, tidy
from wind_assets.exports.cells.numbers import decimal_marks, numbers
from wind_assets.exports.readers.job import Job

_FIGURES = {"rated_power": "rated_power_kw", "hub_height": "hub_height_m", "elevation": "elevation_m"}
_FACTORS = {"MW": 1e3, "W": 1e-3, "ft": 0.3048}


def read_turbine_table(job: Job, columns: dict[str, int]) -> None:
    """Add a `Machine` to the record for each row. `columns` has the roles of `TURBINE_TABLE`."""
    header, settings, record, faults = job.header, job.settings, job.record, job.faults
    figures = {at: _FIGURES[role] for role, at in columns.items() if role in _FIGURES}
    for batch in header.batches(list(columns.values()), faults):
        text = {role: list(map(tidy, as_text(batch.columns[at]).to_pylist())) for role, at in columns.items()}
        heights = {at for at, figure in figures.items() if figure == "hub_height_m"}
        marks = decimal_marks({at: batch.columns[at] for at in figures}, heights, settings.decimal)
        values = {}
        for at, figure in figures.items():
            found, unreadable = numbers(batch.columns[at], marks[at])
            if len(bad := np.flatnonzero(unreadable)):
                faults.cells.add(len(bad), batch.lines[bad[0]], batch.columns[at][bad[0]].as_py())
            values[figure] = np.round(found * _FACTORS.get(header.headings[at].unit or "", 1), 6)
        for row, name in enumerate(text["name"]):
            if name:
                known = {figure: float(own[row]) for figure, own in values.items() if not np.isnan(own[row])}
                aliases = [text["alias"][row]] if "alias" in text and text["alias"][row] else []
                record.machines.append(
                    Machine(name, aliases, text["farm"][row] if "farm" in text else None, **known)
                )
