"""Checks of a site's series: tables that are not of one series, implausible levels and impossible values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Bools
from wind_assets.farm.site_settings import currency_code
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import DAY, HOUR, Records
from wind_assets.ingest.site_files import SeriesJob

_METER_RANGE = (-0.2, 1.2)
"""Possible mean power, as a share of the farm's capacity."""
_SPIKES, _SPIKE_SHARE = 3, 0.02
"""Number and share of distinct impossible readings above which the whole table is off by a factor."""
_USUAL_PRICES = dict.fromkeys(("EUR", "GBP", "USD", "CHF"), 100.0)
_PRICE_LEVELS = (0.01, 15)
"""Limits on a table's largest and median price, as multiples of the usual one."""
_EUROPEAN_PRICES = (-1000, 5000)
_WIND_MS, _HIGHEST_MEAN_WIND_MS = (0.0, 75.0), 16


class FarmScale(NamedTuple):
    """What the values are held against. Zero where it is not known."""

    capacity_mw: float = 0
    price_per_mwh: float = 0


def differing_subjects(subjects: Sequence[tuple[str, str]], job: SeriesJob) -> dict[str, str]:
    """The problem of each table that names a height or price area, by its name, if they do not agree."""
    examples = {subject: name for name, subject in subjects if subject}
    if len(examples) < 2:
        return {}
    problems = {}
    for name, subject in subjects:
        if subject:
            other = next(other for other in examples if other != subject)
            problems[name] = (
                f"it is for {quoted(subject)}, but {examples[other]} is for {quoted(other)}. Keep the files "
                f"of one {'height' if job.kind == 'wind' else 'price area'}, or narrow "
                f"{job.setting('files')}."
            )
    return problems


def impossible_values(rows: Records, job: SeriesJob, scale: FarmScale) -> Bools:
    """Mask of a table's impossible values. Raises `BadFileError` if their whole level is implausible."""
    values, known = rows["value"], rows["value"][~np.isnan(rows["value"])]
    if job.kind == "meter":
        return _impossible_readings(rows, scale.capacity_mw)
    days = (rows["end"] - rows["start"])[~np.isnan(values)].sum() / DAY
    if job.kind == "wind":
        low, high = _WIND_MS
        is_off, unit = days >= 28 and np.median(known) > _HIGHEST_MEAN_WIND_MS, "m/s"
    else:
        currency = currency_code(job.currency)
        low, high = _EUROPEAN_PRICES if currency == "EUR" else (-np.inf, np.inf)
        least, most = np.multiply(_PRICE_LEVELS, _USUAL_PRICES.get(currency, scale.price_per_mwh))
        is_off = days >= 7 and most > 0 and (np.abs(known).max() < least or np.median(known) > most)
        unit = f"{job.currency}/MWh"
    if is_off:
        raise BadFileError(
            f"its median of {np.median(known):,.2f} {unit} is implausible. Check the unit in its heading and "
            f"in {job.setting('unit')}."
        )
    return np.asarray((values < low) | (values > high))


def _impossible_readings(rows: Records, capacity_mw: float) -> Bools:
    mw = rows["value"] / ((rows["end"] - rows["start"]) / HOUR)
    beyond = (mw < _METER_RANGE[0] * capacity_mw) | (mw > _METER_RANGE[1] * capacity_mw)
    # A wrong unit or sign is left for the month, which tells the factor from the turbines' energy.
    count = (~np.isnan(mw)).sum()
    is_throughout = beyond.sum() > count / 2 or len(np.unique(mw[beyond])) > max(
        _SPIKES, _SPIKE_SHARE * count
    )
    return np.asarray(beyond & (capacity_mw > 0 and not is_throughout))
