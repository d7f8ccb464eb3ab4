"""What the user should be told about the files as a whole."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from wind_assets.exports.cache.index import Index, WaitingRows, as_datetime
from wind_assets.exports.findings import Notice, quoted
from wind_assets.exports.merging.turbine_names import turbine_names
from wind_assets.farm.input_settings import InputSettings

_HOUR_MICROSECONDS = 3_600_000_000


def notices(index: Index, settings: InputSettings) -> tuple[Notice, ...]:
    return (
        *(Notice(table.name, text) for table in index.tables() for text in table.notices),
        *_about_waiting(index),
        *_about_late_signals(index),
        *_about_names(index, settings),
        *_about_overlaps(index),
        *_about_unread(index),
        *_about_columns(index, settings),
    )


def _about_waiting(index: Index) -> Iterator[Notice]:
    waits: dict[str, list[tuple[str, WaitingRows]]] = defaultdict(list)
    for turbine, months in sorted(index.months.items()):
        for wait in (wait for month in months.values() for wait in month.waiting):
            waits[wait.signal].append((turbine, wait))
    for field, own in sorted(waits.items()):
        signal, turbines = field.rpartition("_")[0], dict.fromkeys(quoted(turbine) for turbine, _ in own)
        first, last = min(wait.first for _, wait in own), max(wait.last for _, wait in own)
        yield Notice(
            _some_files(sorted({wait.table for _, wait in own})),
            f"{sum(wait.rows for _, wait in own):,} rows of {', '.join(turbines)} are waiting for their "
            f"{signal.replace('_', ' ')}, from {_shown(first)} to {_shown(last)}. Add the export that holds "
            f"it for the same periods, or name its column in input.columns.{signal}. If this is no turbine's "
            "data, list it under input.ignore.",
        )


def _about_late_signals(index: Index) -> Iterator[Notice]:
    late: dict[tuple[str, int], list[str]] = defaultdict(list)
    for turbine, months in sorted(index.months_with_rows().items()):
        until = {
            name: time for _, month in sorted(months.items()) for name, time in month.joined_until.items()
        }
        for field, time in until.items():
            if months[max(months)].last - time >= _HOUR_MICROSECONDS:
                late[field, time].append(quoted(turbine))
    for (field, time), turbines in sorted(late.items()):
        yield Notice(
            "scada",
            f"{field} of {', '.join(turbines)} has come only until {_shown(time)}. Later rows are used "
            "without it while waiting for its export.",
        )


def _about_names(index: Index, settings: InputSettings) -> Iterator[Notice]:
    names, with_rows = turbine_names(index.tables(), settings.turbine_names), index.months_with_rows()
    first_use = {piece.turbine: table.name for table in reversed(index.tables()) for piece in table.pieces}
    for spelling, file in sorted(first_use.items()):
        name = names[spelling]
        if name not in with_rows and not any(month.waiting for month in index.months.get(name, {}).values()):
            yield Notice(
                file,
                f"it is about turbine {quoted(spelling)}, which has no rows, and is waiting for its wind "
                "speed and power. If the data calls it something else, pair the names under "
                "input.turbine_names in farm.yaml.",
            )
        elif name != spelling and spelling not in settings.turbine_names:
            yield Notice(file, f"turbine {quoted(spelling)} is taken to be {quoted(name)}.")


def _about_overlaps(index: Index) -> Iterator[Notice]:
    counts: Counter[tuple[str, str]] = Counter()
    for months in index.months.values():
        for month in months.values():
            counts.update({(loser, winner): count for loser, winner, count in month.overruled})
    for (loser, winner), count in sorted(counts.items()):
        yield Notice(
            loser,
            f"{winner} has other values for {count:,} of its rows, and is used as the more complete or "
            "later export.",
        )


def _about_unread(index: Index) -> Iterator[Notice]:
    files = defaultdict(list)
    for table in index.tables():
        if table.unread:
            files[tuple(table.unread)].append(table.name)
    for headings, names in files.items():
        yield Notice(
            _some_files(names),
            f"not read, but perhaps wind speed or power: {', '.join(map(repr, headings))}. To use one, name "
            "it in input.columns, with {turbine} for a turbine's name in it.",
        )


def _about_columns(index: Index, settings: InputSettings) -> Iterator[Notice]:
    found = {signal for table in index.tables() for signal in table.mapped}
    for signal, name in settings.columns.model_dump(exclude_none=True).items():
        if signal not in found and not any(table.problem for table in index.tables()):
            yield Notice("farm.yaml", f"no file has the column {quoted(name)} of input.columns.{signal}.")


def _some_files(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _shown(time: int) -> str:
    return f"{as_datetime(time):%Y-%m-%d %H:%M}"
