"""Reading the present state of a farm: its overview, its turbines, its account and its notices."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from itertools import chain
from operator import attrgetter, itemgetter
from typing import Any

from wind_assets.farm.commercial import COUNTER_AGREEMENT
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_digest
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time, local_window
from wind_assets.ingest.catalog import Notice, listing, load_catalog
from wind_assets.ingest.sources.pulling import folders_without_source, latest_pulls
from wind_assets.pipeline.notices import damaged_ids_notice, settings_notices
from wind_assets.pipeline.summaries import is_of_this_release, read_summary
from wind_assets.records.energy import Account, WarrantedEnergy
from wind_assets.records.events import Event, StopEvent
from wind_assets.records.status import (
    Fleet,
    InputNotices,
    ModeFound,
    Morning,
    Overview,
    PortfolioFarm,
    Turbine,
)
from wind_assets.results.contract import read_period_account, totals_of
from wind_assets.results.events import (
    events_of,
    read_findings,
    read_journal_rows,
    read_repairs,
    read_shown_incidents,
    read_turbine_notes,
)
from wind_assets.results.reading import fill_gaps, grouped, read_out_of_service, record_of
from wind_assets.results.revenue import money_of, read_money
from wind_assets.results.stops import read_pattern_hint, read_present_stops, read_stop_events
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording import energy as words
from wind_assets.wording.components import silent_sensors_notice
from wind_assets.wording.terms import NEGLIGIBLE, natural_order, with_local_hours, with_local_times

_PRODUCING = 0.02
"""Share of rated power above which a row shows production."""


def read_overview(connection: Connection, folder: FarmFolder, farm: Farm) -> Overview:
    """Read the overview. Call this before any other query: it makes an earlier release's tables readable."""
    older = fill_gaps(connection)
    (stamp,) = records(connection, "report/stamp")
    (settings, _, spans), computed = farm.results_digest().partition("+"), str(stamp["settings"])
    changed = {
        "farm.yaml": not older and not computed.startswith(settings),
        "journal.yaml": not older and (stamp["journal"] != journal_digest(folder) or spans not in computed),
        "wind-assets": older,
    }
    is_sound = not (older or changed["farm.yaml"]) and stamp["complete"]
    return Overview(
        **read_journaled(connection, folder, farm),
        stoppages=read_stop_events(connection, farm),
        present_stops=read_present_stops(connection),
        out_of_service=read_out_of_service(connection, farm),
        modes=[
            ModeFound(with_local_hours(row["sentence"], row["last_day"], farm.zone), row["turbines"])
            for row in read_summary(connection, "modes")
        ],
        silent_sensors=[silent_sensors_notice(**row) for row in read_summary(connection, "silent_sensors")],
        hint=read_pattern_hint(connection, farm.zone),
        warranty=_warranty(connection, farm) if is_sound else [],
        complete=stamp["complete"],
        exports=stamp["exports"],
        outdated_by=next((name for name, differs in changed.items() if differs), None),
    )


def is_behind_exports(connection: Connection, folder: FarmFolder, farm: Farm) -> bool:
    (stamp,), catalog = records(connection, "report/stamp"), load_catalog(folder)
    return not catalog or (catalog.listing, catalog.content) != (listing(folder, farm), stamp["exports"])


def read_journaled(connection: Connection, folder: FarmFolder, farm: Farm) -> dict[str, Any]:
    """The overview's fields that any entry of the journal can change."""
    incidents = read_shown_incidents(connection, folder, farm)
    return {
        "incidents": incidents,
        "events": events_of(incidents),
        "findings": read_findings(connection),
        "repairs": read_repairs(connection),
        "journal_problems": [row.problem for row in read_journal_rows(connection, "problem <> ''")],
        "turbine_notes": read_turbine_notes(connection),
    }


def _warranty(connection: Connection, farm: Farm) -> list[WarrantedEnergy]:
    if not (farm.warranted_curve or any(map(farm.warranted, farm.turbines))):
        return []
    # It needs SciPy, whose import would double the time that `status` takes.
    from wind_assets.results.warranty import against_warranty

    return against_warranty(connection, farm)


def read_fleet(connection: Connection, overview: Overview) -> Fleet:
    stops = [stop for stoppage in overview.stoppages for stop in stoppage.stops]
    by_turbine = attrgetter("turbine")
    incidents, stoppages = grouped(overview.incidents, by_turbine), grouped(stops, by_turbine)
    findings, warranty = grouped(overview.findings, by_turbine), grouped(overview.warranty, by_turbine)
    components = grouped(read_summary(connection, "components"), itemgetter("turbine"))
    rows = {row["turbine"]: row for row in read_summary(connection, "turbines")}
    for name in overview.out_of_service & rows.keys():
        rows[name] |= {"performance_7_days": None, "performance_within_scatter": None}
    present = overview.present_stops
    turbines = [
        record_of(
            Turbine,
            rows[name],
            name=name,
            events=events_of(incidents[name]),
            stoppages=stoppages[name],
            stopped_since=present[name].start if name in present else None,
            stop_message=present[name].message if name in present else None,
            in_service=name not in overview.out_of_service,
            findings=findings[name],
            sensors={row["component"]: row["signals"] for row in components[name]},
            warranty=next(iter(warranty[name]), None),
        )
        for name in sorted(rows, key=natural_order)
    ]
    (ledger,) = read_summary(connection, "ledger_extent")
    ends = [(turbine.first_row.date(), turbine.last_row.date(), turbine.day) for turbine in turbines]
    days = [day for day in chain((ledger["first_day"], ledger["last_day"]), *ends) if day]
    return Fleet(turbines, min(days, default=None), max(days, default=None), ledger["last_day"])


def read_account(connection: Connection) -> dict[str, Account]:
    """The farm's account for `last_30_days`, `last_12_months` and `all`; empty before there is one."""
    rows = read_summary(connection, "account")
    return {row["period"]: totals_of(row | {"money": money_of(row)}, Account) for row in rows}


def read_morning(connection: Connection, folder: FarmFolder, farm: Farm, now: datetime) -> Morning:
    overview = read_overview(connection, folder, farm)
    fleet, today = read_fleet(connection, overview), local_time(now, farm.zone).date()
    out_of_service = farm.out_of_service(now)
    newest = {t.name: t.newest_data for t in fleet.turbines if t.name not in out_of_service}
    overdue = now - timedelta(hours=farm.alerts.silent_after_hours)
    late = [name for name, time in newest.items() if (time or datetime.min) < overdue]
    return Morning(
        now=now,
        today=today,
        last_day=_newest_day(connection, farm, before=today),
        attention=sorted(overview.attention, key=lambda item: -item.mwh_per_day),
        turbines_needing_attention=len({name for item in overview.attention for name in item.turbines}),
        last_data=max(filter(None, newest.values()), default=None),
        stopped=[turbine.name for turbine in fleet.having("stopped")],
        curtailed=[turbine.name for turbine in fleet.having("curtailed")],
        unjudged=[turbine.name for turbine in fleet.having("no_data") + fleet.having("reference")],
        late=late,
        all_late=len(late) == len(newest),
        hot=[row for row in overview.findings if row.kind == "running_hot" and row.needs_attention],
    )


def _newest_day(connection: Connection, farm: Farm, before: date) -> dict[str, Any] | None:
    query = "SELECT max(local_day) FROM ledger WHERE local_day < ? AND state <> 'no_data'"
    ((day,),) = connection.execute(query, [before]).fetchall()
    if not (account := day and read_period_account(connection, farm, day, day)):
        return None
    # The ledger ends with the newest row, so its hours without data may not fill the day.
    start, end = local_window(day, day, farm.zone)
    return {
        "day": day,
        "produced_money": read_money(connection, farm, day, day).get("produced"),
        "currency": farm.reporting_currency,
        "produced_mwh": account.whole["produced_mwh"],
        "lost_mwh": account.whole["categorised_mwh"],
        "coverage": account.whole["data_hours"]
        / len(account.by_turbine)
        / ((end - start) / timedelta(hours=1)),
    }


def input_notices(folder: FarmFolder, farm: Farm) -> InputNotices:
    """Notices on the latest pulls, the exports and the settings. They need no results."""
    failing = [pull for pull in latest_pulls(folder, farm.sources) if pull.problem]
    on_sources = tuple(Notice(pull.name, pull.sentence(farm.zone)) for pull in failing)
    on_sources += tuple(folders_without_source(folder, farm.sources))
    if not (catalog := load_catalog(folder)):
        return InputNotices((), [], on_sources)
    on_settings = settings_notices(farm, catalog.spans(), datetime.now(UTC).date())
    on_ids = (Notice(".wind-assets/ids.json", text),) if (text := damaged_ids_notice(folder)) else ()
    on_files = (Notice(notice.file, with_local_times(notice.text, farm.zone)) for notice in catalog.notices)
    return InputNotices(catalog.problems, on_settings, (*on_sources, *on_files, *on_ids))


def read_service_notices(
    connection: Connection, farm: Farm, start: datetime = datetime.min, stop: datetime = datetime.max
) -> list[str]:
    """Notices on turbines that produced outside their `in_service`, between two UTC times."""
    notices = []
    for turbine in farm.turbines:
        begins, ends = farm.in_service(turbine)
        if not (begins or ends):
            continue
        times = {"start": start, "stop": stop, "service_start": begins, "service_end": ends}
        least_kw = _PRODUCING * farm.spec(turbine).rated_power_kw
        (found,) = records(connection, "report/outside_service", turbine=turbine, least_kw=least_kw, **times)
        if found["rows"]:
            first, last = (local_time(found[end], farm.zone).date() for end in ("first", "last"))
            notices.append(words.outside_service_notice(turbine, found["rows"], first, last))
    return notices


def attention_across(farms: Iterable[PortfolioFarm]) -> list[tuple[PortfolioFarm, Event | StopEvent]]:
    """What needs attention on several farms, most lost in a day first."""
    pairs = [(farm, item) for farm in farms if farm.status for item in farm.status.needs_attention]
    return sorted(pairs, key=lambda pair: -pair[1].mwh_per_day)


# --- Notices on production: rows that are left out of it, and what the energy counter adds or disputes ---


_MANY_ROWS = 0.01
_MANY_DAYS, _MANY_DAYS_SHARE = 3, 0.1
"""Number and share of the checked days from which a counter that disagrees gets a notice."""


def read_production_notices(connection: Connection, start: datetime, stop: datetime) -> list[str]:
    """The notices for the time between two UTC times."""
    if not is_of_this_release(connection):
        return []
    turbines = records(
        connection, "report/production_gaps", start=start, stop=stop, agreement=COUNTER_AGREEMENT
    )
    notices = []
    if gappy := [row for row in turbines if row["unbelieved"] >= _MANY_ROWS * row["rows"]]:
        sums = (sum(row[name] for row in gappy) for name in ("rows", "unbelieved", "repeats", "repeated_mwh"))
        has_counter = any(row["counter_mwh"] >= NEGLIGIBLE for row in gappy)
        notices.append(words.left_out_notice([row["turbine"] for row in gappy], has_counter, *sums))
    if counted := {
        row["turbine"]: row["counter_mwh"] for row in turbines if row["counter_mwh"] >= NEGLIGIBLE
    }:
        notices.append(words.counter_notice(counted))
    return notices + [
        words.disagreeing_counter_notice(
            row["turbine"], row["disagreeing_days"], row["checked_days"], row["disagreeing_ratio"]
        )
        for row in turbines
        if row["disagreeing_days"] >= max(_MANY_DAYS, _MANY_DAYS_SHARE * row["checked_days"])
    ]
