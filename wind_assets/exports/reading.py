"""Reading one file of `scada/` into the cache."""

from pathlib import Path

import pandas as pd

from wind_assets.exports.findings import Problem
from wind_assets.exports.index import TableRecord
from wind_assets.exports.merging import best_of_each_stamp
from wind_assets.exports.pieces import piece_writer
from wind_assets.exports.rows import SIGNALS, blank_rows
from wind_assets.exports.workplace import Workplace
from wind_assets.farm.input_settings import InputSettings


def read_file(path: Path, name: str, settings: InputSettings, place: Workplace) -> list[TableRecord]:
    record = TableRecord(name)
    try:
        frame = (
            pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, dtype={"turbine": str})
        )
        rows = blank_rows(len(frame))
        stamps = pd.to_datetime(frame["timestamp"], utc=True, format="ISO8601").dt.tz_localize(None)
        rows["time"] = stamps.to_numpy("datetime64[us]").astype("int64")
        for signal in SIGNALS:
            if signal in frame:
                rows[signal] = frame[signal]
        groups = frame.groupby("turbine").indices
    except (ValueError, KeyError, OSError) as error:
        return [TableRecord(name, problem=Problem(name, None, f"not in the plain format ({error})."))]
    with piece_writer(record, place) as writer:
        for turbine, positions in groups.items():
            own = rows.take(positions)
            writer.add_rows(str(turbine), own.take(best_of_each_stamp(own)))
    return [record]
