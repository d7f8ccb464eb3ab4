"""The tags of a historian's export, which are mapped to turbines and signals as if they were headings."""

from dataclasses import dataclass

import pyarrow as pa

from wind_assets.exports.cells.names import as_text, distinct, tidy
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.headings.header import with_unit
from wind_assets.exports.headings.heading import heading
from wind_assets.exports.headings.mapping import MEASUREMENTS, ColumnMap, map_columns
from wind_assets.exports.readers.job import Job
from wind_assets.exports.readers.kinds import HISTORIAN_ROLES
from wind_assets.exports.readers.quality import good_flags
from wind_assets.exports.tables.table import Faults
from wind_assets.farm.input_settings import Columns

MAX_TAGS = 50_000


@dataclass
class Tags:
    positions: dict[str, int]
    """Each tag, as the file spells it, with its position in the mapping."""
    mapping: ColumnMap
    good: set[str]
    """The quality flags of values that can be used."""


def read_tags(job: Job, columns: dict[str, int]) -> Tags:
    """Go through the table once for its tags, their units and its quality flags."""
    units: dict[str, str] = {}
    flags: set[str] = set()
    described = {role: columns[role] for role in ("tag", "unit") if role in columns}
    for batch in job.header.batches(
        [columns[r] for r in ("tag", "unit", "quality") if r in columns], Faults()
    ):
        cells = pa.table({role: as_text(batch.columns[at]) for role, at in described.items()})
        for found in cells.group_by(list(described), use_threads=False).aggregate([]).to_pylist():
            units[found["tag"]] = units.get(found["tag"]) or found.get("unit", "")
        flags.update(
            map(tidy, distinct(batch.columns[columns["quality"]])[0]) if "quality" in columns else ()
        )
        if max(len(units), len(flags)) > MAX_TAGS:
            raise BadFileError(
                f"more than {MAX_TAGS:,} tags or quality flags are not supported. Export fewer."
            )
    headings = list(dict.fromkeys(with_unit(heading(tag), unit) for tag, unit in sorted(units.items())))
    places = {own: at for at, own in enumerate(headings)}
    settings = Columns(**job.settings.columns.model_dump(exclude=set(HISTORIAN_ROLES)))
    mapping = map_columns(headings, settings, may_be_wide="turbine" not in columns)
    if headings and not mapping.signals() & {*MEASUREMENTS, "status"}:
        raise BadFileError(
            f"none of its tags is known, such as {', '.join(quoted(own.text) for own in headings[:6])}. Name "
            f"them "
            'in input.columns.wind_speed and input.columns.power in farm.yaml, like "{turbine}.AI_017".'
        )
    if "quality" in columns:
        flags.discard(job.header.headings[columns["quality"]].text)
    positions = {tag: places[with_unit(heading(tag), unit)] for tag, unit in units.items()}
    return Tags(positions, mapping, good_flags(flags, job.settings.good_quality))
