"""The sentence on operating modes that `farm.yaml` does not declare."""

import pyarrow as pa

from wind_assets.scada.modes import RECOGNISED


def add_mode_text(days: pa.Table) -> pa.Table:
    """`daily_energy` with a sentence in `recognised_mode`, where partitions store one mode's name a line."""
    sentences = [names and _sentence(names.splitlines()) for names in days["recognised_mode"].to_pylist()]
    at = days.schema.get_field_index("recognised_mode")
    return days.set_column(at, days.field(at), pa.array(sentences, days.field(at).type))


def _sentence(names: list[str]) -> str:
    habits = ", and ".join(name.removeprefix(RECOGNISED) for name in names)
    return (
        f"It {habits}, as it did throughout its reference period. That is taken for an operating "
        "mode and counted as curtailed. If it is one, declare it under modes in farm.yaml."
    )
