"""The table of signals agrees with `raw_scada`, and a source's digest covers only the columns asked for."""

from datetime import date

import pytest

from wind_assets.farm.input_settings import ColumnSettings, Units
from wind_assets.ingest.records import SERIES
from wind_assets.scada.source import LOGGED_COLUMNS, RAW_COLUMNS, FrameSource
from wind_assets.signals import SIGNALS, SIGNALS_BY_KEY
from wind_assets.storage.schema import table_schema
from wind_assets_tests.ingest.files import Exports, one_turbine

TURBINE, MONTH = "R80711", date(2014, 2, 1)
ROWS = one_turbine("2014-02-01", "2014-02-01")


def test_raw_scada_has_a_column_for_every_signal_and_no_other():
    types = {column.name: column.type for column in table_schema("raw_scada").columns}
    assert types.keys() == {"turbine", *RAW_COLUMNS}
    assert {name for name, kind in types.items() if kind == "DOUBLE"} == SIGNALS.keys()


def test_every_signal_has_a_key_a_setting_and_a_stored_number_to_itself():
    assert len(SIGNALS_BY_KEY) == len(SIGNALS) and SIGNALS_BY_KEY.keys() <= ColumnSettings.model_fields.keys()
    assert {signal.unit_setting for signal in SIGNALS.values()} == {None, *Units.model_fields}
    assert len(set(SERIES.values())) == len(SERIES)


def test_every_signal_is_read_under_its_name_and_averaged(tmp_path):
    minutes = ROWS[:40][["turbine"]].assign(timestamp=[f"2014-02-01 00:{minute:02}" for minute in range(40)])
    values = {name: min(signal.plausible_range[1], 24) / 2 for name, signal in SIGNALS.items()}
    rows = Exports(tmp_path).put("a.csv", minutes.assign(**values)).read()
    assert rows[list(SIGNALS)].to_dict("records") == [pytest.approx(values)] * 4


@pytest.fixture(params=["frame", "catalog"])
def source_of(request, tmp_path):
    return (
        FrameSource if request.param == "frame" else lambda rows: Exports(tmp_path).put("a.csv", rows).scan()
    )


def test_a_digest_changes_with_its_columns_and_the_stamps_alone(source_of):
    def digests(rows):
        source = source_of(rows)
        wanted = (None, ["power_kw"], ["power_kw", "rotor_speed_rpm"], LOGGED_COLUMNS)
        return [source.digest(TURBINE, MONTH, columns) for columns in wanted]

    def changed(rows):
        return [old != new for old, new in zip(before, digests(rows), strict=True)]

    before = digests(ROWS)
    assert changed(ROWS.assign(vane_deg=1.0)) == [True, False, False, False]
    assert changed(ROWS.assign(rotor_speed_rpm=12.0)) == [True, False, True, False]
    assert changed(ROWS.assign(power_kw=ROWS["power_kw"] + 1)) == [True, True, True, False]
    assert changed(ROWS.assign(logged_state="stopped")) == [True, False, False, True]
    assert changed(ROWS[1:]) == [True] * 4


def test_a_month_without_rows_has_no_digest_and_a_misspelt_column_is_refused(source_of):
    source = source_of(ROWS)
    assert source.digest(TURBINE, date(2014, 3, 1), ["power_kw"]) == ""
    with pytest.raises(ValueError, match="no column power"):
        source.digest(TURBINE, MONTH, ["power"])
