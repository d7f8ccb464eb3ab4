"""What goes wrong in the field, from the file through to the pipeline's tables."""

import numpy as np
import pandas as pd
import pytest

import wind_assets.ingest.merging as month
from wind_assets.ingest.units import suspect_units
from wind_assets_tests.farms import cli, sample_rows
from wind_assets_tests.ingest.files import PLAIN, assert_rows, csv, few_rows, one_turbine, status_log

YEAR = {"end": "2014-12-31"}
ROWS = one_turbine()


def reasons(engine):
    return engine.table("cleaned_bins").set_index("timestamp")["reject_reason"].fillna("kept")


def changed(rows, first, last, **values):
    rows = rows.copy()
    inside = rows["timestamp"].between(first, last)
    for name, value in values.items():
        rows[name] = rows[name].mask(inside, value)
    return rows


def around_clock_changes():
    stamps = [
        *pd.date_range("2014-03-29", periods=432, freq="10min"),
        *pd.date_range("2014-10-25", periods=432, freq="10min"),
    ]
    rows = ROWS[:864].assign(timestamp=stamps)
    return rows, rows["timestamp"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")


def test_local_time_keeps_both_autumn_hours_in_order(exports):
    rows, local = around_clock_changes()
    exports.put("a.csv", rows.assign(timestamp=local.dt.tz_localize(None)))
    assert "input.timezone" in exports.notices()
    assert_rows(exports.engine(YEAR, timezone="Europe/Paris").table("raw_scada"), rows)


def test_each_stamps_own_offset_is_honoured(exports):
    rows, local = around_clock_changes()
    assert_rows(exports.put("a.csv", rows.assign(timestamp=local)).engine(YEAR).table("raw_scada"), rows)


@pytest.mark.parametrize("every", [1, 6])
def test_end_stamps_are_shifted_and_an_overlapping_row_is_not_doubled(exports, every):
    rows = ROWS[::every]
    late = rows.assign(timestamp=rows["timestamp"] + pd.Timedelta(minutes=10 * every))
    exports.put("jan.csv", late[late["timestamp"] <= "2014-02-01"]).put(
        "feb.csv", late[late["timestamp"] >= "2014-02-01"]
    )
    assert_rows(exports.engine(stamps="end").table("raw_scada"), rows)


def finer(rows, seconds):
    """Rows that scatter evenly about the 10-minute values."""
    count = 600 // seconds
    fine = rows.loc[rows.index.repeat(count)].reset_index(drop=True)
    place = np.arange(len(fine)) % count
    swing = np.where(place % 2, 1, -1)
    return fine.assign(
        timestamp=fine["timestamp"] + pd.to_timedelta(place * seconds, "s"),
        wind_speed_ms=fine["wind_speed_ms"] + 0.5 * swing,
        power_kw=fine["power_kw"] + 20 * swing,
    )


@pytest.mark.parametrize("seconds", [1, 60, 300])
def test_fine_rows_are_averaged_even_when_a_period_spans_two_files(exports, seconds):
    rows = ROWS[120:170]
    fine = finer(rows, seconds)
    middle = len(fine) // 2 + 1
    raw = exports.put("a.csv", fine[: middle + 1]).put("b.csv", fine[middle:]).engine().table("raw_scada")
    assert_rows(raw, rows.assign(period_minutes=10), exact=False)


def test_a_large_month_merged_in_turns_gives_the_same_rows(exports, monkeypatch):
    monkeypatch.setattr(month, "_RECORDS_AT_ONCE", 100)
    rows = ROWS.assign(wind_speed_ms=ROWS["wind_speed_ms"] + 1)
    fine = finer(rows, 300)
    assert_rows(exports.put("a.csv", fine[:3000]).put("b.csv", fine[999:]).read(), rows, exact=False)


def test_a_period_below_the_coverage_floor_is_missing_and_a_sentinel_is_not_averaged(exports):
    fine = finer(ROWS[:6], 60).drop(range(14, 20))
    fine.loc[[20, 21], "power_kw"] = -999
    engine = exports.put("a.csv", fine).engine()
    assert reasons(engine).tolist() == ["kept", "missing", "kept", "kept", "kept", "kept"]
    assert engine.table("raw_scada")["power_kw"][2] == pytest.approx(ROWS["power_kw"][2])


def test_directions_either_side_of_north_have_a_circular_mean(exports):
    fine = finer(ROWS[:4], 60).assign(wind_direction_deg=[350, 10] * 10 + [355, 15] * 10)
    directions = exports.put("a.csv", fine).engine().table("raw_scada")["wind_direction_deg"]
    assert directions.tolist() == pytest.approx([0, 0, 5, 5])


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_coarse_rows_fill_a_segment_with_the_same_span_of_time(exports, minutes):
    rows = ROWS.set_index("timestamp")[PLAIN[2:4]].resample(f"{minutes}min").mean().reset_index()
    engine = exports.put("T1.csv", rows.sample(frac=0.9, random_state=0)).engine()
    assert set(engine.table("raw_scada")["period_minutes"]) == {minutes}
    assert set(engine.table("segments")["n_rows"]) == {-(-5000 // minutes)}


def test_sparse_ten_minute_rows_keep_their_period(exports):
    assert set(exports.put("a.csv", ROWS.sample(frac=0.3, random_state=0)).read()["period_minutes"]) == {10}


def test_one_spike_sets_no_rated_power_and_is_not_fitted(exports):
    exports.put("a.csv", changed(ROWS, "2014-02-05 12:00", "2014-02-05 12:00", power_kw=18_000))
    cli("init", exports.root)
    assert exports.folder.settings().turbine.rated_power_kw == pytest.approx(2050, rel=0.03)
    assert reasons(exports.engine())["2014-02-05 12:00"] == "out_of_range"


def test_a_dead_link_is_frozen_and_steady_rated_power_is_not(exports):
    rows = changed(ROWS, "2014-01-31 22:00", "2014-02-01 02:00", wind_speed_ms=7.5, power_kw=700)
    gusts = 16 + np.random.default_rng(0).normal(size=len(rows)).round(1)
    rows = changed(rows, "2014-02-03", "2014-02-04", wind_speed_ms=gusts, power_kw=2050)
    found = reasons(exports.put("a.csv", rows).engine())
    assert set(found["2014-01-31 22:10":"2014-02-01 02:00"]) == {"frozen"}
    assert set(found["2014-02-03":"2014-02-03"]) == {"kept"}


@pytest.mark.parametrize("sentinel", [0, -999, 9999])
@pytest.mark.parametrize("columns", [["wind_speed_ms"], ["power_kw"], ["wind_speed_ms", "power_kw"]])
def test_missing_values_written_as_numbers_are_rejected(exports, sentinel, columns):
    rows = changed(ROWS, "2014-02-01 00:00", "2014-02-01 12:00", **dict.fromkeys(columns, sentinel))
    found = reasons(exports.put("a.csv", rows).engine())["2014-02-01 00:00":"2014-02-01 12:00"]
    assert len(found) == 73
    assert "kept" not in set(found)


@pytest.mark.parametrize("sentinel", [-273.2, -999, 9999])
def test_a_temperature_sentinel_does_not_reach_the_density_correction(exports, sentinel):
    rows = changed(ROWS, "2014-02-03", "2014-02-12", temperature_c=sentinel)
    cleaned = exports.put("a.csv", rows).engine().table("cleaned_bins")
    np.testing.assert_allclose(cleaned["wind_normalised_ms"], rows["wind_speed_ms"], rtol=0.03)


@pytest.mark.parametrize(
    "status, message, reason",
    [("Stop", "Icing", "stopped"), ("Warning", "P output externally reduced", "curtailed")],
)
def test_an_event_from_an_earlier_month_still_applies(exports, status, message, reason):
    log = status_log(
        "R80711", [("2013-12-30 04:43:55", "2014-02-01 16:46:58", status, message)], until="2014-01-01"
    )
    rows = changed(ROWS, "2014-02-01", "2014-02-01 16:40", power_kw=-2.0) if status == "Stop" else ROWS
    found = reasons(exports.put("a.csv", rows).put("Status_2013.csv", log).engine())
    assert set(found["2014-02-01 00:00":"2014-02-01 16:40"]) == {reason}
    assert found["2014-02-01 16:50"] == "kept"


def verdicts(exports, rows):
    days = exports.put("a.parquet", rows.to_parquet()).engine().table("daily_alarms")
    return days[days["turbine"] == "R80721"].set_index("day")


def test_days_of_light_wind_are_no_data_and_no_alarm(exports):
    rows = sample_rows(last="2014-04-30", turbines=("R80721",))
    breeze = np.random.default_rng(0).uniform(0.5, 2.8, len(rows)).round(2)
    days = verdicts(exports, changed(rows, "2014-04-10", "2014-04-20", wind_speed_ms=breeze, power_kw=-2.0))
    assert set(days["status"]["2014-04-12":"2014-04-19"]) == {"no_data"}
    assert not days["alarm"].any()


@pytest.mark.slow
def test_a_changed_anemometer_is_a_sensor_matter_without_lost_energy(exports):
    rows = sample_rows(turbines=("R80711", "R80721", "R80736", "R80790"))
    swapped = (rows["turbine"] == "R80721") & (rows["timestamp"] >= "2014-04-20")
    days = verdicts(exports, rows.assign(wind_speed_ms=rows["wind_speed_ms"] * np.where(swapped, 1.1, 1)))
    late = days["2014-05-15":]
    assert set(late["cause"].dropna()) == {"anemometer"}
    assert late["lost_energy_mwh"].sum() == 0


UNITS = [
    ("power", "power_kw", "Power", "W", lambda kw: kw * 1000),
    ("power", "power_kw", "Power", "MW", lambda kw: kw / 1000),
    ("wind_speed", "wind_speed_ms", "Wind speed", "km/h", lambda ms: ms * 3.6),
    ("wind_speed", "wind_speed_ms", "Wind speed", "knots", lambda ms: ms * 3600 / 1852),
    ("temperature", "temperature_c", "Temperature", "K", lambda c: c + 273.15),
    ("temperature", "temperature_c", "Temperature", "°F", lambda c: c * 1.8 + 32),
]


@pytest.mark.parametrize("setting, column, heading, unit, convert", UNITS, ids=[case[3] for case in UNITS])
class TestUnits:
    @pytest.mark.parametrize("form", ["{} ({})", "{} [{}]", "{}_{}"])
    def test_a_unit_in_the_header_is_converted(self, exports, form, setting, column, heading, unit, convert):
        table = ROWS.assign(**{column: convert(ROWS[column])}).rename(
            columns={column: form.format(heading, unit)}
        )
        assert_rows(exports.put("a.csv", table).engine().table("raw_scada"), ROWS)

    def test_an_unstated_unit_is_a_message_until_it_is_set(
        self, exports, setting, column, heading, unit, convert
    ):
        exports.put("a.csv", ROWS.assign(**{column: convert(ROWS[column])}).rename(columns={column: heading}))
        message = exports.notices() if setting == "temperature" else exports.problem().reason
        assert f"input.units.{setting}" in message
        assert_rows(exports.engine(units={setting: unit}).table("raw_scada"), ROWS)


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_header_that_says_kw_over_other_values_is_a_message(exports, factor):
    assert (
        "input.units.power"
        in exports.put("a.csv", ROWS.assign(power_kw=ROWS["power_kw"] * factor)).problem().reason
    )


def test_an_unknown_unit_is_a_message(exports):
    assert "'hp'" in exports.put("a.csv", csv(ROWS).replace("power_kw", "Power (hp)")).problem().reason


def test_a_set_unit_does_not_silently_rescale_a_file_that_states_its_own(exports):
    assert "input.files" in exports.put("a.csv", ROWS).problem(units={"power": "W"}).reason


def test_no_real_day_is_mistaken_for_another_unit():
    rows = few_rows("2014-01-01", "2015-12-31")
    days = rows.groupby(rows["timestamp"].dt.date)
    assert {day: found for day, group in days if (found := suspect_units(group.to_records()))} == {}


def test_optional_signals_may_be_absent_for_a_time(exports):
    exports.put("early.csv", ROWS[:1000][PLAIN[:4]]).put("late.csv", ROWS[1000:])
    cleaned = exports.engine().table("cleaned_bins")
    assert cleaned["reject_reason"][:1000].isna().mean() > 0.9
    assert cleaned["temperature_c"][:1000].count() == 0
    assert cleaned["temperature_c"][1000:].notna().mean() > 0.95
