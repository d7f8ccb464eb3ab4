"""Notices on what only the files as a whole show: lost rows, overlaps, names, and logs that mislead."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest, read_json, write_json
from wind_assets.ingest.index import LOG_LAYOUT, Index, RatedPowers, WaitingRows, as_datetime, turbine_names
from wind_assets.ingest.problems import Notice, quoted
from wind_assets.signals import SIGNALS

SEEN_FILE = "rows_seen.json"
_HOUR_MICROSECONDS = 3_600_000_000
_OFTEN_ROWS, _OFTEN_SHARE = 18, 0.1
"""Number and share of the rows in logged stops from which a log that disagrees gets a notice."""
_CLEAR_STOPS, _CLEAR_SHARE = 8, 0.75
"""Number and share of the logged stops that must agree on an offset from the rows."""
_LOWERED_SHARE = 0.9
"""Share of rated power below which a limit holds the turbine back."""


def notices(index: Index, settings: InputSettings, rated: RatedPowers, cache: Path) -> tuple[Notice, ...]:
    return (
        *_about_lost_rows(index, settings, cache),
        *(Notice(table.name, text) for table in index.tables() for text in table.notices),
        *_about_waiting(index),
        *_about_late_signals(index),
        *_about_names(index, settings),
        *_about_overlaps(index, settings),
        *_about_shifted_rows(index),
        *_about_turbine_tables(index, settings),
        *_about_logs(index),
        *_about_log_offsets(index, settings),
        *_about_lone_limits(index, settings, rated),
        *_about_like_tables(index),
        *_about_columns(index, settings),
    )


def _about_lost_rows(index: Index, settings: InputSettings, cache: Path) -> list[Notice]:
    """A notice if a turbine has fewer rows on any day than it once had, and note today's rows.

    The count begins anew when a setting changes that can move rows or leave them out on purpose.
    """
    harmless = {"states", "units", "signals", "limits_are_orders"}
    moving = digest(settings.model_dump(exclude=harmless, exclude_defaults=True))
    stored, names = read_json(cache / SEEN_FILE), turbine_names(index.tables(), settings.turbine_names)
    now = _rows_now(index, settings)
    seen = {turbine: dict(months) for turbine, months in now.items()}
    lost: dict[date, int] = defaultdict(int)
    turbines, files = set(), set()
    for spelling, months in (stored["turbines"] if stored and stored["settings"] == moving else {}).items():
        turbine = names.get(spelling, spelling)
        for month, had in months.items():
            has = now.get(turbine, {}).get(month, {"days": [], "tables": {}})
            days = list(zip_longest(had["days"], has["days"], fillvalue=0))
            if not any(before > after for before, after in days):
                continue
            for day, (before, after) in enumerate(days, 1):
                if before > after:
                    lost[date.fromisoformat(month).replace(day=day)] += before - after
            turbines.add(turbine)
            shrunk = {name for name, rows in had["tables"].items() if has["tables"].get(name, 0) < rows}
            files |= shrunk or set(had["tables"])
            seen.setdefault(turbine, {})[month] = {"days": list(map(max, days)), "tables": had["tables"]}
    write_json(cache / SEEN_FILE, {"settings": moving, "turbines": seen})
    if not lost:
        return []
    text = (
        f"{sum(lost.values()):,} rows of {', '.join(map(quoted, sorted(turbines)))} that were read before "
        f"are gone, from {min(lost)} to {max(lost)}. Restore the export, or add one that holds them. If "
        f"that is meant, delete .wind-assets/exports/{SEEN_FILE}."
    )
    return [Notice(some_files(sorted(files)), text)]


def _rows_now(index: Index, settings: InputSettings) -> dict[str, dict[str, Any]]:
    """By turbine and month, the number of rows on every day and of records in every table."""
    pieces, now = index.pieces_by_month(settings.turbine_names), defaultdict[str, dict[str, Any]](dict)
    for turbine, months in index.months_with_rows().items():
        for month, merged in months.items():
            tables: Counter[str] = Counter()
            for table, piece in pieces[turbine, month]:
                if piece.kind != "events":
                    tables[table.name] += piece.records
            now[turbine][str(month)] = {"days": merged.counts.by_day, "tables": tables}
    return now


def _about_waiting(index: Index) -> Iterator[Notice]:
    waits: dict[str, list[tuple[str, WaitingRows]]] = defaultdict(list)
    for turbine, months in sorted(index.months.items()):
        for wait in (wait for month in months.values() for wait in month.waiting):
            waits[wait.signal].append((turbine, wait))
    for field, found in sorted(waits.items()):
        signal, turbines = field.rpartition("_")[0], dict.fromkeys(quoted(turbine) for turbine, _ in found)
        first, last = min(wait.first for _, wait in found), max(wait.last for _, wait in found)
        yield Notice(
            some_files(sorted({wait.table for _, wait in found})),
            f"{sum(wait.rows for _, wait in found):,} rows of {', '.join(turbines)} are waiting for their "
            f"{signal.replace('_', ' ')}, from {_shown(first)} to {_shown(last)}. Add the export that holds "
            f"it for the same periods, or name its column in input.columns.{signal}. If this is no turbine's "
            "data, list it under input.ignore.",
        )


def _about_late_signals(index: Index) -> Iterator[Notice]:
    late: dict[tuple[str, int], list[str]] = defaultdict(list)
    for turbine, months in index.months_with_rows().items():
        until = {name: time for month in months.values() for name, time in month.joined_until.items()}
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


def _about_overlaps(index: Index, settings: InputSettings) -> Iterator[Notice]:
    counts: Counter[tuple[str, str]] = Counter()
    for months in index.months.values():
        for month in months.values():
            counts.update({(loser, winner): rows for loser, winner, rows in month.overruled})
    tables = {table.name: table for table in index.tables()}
    for (loser, winner), count in sorted(counts.items()):
        lost, won = tables[loser], tables[winner]
        for name in sorted(lost.paths.keys() & won.paths.keys()):
            first, second = lost.paths[name], won.paths[name]
            if len({path.rpartition(name)[0] for path in (first, second)} - {""}) > 1:
                yield Notice(
                    loser,
                    f"{quoted(first)}, and {quoted(second)} in {winner}, are both read as turbine "
                    f"{quoted(name)}. If these are two turbines, name the headings in input.columns, with "
                    "{turbine} for the whole of the path before the signal.",
                )
        reason = "as the more complete or later export."
        if lost.precedence > won.precedence:
            ranking = {signal.key for signal in SIGNALS.values() if signal.ranks_overlaps or signal.required}
            lacks = ", ".join(sorted(ranking & won.units.keys() - lost.units.keys())) or "some values"
            reason = f"because this one lacks {lacks}. Add what it lacks, or take those rows out of {winner}."
        yield Notice(loser, f"{winner} has other values for {count:,} of its rows, and is used {reason}")
    yield from _about_corrections(index, settings, set(counts))


def _about_shifted_rows(index: Index) -> Iterator[Notice]:
    counts: Counter[str] = Counter()
    first: dict[str, tuple[date, str]] = {}
    for turbine, months in index.months.items():
        for month, merged in months.items():
            counts.update(merged.overlapping)
            for table in merged.overlapping:
                first[table] = min(first.get(table, (month, turbine)), (month, turbine))
    for table, (month, turbine) in sorted(first.items()):
        yield Notice(
            table,
            f"rows that overlap a row with another stamp: {counts[table]:,} (the first of {quoted(turbine)} "
            f"in {month:%Y-%m}). Each period is counted once, from the row on the usual grid of stamps. If "
            "these rows are corrections, give them the stamps of the rows that they replace.",
        )


def _about_corrections(index: Index, settings: InputSettings, lost: set[tuple[str, str]]) -> Iterator[Notice]:
    """Notices on exports that a word in their path ranks, unless the later one has `lost` to the earlier."""
    if not any(table.correction[0] for table in index.tables()):
        return
    overlaps: dict[tuple[int, str], set[tuple[str, str]]] = defaultdict(set)
    for pieces in index.pieces_by_month(settings.turbine_names).values():
        marked = [(table, piece) for table, piece in pieces if table.correction[0]]
        for (table, piece), (other, rival) in product(marked, pieces):
            same_periods = rival.first <= piece.last and piece.first <= rival.last
            same_signals = other.units.keys() & table.units.keys()
            lead = table.correction[0] - other.correction[0]
            later_first = (table.name, other.name) if lead > 0 else (other.name, table.name)
            if same_periods and same_signals and lead and later_first not in lost:
                overlaps[table.correction].add((table.name, other.name))
    for (rank, words), pairs in overlaps.items():
        files, others = (some_files(sorted(set(side))) for side in zip(*pairs, strict=True))
        yield Notice(
            files,
            f"because of {quoted(words)} in its path, it counts as {'later' if rank > 0 else 'earlier'} than "
            f"{others}. Of equally complete rows, the later export's is used. Rename it if that is wrong.",
        )


def _about_turbine_tables(index: Index, settings: InputSettings) -> Iterator[Notice]:
    names, with_rows = turbine_names(index.tables(), settings.turbine_names), index.months_with_rows()
    for table in index.tables():
        listed = [machine.name for machine in table.machines]
        if listed and with_rows and not any(names.get(name) in with_rows for name in listed):
            yield Notice(
                table.name,
                f"none of its turbines, such as {quoted(listed[0])}, is in the data, which has "
                f"{quoted(min(with_rows))}. Its ratings and heights are not used until you pair the names "
                "under input.turbine_names in farm.yaml, and run `wind-assets init --force`.",
            )


def _about_logs(index: Index) -> Iterator[Notice]:
    for turbine, months in index.months_with_rows().items():
        counts = [month.counts for month in months.values()]
        stopped = sum(count.logged_stopped for count in counts)
        often = max(_OFTEN_ROWS, _OFTEN_SHARE * stopped)
        subject = f"of the {stopped:,} rows that are logged as stops of {quoted(turbine)}"
        if (running := sum(count.running_in_stop for count in counts)) >= often:
            yield Notice(
                "scada",
                f"the turbine runs in {running:,} {subject}. These are not booked as outages. Check the "
                "log's time zone (input.timezone), and list what is no stop under input.states.",
            )
        if (calm := sum(count.calm_in_stop for count in counts)) >= often:
            yield Notice(
                "scada",
                f"{calm:,} {subject} are calms without a message. These are booked as an outage only where "
                "the stop began in wind.",
            )
        if gaps := sum(count.events_in_gaps for count in counts):
            yield Notice(
                "scada",
                f"{gaps:,} logged stops or curtailments of {quoted(turbine)} fall where it has no rows, and "
                "mark none.",
            )


def log_offsets(index: Index) -> dict[str, int]:
    """Periods by which each turbine's rows show its logged stops late (1) or early (-1), where that is clear.

    A turbine with few stops goes with the whole farm.
    """

    def clear(votes: Counter[int]) -> int | None:
        enough = max(_CLEAR_STOPS, _CLEAR_SHARE * votes.total())
        return next((offset for offset, count in votes.items() if count >= enough), None)

    votes = {
        turbine: sum((Counter(month.counts.log_offsets) for month in months.values()), Counter[int]())
        for turbine, months in index.months_with_rows().items()
    }
    of_farm = clear(sum(votes.values(), Counter[int]()))
    found = {name: of_farm if clear(cast) is None else clear(cast) for name, cast in votes.items() if cast}
    return {name: offset for name, offset in found.items() if offset is not None}


def _about_log_offsets(index: Index, settings: InputSettings) -> Iterator[Notice]:
    offsets = log_offsets(index)
    for offset, when, edge in ((1, "late", "end"), (-1, "early", "start")):
        if turbines := [quoted(name) for name in offsets if offsets[name] == offset]:
            remedy = f"Their stamps seem to mark the {edge} of a period: set input.stamps to {edge}."
            yield Notice(
                "scada",
                f"the rows of {', '.join(turbines)} show the logged stops one period {when}, so the wrong "
                f"rows are marked. {'Check the clock of the log.' if settings.stamps == edge else remedy}",
            )


def _about_lone_limits(index: Index, settings: InputSettings, rated: RatedPowers) -> Iterator[Notice]:
    """Notices on limits, booked as a command, that no other turbine had and nothing logs."""
    if settings.limits_are_orders:
        return
    limited: Counter[date] = Counter()
    held: dict[str, dict[date, float]] = defaultdict(dict)
    for turbine, months in index.months_with_rows().items():
        low_kw = _LOWERED_SHARE * (rated.of(turbine) or 0)
        for month, merged in months.items():
            lowest, unordered = merged.counts.lowest_limit_kw, merged.counts.unordered_limit_kw
            limited.update(month.replace(day=day) for day, kw in lowest.items() if kw < low_kw)
            held[turbine] |= {month.replace(day=day): kw for day, kw in unordered.items() if kw < low_kw}
    for turbine, levels in held.items():
        if days := sorted(day for day in levels if limited[day] == 1):
            yield Notice(
                "scada",
                f"{quoted(turbine)} alone was held at its power limit on {len(days):,} days from {days[0]} "
                f"to {days[-1]}, last at {levels[days[-1]]:,.0f} kW, with no sign of an order. That is "
                "booked as curtailment on command. If it derated itself, set input.columns.power_limit to "
                "none or name input.columns.limit_ordered; if not, set input.limits_are_orders to true.",
            )


def _about_like_tables(index: Index) -> Iterator[Notice]:
    """Notices that hold for many daily exports alike, and are given once for all."""
    files = defaultdict(list)
    for table in index.tables():
        if table.unread:
            files[
                f"not read, but perhaps wind speed or power: {', '.join(map(repr, table.unread))}. To use "
                "one, name it in input.columns, with {turbine} for a turbine's name in it."
            ].append(table.name)
        if table.signal_in_path and table.has_content:
            files[
                f"no heading names a signal, so it is taken from {quoted(table.signal_in_path)} in the path. "
                "Naming the column in input.columns, under input.files, ends this notice."
            ].append(table.name)
        marks_rows = table.marks_rows or any(piece.kind == "events" for piece in table.pieces)
        if table.layout == LOG_LAYOUT and not (marks_rows or table.problem or table.notices):
            files["it is a log without any stop or curtailment, and marks no row."].append(table.name)
    return (Notice(some_files(names), text) for text, names in files.items())


def _about_columns(index: Index, settings: InputSettings) -> Iterator[Notice]:
    found = {signal for table in index.tables() for signal in table.mapped}
    for signal, name in settings.columns.model_dump(exclude_none=True).items():
        if signal not in found and not any(table.problem for table in index.tables()):
            yield Notice("farm.yaml", f"no file has the column {quoted(name)} of input.columns.{signal}.")
    near = {entry: name for table in index.tables() for entry, name in table.near_misses.items()}
    sections = (settings, *settings.files.values())
    for entry in dict.fromkeys(entry for section in sections for entry in section.signals):
        if f"signals.{entry}" not in found:
            remedy = f"Did you mean {quoted(near[entry])}?" if entry in near else "Correct or remove it."
            yield Notice("farm.yaml", f"no file has the column {quoted(entry)} of input.signals. {remedy}")


def some_files(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _shown(time: int) -> str:
    return f"{as_datetime(time):%Y-%m-%d %H:%M} UTC"
