"""Power that comes as energy, as a counter, or as a share of rated power."""

import numpy as np
import pandas as pd
import pytest

from wind_assets.ingest.catalog import load_catalog, scan
from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import PLAIN, all_rows, assert_rows, one_turbine, tagged

ROWS = one_turbine("2014-01-30", "2014-02-02")[PLAIN[:4]]
POWER = ROWS["power_kw"]


def with_power(heading, values):
    return ROWS.drop(columns="power_kw").assign(**{heading: values})


@pytest.mark.parametrize(
    "heading, factor", [("Energy.Export..kWh.", 1), ("Production (MWh)", 1e-3), ("Power [Wh]", 1e3)]
)
@pytest.mark.parametrize("every", [1, 6])
def test_each_periods_energy(exports, heading, factor, every):
    exports.put("a.csv", with_power(heading, POWER * factor * every / 6)[::every])
    np.testing.assert_allclose(exports.read()["power_kw"], POWER[::every], atol=1e-4)


def test_naming_a_column_of_energy_as_power_does_not_make_it_kw(exports):
    exports.put("a.csv", with_power("E1 (kWh)", POWER / 6))
    assert_rows(exports.read(columns={"power": "E1 (kWh)"}), ROWS, exact=False)


@pytest.mark.parametrize("at_start", [False, True])
@pytest.mark.parametrize("first", [0, 5e7])
def test_a_counter_runs_on_across_files_and_months(exports, first, at_start):
    table = with_power("Energy (kWh)", first + (POWER.cumsum() - POWER * at_start) / 6)
    rows = exports.put("a.csv", table[:200]).put("b.csv", table[200:]).read()
    unknown = ROWS.index == (len(ROWS) - 1 if at_start else 0)
    np.testing.assert_allclose(rows["power_kw"], POWER.mask(unknown), atol=1e-3)


def test_a_reset_a_dropout_and_a_gap_leave_power_missing(exports):
    counter = 9000 + POWER.cumsum() / 6
    counter[400:] -= counter[400]
    counter[300] = 0
    rows = exports.put("a.csv", with_power("Total energy (kWh)", counter).drop(range(200, 210))).read()
    expected = POWER.mask(ROWS.index.isin([0, 210, 300, 301, 400])).drop(range(200, 210))
    np.testing.assert_allclose(rows["power_kw"], expected, atol=1e-3)


def test_a_historians_counter(exports):
    table = with_power("kwh", 5e7 + (POWER.cumsum() - POWER) / 6)
    rows = exports.put(
        "a.csv", tagged(table, {"wind_speed_ms": "WindSpeed", "kwh": "TotalEnergy_kWh"})
    ).read()
    np.testing.assert_allclose(rows["power_kw"][:-1], POWER[:-1], atol=1e-3)


@pytest.mark.parametrize(
    "heading, whole, units", [("Power (%)", 100, {}), ("Power", 1, {"power": "fraction"})]
)
def test_a_share_of_rated_follows_each_turbines_rating(exports, heading, whole, units):
    exports.put("a.csv", with_power(heading, POWER / 2050 * whole).assign(**{"Power limit": whole / 2}))
    assert_rows(exports.read(units=units), ROWS.assign(power_limit_kw=1025), exact=False)
    raw = exports.engine({"turbines": {"R80711": {"rated_power_kw": 4100}}}, units=units).table("raw_scada")
    np.testing.assert_allclose(raw["power_kw"], 2 * POWER, atol=1e-4)


def test_init_asks_for_the_rating_that_scaled_power_cannot_show(exports):
    table = pd.DataFrame({"time_stamp": ROWS["timestamp"], "asset_id": "R80711", "power_29_avg": 1.0})
    exports.put("3.csv", table.assign(wind_speed_3_avg=ROWS["wind_speed_ms"], power_30_avg=POWER / 2050))
    assert "rated_power_kw" in cli("init", exports.root, code=1)
    assert load_catalog(exports.folder) is None
    settings = exports.folder.settings_file
    settings.write_text(settings.read_text().replace("# rated_power_kw", "rated_power_kw"))
    cli("init", exports.root, "--force")
    assert_rows(all_rows(scan(exports.folder, exports.folder.settings())), ROWS, exact=False)
