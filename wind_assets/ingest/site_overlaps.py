"""Overlaps between the tables of a site's series: which one holds, and the notice where they disagree."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.ingest.index import TableRecord
from wind_assets.ingest.records import HOUR, Records
from wind_assets.ingest.site_files import ROW, SeriesJob, SeriesTable

_FINAL = re.compile(r"(?<![a-z])(?:final|d[eé]finiti|endg)", re.IGNORECASE)
_PROVISIONAL = re.compile(r"(?<![a-z])(?:provis[io]|prelim|estimat|vorl(?:ä|ae?)uf)", re.IGNORECASE)
_ROUNDING = {"meter": 0.0006, "price": 0.006, "wind": 0.06}
"""Largest difference that is no disagreement, in MWh, per MWh and in m/s."""


def precedence(table: SeriesTable) -> tuple[object, ...]:
    """Key that sorts tables from the weakest name to the strongest."""
    correction, *rest = TableRecord(table.name).precedence
    return correction, bool(_FINAL.search(table.name)) - bool(_PROVISIONAL.search(table.name)), *rest


def without_overlaps(
    tables: Sequence[SeriesTable], rows: Mapping[str, Records], job: SeriesJob, are_readings: bool = False
) -> Records:
    """Sorted rows, by the finer period and then by the later of `tables`. Overruled tables get a notice."""
    is_energy = job.kind == "meter" and not are_readings
    layers = []
    for at, table in enumerate(tables):
        if table.name in rows:
            valid = rows[table.name][~np.isnan(rows[table.name]["value"])]
            lengths = valid["end"] - valid["start"]
            layers += [(length, at, valid[lengths == length]) for length in np.unique(lengths)]
    merged, sources = np.empty(0, ROW), np.empty(0, np.int64)
    overruled = defaultdict(list)
    for _, at, layer in sorted(layers, key=lambda layer: (layer[0], -layer[1])):
        first, is_lost = _first_overlaps(layer, merged)
        if is_lost.any():
            lost, winners = layer[is_lost], sources[first[is_lost]]
            differences = _differences(merged, lost, is_energy)
            for winner in np.unique(winners[~(np.abs(differences) <= _ROUNDING[job.kind])]):
                chosen = (winners == winner) & ~np.isclose(differences, 0, atol=1e-7)
                overruled[at, winner].append((lost[chosen], differences[chosen]))
                merged["disputed"] |= _first_overlaps(merged, lost[chosen])[1]
        merged = np.concatenate([merged, layer[~is_lost]])
        order = np.argsort(merged["start"], kind="stable")
        merged, sources = merged[order], np.append(sources, np.full((~is_lost).sum(), at))[order]
    for (at, winner), parts in overruled.items():
        lost, differences = map(np.concatenate, zip(*parts, strict=True))
        tables[at].notices += _notices(tables[winner].name, lost, differences, job, is_energy)
    return merged


def _first_overlaps(rows: Records, others: Records) -> tuple[Ints, Bools]:
    """Position of the first of the sorted `others` that overlaps each row, and whether there is one."""
    first = np.searchsorted(others["end"], rows["start"], "right")
    return first, first < np.searchsorted(others["start"], rows["end"])


def _differences(kept: Records, lost: Records, is_energy: bool) -> Floats:
    """The kept rows' sum or mean over each lost row, less its value. NaN where they cover only a part."""
    kept = kept[(kept["end"] > lost["start"][0]) & (kept["start"] < lost["end"][-1])]
    edges, lengths = np.column_stack([kept["start"], kept["end"]]).ravel(), kept["end"] - kept["start"]

    def within_lost(amounts: Floats) -> Floats:
        running = np.repeat(np.append(0, np.cumsum(amounts)), 2)[1:-1]
        return np.asarray(np.interp(lost["end"], edges, running) - np.interp(lost["start"], edges, running))

    covered = within_lost(lengths)
    values = within_lost(kept["value"]) if is_energy else within_lost(kept["value"] * lengths) / covered
    return np.where(np.isclose(covered, lost["end"] - lost["start"]), values - lost["value"], np.nan)


def _notices(winner: str, lost: Records, differences: Floats, job: SeriesJob, is_energy: bool) -> list[str]:
    def span(rows: Records) -> str:
        first, last = job.time(rows["start"].min()), job.time(rows["end"].max())
        return f"{len(rows):,} of its rows, from {first} to {last}"

    notices, is_partial = [], np.isnan(differences)
    if len(whole := differences[~is_partial]):
        unit = {"meter": "MWh", "price": f"{job.currency}/MWh", "wind": "m/s"}[job.kind]
        size = f"by up to {np.abs(whole).max():,.3f} {unit}"
        size += f" in a row and {whole.sum():+,.3f} MWh in all" if is_energy else ""
        notices.append(
            f"{winner} differs for {span(lost[~is_partial])}, {size}. It is used, for its finer periods or "
            "else for its name. Take those rows out of the file that is wrong."
        )
    if is_partial.any():
        hours = (lost["end"] - lost["start"])[is_partial].sum() / HOUR
        notices.append(
            f"{winner} covers only a part of {span(lost[is_partial])}. It is used, and the rest of those "
            f"{hours:,g} h is a gap. Complete it, or take that part out of it."
        )
    return notices
