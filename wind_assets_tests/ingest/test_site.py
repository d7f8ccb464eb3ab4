"""A site's meter, prices and wind: known series that are written in many ways must read back equal."""

import zipfile
from datetime import datetime
from itertools import pairwise

import duckdb
import numpy as np
import pandas as pd
import pytest

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import sql
from wind_assets.ingest import site_files
from wind_assets.ingest.catalog import scan
from wind_assets.results.reading import read_site_gaps
from wind_assets.services.new_farm import init_farm
from wind_assets.wording.revenue import gaps_sentence
from wind_assets_tests.farms import hourly, sample_rows, write_rows, write_settings

PARIS = "Europe/Paris"
HOUR = pd.Timedelta(hours=1)


class Site:
    def __init__(self, root):
        self.folder = FarmFolder.at(root)
        write_rows(root, hourly(sample_rows(last="2014-01-06", turbines=["R80711"])))

    def put(self, name, content):
        path = self.folder.scada / name
        path.parent.mkdir(exist_ok=True)
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        elif name.endswith(".parquet"):
            content.to_parquet(path, index=False)
        elif name.endswith(".xlsx"):
            content.to_excel(path, index=False)
        else:
            content.to_csv(
                path, index=False, **({"sep": ";", "decimal": ","} if name.endswith("txt") else {})
            )
        return self

    def read(self, kind, farm=None, **settings):
        write_settings(self.folder.root, site={kind: {"files": "site"} | settings}, **farm or {})
        catalog = scan(self.folder, self.folder.settings())
        self.messages = [str(message) for message in (*catalog.problems, *catalog.notices)]
        return catalog.site_rows(*catalog.site_digests()).to_pandas()


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def assert_rows(found, starts, ends, values):
    assert list(found["start"]) == list(pd.DatetimeIndex(starts).tz_localize(None))
    assert list(found["end"]) == list(pd.DatetimeIndex(ends).tz_localize(None))
    np.testing.assert_allclose(found["value"], values, atol=1e-7)


def assert_message(site, *parts):
    (message,) = site.messages
    assert [part for part in parts if part not in message] == []


def hours(values, heading, first="2021-01-01"):
    return pd.DataFrame({"time": pd.date_range(first, periods=len(values), freq="h"), heading: values})


@pytest.mark.parametrize("seed", range(40))
def test_a_meter_reads_back_equal_however_it_is_written(site, seed):
    random = np.random.default_rng(seed)

    def any_of(*choices):
        return choices[random.integers(len(choices))]

    period = pd.Timedelta(minutes=any_of(5, 10, 15, 30, 60))
    zone, days = any_of(
        (PARIS, ("2021-03-27", "2021-10-30")),
        ("America/Chicago", ("2021-03-13", "2021-11-06")),
        ("Australia/Adelaide", ("2021-04-02", "2021-10-01")),
        ("UTC", ("2021-12-30",)),
    )
    starts = pd.date_range(any_of(*days), periods=4 * 24 * HOUR // period, freq=period, tz="UTC")
    mwh = random.uniform(-0.05, 8, len(starts)).round(3) * (period / HOUR)
    form, stamps = any_of("energy", "power", "counter"), any_of("start", "end")
    prefix, factor = any_of(("", 1e6), ("k", 1e3), ("M", 1))
    times, values = starts + period * int(stamps == "end"), mwh / (period / HOUR if form == "power" else 1)
    if form == "counter":
        times, values = starts.append(starts[-1:] + period), 5000 + np.append(0, mwh.cumsum())
    spelling = any_of("%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%Y-%m-%dT%H:%M%z")
    heading = f"Net [{prefix}W{'' if form == 'power' else 'h'}]"
    rows = pd.DataFrame({"Time": times.tz_convert(zone).strftime(spelling), heading: values * factor})
    is_there = random.random(len(rows)) > 0.03
    # Files are cut, and rows left out, away from the doubled hour, whose two passes only order tells apart.
    is_there |= times.tz_convert(zone).hour < 5
    cuts = np.flatnonzero(times.tz_convert(zone).hour == 12)
    cuts = [0, *sorted(random.choice(cuts, random.integers(3), replace=False)), len(rows)]
    for number, (first, last) in enumerate(pairwise(cuts)):
        part = rows.copy()
        part.iloc[last:, 1] += factor
        part = part[is_there].loc[first : last + 2]
        site.put(f"site/{9 + number}.{any_of('csv', 'txt', 'parquet', 'csv.gz')}", part[:: any_of(1, -1)])
    farm = {"timezone": PARIS, "input": {"decimal": "point", "files": {"*.txt": {"decimal": "comma"}}}}
    found = site.read("meter", farm, timezone=zone, stamps=stamps)
    kept = is_there[1:] & is_there[:-1] if form == "counter" else is_there
    assert all(" differs for " in message for message in site.messages)
    assert len(cuts) > 2 or site.messages == []
    assert_rows(found, starts[kept], starts[kept] + period, mwh[kept])


@pytest.mark.parametrize("day", ["2021-03-27", "2021-10-30"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_an_end_may_be_written_on_the_clock_of_its_period(site, day, minutes):
    period = pd.Timedelta(minutes=minutes)
    starts = pd.date_range(day, periods=200, freq=period, tz="UTC")
    ends, mw = starts.tz_convert(PARIS).tz_localize(None) + period, np.arange(200.0)
    site.put("site/m.xlsx", pd.DataFrame({"Interval ending (local)": ends, "MW": mw}))
    assert_rows(site.read("meter", {"timezone": PARIS}), starts, starts + period, mw * minutes / 60)


@pytest.mark.parametrize(
    ("frequency", "spelling"), [("D", "%d/%m/%Y"), ("MS", "%Y-%m"), ("MS", "%m/%Y"), ("MS", "%b %Y")]
)
def test_days_and_months_follow_the_local_calendar(site, frequency, spelling):
    edges = pd.date_range("2021-01-01", "2022-01-01", freq=frequency, tz=PARIS)
    rows = pd.DataFrame({"Date": edges[:-1].strftime(spelling), "Mean power (MW)": 2.0})
    found = site.put("site/m.csv", rows.drop(index=3)).read("meter", timezone=PARIS)
    starts, ends = (part.delete(3).tz_convert("UTC") for part in (edges[:-1], edges[1:]))
    assert_rows(found, starts, ends, 2 * (ends - starts) / HOUR)


@pytest.mark.parametrize(
    ("heading", "mwh"), [("Net K Wh", 0.008), ("Net (kW·h)", 0.008), ("net_mw", 4), ("GWh", 8000)]
)
def test_a_meter_s_unit_is_read_as_it_is_spelt(site, heading, mwh):
    rows = pd.DataFrame({"time": pd.date_range("2021-01-01", periods=2, freq="30min"), heading: 8})
    assert list(site.put("site/m.csv", rows).read("meter")["value"]) == [mwh, mwh]


def test_import_is_subtracted_and_a_counter_may_roll_over_or_be_reset(site):
    rises = np.random.default_rng(0).integers(500, 900, 100)
    exported = (970_000 + rises.cumsum()) % 1_000_000
    exported[80:] -= exported[80]
    rows = hours(exported, "Export (kWh)").assign(**{"Import (kWh)": 3 * np.arange(100), "Export (kvarh)": 1})
    found = site.put("site/m.csv", rows).read("meter")
    starts = rows["time"][:-1].drop(79)
    assert_rows(found, starts, starts + HOUR, (np.delete(rises[1:], 79) - 3) / 1000)
    assert site.messages == [
        "site/m.csv: resets or jumps of the counter, left as gaps: 1 (the first after 2021-01-04 07:00 UTC)."
    ]


def test_entso_e_s_spans_change_from_hours_to_quarters(site):
    hourly_starts = pd.date_range("2025-10-24 22:00", periods=48, freq="h", tz="UTC")
    starts = hourly_starts.append(pd.date_range(hourly_starts[-1] + HOUR, periods=96, freq="15min"))
    ends = starts + pd.to_timedelta([60] * 48 + [15] * 96, "min")
    clock, prices = starts.tz_convert(PARIS).tz_localize(None), np.arange(144) - 20.5
    spans = clock.strftime("%d.%m.%Y %H:%M - ") + (clock + (ends - starts)).strftime("%d.%m.%Y %H:%M")
    cells = [{5: "N/A", 60: "-"}.get(at, price) for at, price in enumerate(prices)]
    rows = pd.DataFrame({"MTU (CET/CEST)": spans, "Day-ahead Price [EUR/MWh]": cells, "Currency": "EUR"})
    found = site.put("site/p.csv", rows).read("price")
    assert_rows(found, starts.delete([5, 60]), ends.delete([5, 60]), np.delete(prices, [5, 60]))
    assert_message(site, "2025-10-26 21:00 UTC lie 60 minutes apart, and are read as such periods")


@pytest.mark.parametrize(
    ("heading", "unit", "per_mwh"),
    [
        ("Preis in ct/kWh", None, 50),
        ("price_eur_mwh", None, 5),
        ("price_per_mwh", None, 5),
        ("Spot (€/kWh)", None, 5000),
        ("Price", "ct/kWh", 50),
        ("Price", "MWh", 5),
        ("Price (EUR/MWhe)", None, 5),
        ("Price per kWh", "ct/kWh", 50),
    ],
)
def test_prices_become_prices_per_mwh(site, heading, unit, per_mwh):
    found = site.put("site/p.csv", hours([5, -0.5], heading)).read("price", unit=unit)
    assert list(found["value"]) == [per_mwh, -per_mwh / 10]


def test_a_correction_replaces_the_periods_that_it_overlaps(site):
    quarters = pd.date_range("2021-01-01 01:00", periods=4, freq="15min")
    site.put("site/a_corrected.csv", pd.DataFrame({"time": quarters, "EUR/MWh": 9}))
    found = site.put("site/b.csv", hours([1, 2, 3, 4], "EUR/MWh")).read("price")
    assert list(found["value"]) == [1, 9, 9, 9, 9, 3, 4]
    assert list(found["end"][:-1]) == list(found["start"][1:])


@pytest.mark.parametrize(
    "text",
    [
        ",datetime,u_100,v_100,ws_100m,dens_100m\n0,2020-01-01 00:00:00,1,1,5,1.2\n"
        "1,2020-01-01 01:00:00,1,1,10,1.2",
        ",datetime,u_10,v_10,ws_50m,dens_50m\n0,2020-01-01 00:30:00,1,1,5,1.2\n"
        "1,2020-01-01 01:30:00,1,1,10,1.2",
        "valid_time,u100,v100\n2020-01-01 00:00,3,-4\n2020-01-01 01:00,-6,8",
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "48.4,5.6,411.0,7200,Europe/Paris,CEST\n\ntime,wind_speed_100m (km/h),wind_direction_100m (°)\n"
        "2020-01-01T02:00,18,270\n2020-01-01T03:00,36,270",
        "Date;Time;Wind speed\n;hh:mm;m/s\n01.01.2020;00:00;5,0\n01.01.2020;01:00;10,0",
        "Day,Hours,Wind 2020 (m/s)\n1 Jan 2020,00:00-01:00,5\n1 Jan 2020,01:00-02:00,10",
        ",when,ws_100m\n45000,2020-01-01 00:00,5\n45001,2020-01-01 01:00,10",
    ],
    ids=["ERA5", "MERRA-2", "components", "Open-Meteo", "row of units", "spans", "long index"],
)
def test_wind_is_read_from_the_usual_layouts(site, text):
    found = site.put("site/w.csv", text + "\n").read("wind", {"timezone": PARIS})
    starts = pd.date_range("2020-01-01", periods=2, freq="h")
    assert_rows(found, starts, starts + HOUR, [5, 10])
    np.testing.assert_equal(found["second"].to_numpy(), 1.2 if "dens" in text else np.nan)


@pytest.mark.parametrize(
    ("kind", "content", "farm", "message"),
    [
        (
            "meter",
            hours([2, 1], "Energy"),
            {},
            "line 1: 'Energy' does not state a known unit. Set site.meter.unit",
        ),
        (
            "meter",
            hours([2, 1], "A (kWh)").assign(kW=1),
            {},
            "site.meter.column in farm.yaml to one of 'A (kWh)'",
        ),
        ("meter", hours([1, 2, 3], "kWh"), {}, "Set site.meter.energy"),
        ("meter", hours([2, 1], "kWh"), {"timezone": PARIS}, "Set site.meter.timezone"),
        ("meter", hours([1] * 24, "kWh", "2021-01-01 01:00"), {}, "Set site.meter.stamps"),
        ("meter", "time,kW\n01/02/2021 00:00,1\n01/02/2021 01:00,1\n", {}, "Set input.date_order"),
        (
            "meter",
            "time,kW\n2021-10-31 02:00,1\n2021-10-31 02:00,2\n",
            {},
            "line 3: '2021-10-31 02:00' comes twice",
        ),
        ("price", hours([2, 1], "Price"), {}, "Set site.price.unit"),
        ("price", hours([2, 1], "Price (£/MWh)"), {}, "prices are in GBP, but price.currency is EUR"),
        ("price", hours([2, 1], "EUR/MWh"), {"price": {"per_mwh": 1, "currency": "SEK"}}, "are in EUR, but"),
        ("price", hours([2, 1], "LMP ($/MWh)"), {}, "prices are in $, but"),
        ("price", hours([39_000] * 200, "EUR/MWh"), {}, "median of 39,000.00 EUR/MWh is implausible"),
        ("price", hours([0.08] * 200, "EUR/MWh"), {}, "median of 0.08 EUR/MWh is implausible"),
        (
            "price",
            hours([800] * 200, "SEK/kWh"),
            {"price": {"per_mwh": 700, "currency": "SEK"}},
            "implausible",
        ),
        ("price", hours([None, None], "EUR/MWh"), {}, "has no value"),
        (
            "meter",
            hours([2, 1], "Export (kW)").assign(**{"Import (kW)": None}),
            {},
            "gives no period a value",
        ),
        ("wind", hours([21] * 700, "Wind (m/s)"), {}, "median of 21.00 m/s is implausible"),
        ("wind", hours([2, 1], "Wind speed"), {}, "Set site.wind.unit"),
        ("wind", hours([2], "Wind speed (m/s)"), {}, "one row does not show"),
        ("wind", "PK\x03\x04 cut short", {}, "damaged"),
    ],
)
def test_a_doubt_is_a_message_and_no_row(site, kind, content, farm, message):
    assert site.put("site/a.csv", content).read(kind, farm).empty
    (found,) = site.messages
    assert found.startswith("site/a.csv") and message in found


def test_a_zone_that_is_set_and_repeats_an_hour_is_called_wrong(site):
    site.put("site/a.csv", "time,kW\n2021-10-31 02:00,1\n2021-10-31 02:00,2\n").read("meter", timezone="UTC")
    assert "check site.meter.timezone in farm.yaml: UTC looks wrong" in site.messages[0]


@pytest.mark.parametrize(
    ("kind", "first", "second", "subjects"),
    [
        ("wind", {"wind_speed_100m (m/s)": 7}, {"wind_speed_10m (m/s)": 5}, ("100 m", "10 m")),
        ("wind", {"u100": 7, "v100": 1}, {"ws_50m": 5}, ("100 m", "50 m")),
        ("wind", {"u100": 7, "v100": 1}, {"Wind speed at 100 m (m/s)": 5}, None),
        ("price", {"EUR/MWh": 7, "BZN|FR": ""}, {"EUR/MWh": 5, "Area": "BZN|DE-LU"}, ("FR", "DE-LU")),
        (
            "price",
            {"EUR/MWh": 7, "Country": "France"},
            {"EUR/MWh": 5, "Country": "Spain"},
            ("France", "Spain"),
        ),
        ("price", {"EUR/MWh": 7, "BZN|FR": ""}, {"EUR/MWh": 5, "Area": "BZN|FR"}, None),
    ],
)
def test_files_of_other_heights_or_price_areas_are_not_joined(site, kind, first, second, subjects):
    times = pd.date_range("2021-01-01", periods=8, freq="h")
    site.put("site/a.csv", pd.DataFrame({"time": times[:4]} | first))
    found = site.put("site/b.csv", pd.DataFrame({"time": times[4:]} | second)).read(kind)
    assert (len(found), len(site.messages)) == ((0, 2) if subjects else (8, 0))
    assert not subjects or "for '{}', but site/b.csv is for '{}'".format(*subjects) in site.messages[0]


def test_a_final_file_overrules_a_provisional_one_with_a_notice(site):
    site.put("site/m_final.csv", hours([1000, 1000, 1500, 500], "kW"))
    found = site.put("site/m_provisional.csv", hours([1000, 900, 1200, 500], "kW")).read("meter")
    assert list(found["value"]) == [1, 1, 1.5, 0.5]
    assert list(found["disputed"]) == [False, True, True, False]
    assert_message(
        site,
        "site/m_provisional.csv: site/m_final.csv differs for 2 of its rows",
        "from 2021-01-01 01:00 UTC to 2021-01-01 03:00 UTC",
        "by up to 0.300 MWh in a row and +0.400 MWh in all",
    )


@pytest.mark.parametrize(
    ("kind", "heading", "day", "count", "message"),
    [
        ("meter", "MW", 1, 24, None),
        ("meter", "MW", 1.5, 24, "-12.000 MWh in all"),
        ("price", "EUR/MWh", 1, 24, None),
        ("price", "EUR/MWh", 1.5, 24, "by up to 0.500 EUR/MWh"),
        ("meter", "MW", 1, 10, "covers only a part of 1 of its rows"),
    ],
)
def test_the_finer_file_wins(site, kind, heading, day, count, message):
    days = pd.DataFrame({"time": pd.date_range("2021-01-01", periods=4), heading: day})
    site.put("site/a.csv", hours([0.5, 1.5] * (count // 2), heading, "2021-01-02"))
    found = site.put("site/b.csv", days).read(kind)
    assert list(found["value"][1:-2]) == [0.5, 1.5] * (count // 2)
    assert [message in text for text in site.messages] == [True] * bool(message)


@pytest.mark.parametrize(
    ("kind", "heading", "unit", "values"),
    [
        ("price", "Price [EUR/MWh]", "ct/kWh", []),
        ("price", "Price [ct/kWh]", "EUR/kWh", []),
        ("wind", "Wind (km/h)", "m/s", []),
        ("meter", "Export (kWh)", "MW", [2, 1]),
    ],
)
def test_a_unit_that_contradicts_the_heading_gets_a_message(site, kind, heading, unit, values):
    assert list(site.put("site/a.csv", hours([2, 1], heading)).read(kind, unit=unit)["value"]) == values
    assert_message(site, f"site.{kind}.unit in farm.yaml is {unit}, but the heading says '{heading}'")


@pytest.mark.parametrize(
    ("kind", "heading", "possible", "wrong"),
    [
        ("meter", "kWh", [-20, 2100], 9999),
        ("meter", "kWh", [-20, 2100], -999),
        ("price", "EUR/MWh", [-500, 5000], 9999),
        ("price", "EUR/MWh", [-500, 5000], -999),
        ("price", "EUR/MWh", [-500, 5000], 32767),
        ("wind", "ws_100m", [0, 40], 9999),
        ("wind", "ws_100m", [0, 40], -1),
    ],
)
def test_an_impossible_value_is_a_named_gap(site, kind, heading, possible, wrong):
    found = site.put("site/a.csv", hours(possible * 20 + [wrong] * 10, heading)).read(kind)
    assert list(found["value"] * (1000 if kind == "meter" else 1)) == possible * 20
    assert_message(site, "left as gaps: 10 (the first")


@pytest.mark.parametrize("factor", [2, 4, 1000, -1])
def test_a_meter_that_is_off_by_a_factor_is_left_for_the_month_to_tell(site, factor):
    mw = factor * 2.05 * np.random.default_rng(0).beta(0.6, 1.8, 700)
    np.testing.assert_allclose(site.put("site/m.csv", hours(mw, "MW")).read("meter")["value"], mw, atol=1e-7)


@pytest.mark.parametrize("energy", [None, "counter"])
@pytest.mark.parametrize("before", ["1D", "1min", "0min"])
def test_a_counter_read_at_each_month_s_end_gives_the_months(site, energy, before):
    edges = pd.date_range("2021-02-01", periods=4, freq="MS")
    rows = pd.DataFrame({"Date": edges - pd.Timedelta(before), "MWh": [50_000, 50_400, 50_700, 51_200]})
    found = site.put("site/m.csv", rows).read("meter", timezone=PARIS, energy=energy)
    edges = edges.tz_localize(PARIS).tz_convert("UTC")
    assert_rows(found, edges[:-1], edges[1:], [400, 300, 500])


@pytest.mark.parametrize(
    ("minutes", "factor", "rows_after", "is_period"),
    [(60, 1, 100, False), (60, 2, 0, False), (15, 1, 0, False), (15, 2, 100, False), (15, 2, 0, True)],
    ids=["every second hour", "unusual", "values do not fit", "does not last", "a new period"],
)
def test_a_longer_step_is_a_period_only_if_usual_lasting_and_fitting(
    site, minutes, factor, rows_after, is_period
):
    steps = np.array([1] * 100 + [2] * 48 + [1] * rows_after)
    period = pd.Timedelta(minutes=minutes)
    starts = pd.Timestamp("2021-01-01") + pd.to_timedelta((steps.cumsum() - steps) * minutes, "min")
    mwh = np.random.default_rng(0).uniform(0, 0.4, len(steps)) * np.where(steps == 2, factor, 1)
    found = site.put("site/m.csv", pd.DataFrame({"time": starts, "MWh": mwh})).read("meter")
    assert_rows(found, starts, starts + period * (steps if is_period else 1), mwh)
    assert_message(site, "such periods" if is_period else f"periods of {minutes} minutes with gaps")


def test_a_counter_s_files_that_disagree_get_a_notice(site):
    site.put("site/1.csv", hours([10, 11, 12, 13], "MWh")).put("site/2.csv", hours([10, 11, 12, 14], "MWh"))
    found = site.read("meter", energy="counter")
    assert (list(found["value"]), list(found["disputed"])) == ([1, 1, 2], [False, False, True])
    assert_message(site, "site/1.csv: site/2.csv differs for 1 of its rows", "by up to 1.000 MWh.")


def test_an_empty_column_is_no_candidate(site):
    rows = hours([None] * 299 + [5], "Day-ahead (EUR/MWh)").assign(**{"Intraday (EUR/MWh)": None})
    assert list(site.put("site/p.csv", rows).read("price")["value"]) == [5]


def test_24_00_shows_that_stamps_are_ends(site):
    rows = pd.DataFrame({"time": [f"2021-01-01 {hour:02}:00" for hour in range(1, 25)], "MW": 1})
    starts = pd.date_range("2021-01-01", periods=24, freq="h")
    assert_rows(site.put("site/m.csv", rows).read("meter"), starts, starts + HOUR, 1)


def test_a_counter_needs_no_word_on_its_stamps(site):
    found = site.put("site/m.csv", hours(range(48), "MWh", "2021-01-01 01:00")).read("meter")
    starts = pd.date_range("2021-01-01 01:00", periods=47, freq="h")
    assert_rows(found, starts, starts + HOUR, 1)


def test_settings_are_checked(site):
    assert site.read("wind").empty
    assert site.messages == ["farm.yaml: No file in scada/ matches site.wind.files, 'site'."]
    with pytest.raises(WindAssetsError, match="'EUR' is not a unit of price"):
        site.read("price", unit="EUR")


def test_a_series_may_share_an_archive_with_exports(site):
    with zipfile.ZipFile(site.folder.scada / "all.zip", "w") as archive:
        archive.writestr("p.csv", hours([1, 2], "EUR/MWh").to_csv(index=False))
        archive.writestr("rows.csv", sample_rows("2014-02-01", "2014-02-01").to_csv(index=False))
    assert list(site.read("price", files="all.zip/p*")["value"]) == [1, 2]
    assert site.messages == []


def test_only_a_new_file_is_parsed(site, monkeypatch):
    site.put("site/1.csv", hours([1, 2], "EUR/MWh")).read("price")
    parsed, read = [], site_files.read_series_file
    monkeypatch.setattr(
        site_files, "read_series_file", lambda *given: parsed.append(given[1]) or read(*given)
    )
    found = site.put("site/2.csv", hours([3], "EUR/MWh", "2021-01-01 02:00")).read("price")
    assert list(found["value"]) == [1, 2, 3] and parsed == ["site/2.csv"]


def test_gaps_are_named_on_the_farm_s_clock(site):
    rows = site.put("site/p.csv", hours([1, None, 3, 4], "EUR/MWh")).read(
        "price", {"timezone": PARIS}, timezone="UTC"
    )
    with duckdb.connect() as connection:
        connection.execute(sql("tables/site_prices"))
        connection.from_df(rows).insert_into("site_prices")
        gaps = read_site_gaps(connection, "site_prices", datetime(2021, 1, 1, 0, 30), datetime(2021, 1, 1, 6))
        assert (
            read_site_gaps(connection, "site_prices", datetime(2021, 1, 1, 2), datetime(2021, 1, 1, 4)) == []
        )
    assert gaps_sentence("site_prices", gaps, site.folder.settings().zone) == (
        "The price series has no value for 3 h: 2021-01-01 02:00 CET to 2021-01-01 03:00 CET; "
        "2021-01-01 05:00 CET to 2021-01-01 07:00 CET."
    )


def test_init_proposes_the_series_and_keeps_them(site):
    site.put("prices_2021.csv", hours([1, 2], "Price [EUR/MWh]")).put("era5.csv", hours([4, 5], "ws_100m"))
    draft = init_farm(site.put("meter.csv", hours([2, 1], "Energy")).folder).draft
    assert sorted(site.folder.settings().site.patterns()) == ["era5.csv", "prices_*"]
    assert any("meter.csv may hold" in text and "site.meter.unit" in text for text in draft.warnings)
    assert {notice.file for notice in draft.catalog.notices} == {"meter.csv"}
    path = site.folder.settings_file
    path.write_text(path.read_text().replace("site:\n", "site:\n  meter: {files: meter.csv, unit: kWh}\n"))
    before = site.folder.settings()
    assert init_farm(site.folder, force=True).draft.catalog.notices == ()
    assert site.folder.settings() == before and before.input.ignore == ()
