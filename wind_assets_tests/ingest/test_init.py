from datetime import date

import numpy as np
import pandas as pd
import pytest

from wind_assets.ingest.catalog import scan
from wind_assets.ingest.draft import kept_settings, written_sections
from wind_assets.ingest.ratings import rating
from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import PLAIN, all_rows, assert_rows, csv, few_rows, one_turbine, workbook

ROWS = few_rows()
CORE = ROWS[PLAIN[:4]]


def initialised(exports, *flags):
    output = cli("init", exports.root, *flags)
    return output, exports.folder.settings()


def read_as_written(exports):
    catalog = scan(exports.folder, exports.folder.settings())
    assert catalog.problems == ()
    return all_rows(catalog)


def uncomment(exports, start):
    text = exports.folder.settings_file.read_text(encoding="utf-8")
    assert f"# {start}" in text
    exports.folder.settings_file.write_text(text.replace(f"# {start}", start), encoding="utf-8")


def test_two_years_give_a_year_of_reference_and_the_nameplate(exports):
    rows = few_rows("2014-01-01", "2015-12-31")
    mistyped = rows[:1].assign(timestamp=pd.Timestamp("2004-01-01"))
    output, farm = initialised(exports.put("a.parquet", pd.concat([mistyped, rows]).to_parquet()))
    assert (farm.start, farm.end) == (date(2014, 1, 1), date(2015, 12, 31))
    assert (farm.reference.start, farm.reference.end) == (date(2014, 1, 1), date(2014, 12, 31))
    assert farm.turbine.rated_power_kw == 2050
    assert (farm.turbine.cut_in_ms, farm.turbine.rated_speed_ms) == pytest.approx((3.25, 14), abs=0.5)
    assert farm.turbines == {}
    assert "Warnings" not in output


def test_a_reference_period_that_is_mostly_gaps_is_stretched_to_120_days_of_data(exports):
    rows = pd.concat([few_rows("2014-01-01", "2014-01-10"), few_rows("2015-02-01", "2015-12-31")])
    output, farm = initialised(exports.put("a.parquet", rows.to_parquet()))
    assert (farm.reference.start, farm.reference.end) == (date(2014, 1, 1), date(2015, 5, 21))
    assert "Most days up to 2014-12-31 have no data" in output


def test_a_short_live_history_gets_a_warning_and_no_end(exports):
    shift = pd.Timestamp.now().normalize() - pd.Timestamp("2014-02-15")
    output, farm = initialised(exports.put("a.csv", ROWS.assign(timestamp=ROWS["timestamp"] + shift)))
    assert farm.end is None
    assert "reference period is only 7 days" in output


def test_late_and_larger_turbines_get_settings_of_their_own(exports):
    late = one_turbine("2014-10-01", "2015-03-31").assign(
        turbine="no: 01", power_kw=lambda r: r["power_kw"] * 1.5
    )
    _, farm = initialised(
        exports.put("a.parquet", pd.concat([few_rows(last="2015-03-31"), late]).to_parquet())
    )
    assert list(farm.turbines) == ["no: 01"]
    assert farm.references("no: 01")[0].start.replace(day=1) == date(2014, 10, 1)
    assert farm.spec("no: 01").rated_power_kw == pytest.approx(1.5 * 2050, rel=0.03)


def machine(rated, cut_in, rated_speed, mean_wind=8.0):
    random = np.random.default_rng(0)
    wind = random.weibull(2, 20_000) * mean_wind / 0.886
    power = rated * np.clip((wind**3 - cut_in**3) / (rated_speed**3 - cut_in**3), 0, 1)
    times = pd.date_range("2014-01-01", periods=len(wind), freq="10min")
    noisy = power * random.normal(1, 0.004, len(wind))
    return pd.DataFrame({"timestamp": times, "wind_speed_ms": wind, "power_kw": noisy, "logged_state": None})


@pytest.mark.parametrize("nameplate", [(850, 4, 15), (3600, 3, 12), (15, 2.5, 10)])
@pytest.mark.parametrize("fault", ["none", "spikes", "sentinels", "standstill", "curtailed", "frozen"])
def test_ratings_withstand_faults(nameplate, fault):
    rows, rated = machine(*nameplate), nameplate[0]
    if fault in ("spikes", "sentinels"):
        rows.loc[::50, "power_kw"] = 2.4 * rated if fault == "spikes" else 9999
    elif fault == "frozen":
        rows.loc[:3000, ["wind_speed_ms", "power_kw"]] = 15, 1.2 * rated
    elif fault != "none":
        last, cap = (15_000, 0) if fault == "standstill" else (12_000, rated / 2)
        rows.loc[:last, "power_kw"] = rows["power_kw"].clip(upper=cap)
    found = rating(rows)
    assert (found.power_kw, found.reached) == (rated, True)
    assert (found.cut_in_ms, found.rated_speed_ms) == pytest.approx(nameplate[1:], abs=0.5)


def test_light_wind_does_not_pass_for_rated_power():
    assert not rating(machine(2000, 3, 14, mean_wind=3.5)).reached


STATIC = pd.DataFrame(
    {
        "Wind Farm": "Hill: top",
        "Title": ["R80711", "R80721", "Elsewhere"],
        "Rated power (kW)": 2050,
        "Hub Height (m)": [78.5, 68.5, 1],
        "Elevation (m)": 411,
    }
)


@pytest.mark.parametrize("name", ["static.csv", "static.xlsx"])
def test_the_static_table_gives_nameplate_and_heights(exports, name):
    content = (
        workbook({"WT": STATIC})
        if name.endswith("xlsx")
        else csv(STATIC).replace("\n", ",\n") + ",,,,,\n" * 3
    )
    output, farm = initialised(exports.put("a.csv", ROWS).put(name, content))
    assert (farm.name, farm.turbine.rated_power_kw, farm.turbine.elevation_m) == ("Hill: top", 2050, 411)
    assert [farm.spec(name).hub_height_m for name in ("R80711", "R80721")] == [78.5, 68.5]
    assert "from the turbine table" in output


def test_a_static_table_that_contradicts_the_data_is_not_believed(exports):
    output, farm = initialised(
        exports.put("a.csv", ROWS).put("b.csv", STATIC.assign(**{"Rated power (kW)": 2.05}))
    )
    assert farm.turbine.rated_power_kw == pytest.approx(2050, rel=0.03)
    assert "does not fit the data" in output


@pytest.mark.parametrize(
    "headings, look_alikes",
    [
        (
            "Unit|Date/Time|Wind Speed (m/s)|LV ActivePower (kW)|Outdoor Temp|Blade pitch|Wind Direction (°)",
            "Theoretical_Power_Curve (KWh)|Possible power (kW)|Reactive Power|Max power|Gearbox temperature",
        ),
        (
            "Anlage|Zeitstempel|Windgeschwindigkeit [m/s]|Leistung [kW]|"
            "Außentemperatur|Blattwinkel|Windrichtung",
            "Blindleistung|Leistung max. [kW]|Sollleistung [kW]|Windgeschwindigkeit min|Rotordrehzahl",
        ),
        (
            "StationId|TimeStamp|wtc_WindSpeed_mean|wtc_ActPower_mean|wtc_AmbieTmp_mean|"
            "wtc_PitchA_mean|WindDir",
            "wtc_ActPower_max|wtc_ActPower_stddev|wtc_ReactPwr_mean|wtc_PowerRef_mean|wtc_GenSpeed_mean",
        ),
    ],
)
def test_an_unknown_table_is_mapped_past_its_look_alikes(exports, headings, look_alikes):
    table = ROWS.set_axis(headings.split("|"), axis=1)
    for name in look_alikes.split("|"):
        table.insert(0, name, ROWS["power_kw"] * 1.1)
    output, _ = initialised(exports.put("export.csv", csv(table, sep=";", decimal=",")))
    assert f"power: {headings.split('|')[3]!r}" in output
    assert_rows(read_as_written(exports), ROWS)


def test_values_decide_where_headings_are_mere_tags(exports):
    table = CORE.set_axis(["c1", "c2", "c3", "c4"], axis=1).assign(
        c5=ROWS["temperature_c"], c6=ROWS["wind_direction_deg"]
    )
    initialised(exports.put("export.csv", table))
    assert_rows(read_as_written(exports), CORE)


def test_a_wide_table_is_mapped_by_templates(exports):
    wide = CORE.assign(limit=2050).set_axis(
        ["t", "Time", "Hub wind (m/s)", "Busbar power (kW)", "Power limit (kW)"], axis=1
    )
    wide = wide.pivot(index="Time", columns="t")
    wide = wide.set_axis([f"{turbine} {signal}" for signal, turbine in wide.columns], axis=1)
    _, farm = initialised(exports.put("export.csv", wide.reset_index()))
    assert farm.input.columns.power == "{turbine} Busbar power (kW)"
    assert_rows(read_as_written(exports), CORE)


def test_tables_that_differ_get_a_mapping_each(exports):
    for (turbine, group), power in zip(CORE.groupby("turbine"), ["Active power", "Leistung"], strict=True):
        exports.put(f"{turbine}.csv", group.rename(columns={"power_kw": power}))
    initialised(exports)
    assert_rows(read_as_written(exports), CORE)


def test_a_tie_is_named_and_the_users_choice_survives_the_next_init(exports):
    exports.put(
        "a.csv", CORE.rename(columns={"power_kw": "Power A"}).assign(**{"Power B": CORE["power_kw"] + 9})
    )
    assert "could be 'Power A' or 'Power B'" in cli("init", exports.root, code=1)
    uncomment(exports, "power: Power A")
    initialised(exports, "--force")
    assert_rows(read_as_written(exports), CORE)


def test_a_look_alike_is_not_taken_even_when_it_is_the_only_power(exports):
    exports.put("a.csv", CORE.rename(columns={"power_kw": "Theoretical power (kW)"}))
    assert "input.columns.power" in cli("init", exports.root, code=1)


def test_an_unstated_unit_is_suggested_and_left_for_the_user_to_confirm(exports):
    exports.put("a.csv", CORE.assign(power_kw=CORE["power_kw"] * 1000).rename(columns={"power_kw": "Output"}))
    output, farm = initialised(exports)
    assert "input.units.power: the values look like W" in output
    assert farm.turbine.rated_power_kw == pytest.approx(2050, rel=0.03)
    assert len(scan(exports.folder, farm).problems) == 1
    uncomment(exports, "power: W")
    assert_rows(read_as_written(exports), CORE)


def test_other_files_settle_the_order_of_a_daily_files_dates(exports):
    rows = few_rows("2014-02-11", "2014-02-13")
    for day, group in rows.groupby(rows["timestamp"].dt.day):
        exports.put(f"{day}.csv", csv(group, date_format="%m/%d/%Y %H:%M"))
    assert initialised(exports)[1].input.date_order == "month_first"
    assert_rows(read_as_written(exports), rows)


def test_farm_yaml_is_replaced_only_on_request_and_then_kept(exports):
    exports.put("a.csv", ROWS).folder.settings_file.write_text("name: mine\ninput: {stamps: end}\n")
    assert "--force" in cli("init", exports.root, code=1)
    assert initialised(exports, "--force")[1].input.stamps == "end"
    assert (exports.root / "farm.yaml.1.bak").read_text().startswith("name: mine")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_init_reads_farm_yaml_as_an_editor_saved_it(tmp_path, encoding):
    path = tmp_path / "farm.yaml"
    path.write_bytes("name: Côte #2\r\ninput:\r\n\tturbine: “É1”\r\n".encode(encoding))
    assert kept_settings(path)[0].turbine == "É1"
    assert written_sections(path)["name"] == 'name: "Côte #2"'


def test_every_commented_hint_is_a_valid_setting(exports):
    initialised(exports.put("a.csv", ROWS))
    for start in ("timezone:", "stamps:", "exclude:", "  - {start", "price:", "alerts:", "  urls:"):
        uncomment(exports, start)
    farm = exports.folder.settings()
    assert (farm.price.per_mwh, len(farm.exclude), len(farm.alerts.urls), farm.input.stamps) == (
        80,
        1,
        1,
        "end",
    )


def test_without_exports_nothing_is_written(exports):
    assert "scada" in cli("init", exports.root, code=1)
    assert not exports.root.exists()


@pytest.mark.parametrize("first", ["2014-01-05", "2014-03-10", "2014-06-01", "2014-07-20", "2015-09-01"])
@pytest.mark.parametrize("days", [2, 14])
def test_a_short_file_gives_no_rating_that_its_rows_exceed(first, days):
    rows = one_turbine(first, pd.Timestamp(first) + pd.Timedelta(days=days)).assign(logged_state=None)
    assert rows["power_kw"].max() <= rating(rows).power_kw <= 2100


def test_a_turbine_that_was_capped_throughout_gets_the_rating_of_its_like(exports):
    capped = ROWS["power_kw"].mask(ROWS["turbine"] == "R80721", ROWS["power_kw"].clip(upper=900))
    output, farm = initialised(exports.put("a.csv", ROWS.assign(power_kw=capped)))
    assert farm.spec("R80721").rated_power_kw == farm.spec("R80711").rated_power_kw >= capped.max()
    assert "R80721: power levels off" in output


def test_a_cap_that_is_lifted_for_an_hour_is_no_rating():
    rows = one_turbine().assign(logged_state=None)
    free = (rows.index - rows["power_kw"].idxmax()).isin(range(-3, 3))
    rows["power_kw"] = rows["power_kw"].where(free, rows["power_kw"].clip(upper=900))
    assert rating(rows).power_kw >= rows["power_kw"].max() > 2000


def test_a_status_column_does_not_make_unknown_signals_a_log(exports):
    initialised(
        exports.put("a.csv", CORE.set_axis(["turbine", "Time", "c3", "c4"], axis=1).assign(Status="Run"))
    )
    assert_rows(read_as_written(exports), CORE)
