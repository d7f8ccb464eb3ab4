"""The analysts' queries and pages."""

import re
from importlib import import_module
from pathlib import Path

import duckdb
import numpy as np
import pytest

from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.files import bundled_path, sql
from wind_assets.report.table_docs import tables_page
from wind_assets_tests.report.farms import (
    HEALTHY,
    MENDED,
    MESSAGE,
    NAMES,
    REPAIRED,
    SILENT,
    STOPPED,
    WEAK,
    WORST,
)

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def warehouse(odd_farm):
    with duckdb.connect(odd_farm / "warehouse.duckdb", read_only=True) as connection:
        yield connection


def ask(warehouse, name, **variables):
    for variable, value in variables.items():
        warehouse.execute(f"SET VARIABLE {variable} = ?", [value])
    return warehouse.sql(sql(f"analysts/{name}")).df()


def test_every_query_has_a_test_here():
    tested = set(re.findall(r'ask\(warehouse, "(\w+)"', Path(__file__).read_text(encoding="utf-8")))
    assert {path.stem for path in bundled_path("sql/analysts").glob("*.sql")} == tested


def test_worst_turbines(warehouse):
    may = ask(warehouse, "worst_turbines").set_index("turbine")
    assert list(may.index[:2]) == [WORST, WEAK]
    assert may.loc[SILENT, "days_without_verdict"] >= 12
    assert may.loc[HEALTHY, "lost_energy_mwh"] == 0
    assert ask(warehouse, "worst_turbines", month="2014-04-15")["turbine"][0] == MENDED


def test_lost_energy_by_cause_is_what_the_incidents_lost(warehouse):
    ((mwh, days),) = warehouse.sql("SELECT sum(lost_energy_mwh), sum(alarm_days) FROM incidents").fetchall()
    lost = ask(warehouse, "lost_energy_by_cause")
    assert lost["lost_energy_mwh"].sum() == pytest.approx(mwh, abs=0.3)
    assert lost["alarm_days"].sum() == pytest.approx(days, rel=0.1)


def test_losses_are_valued_at_the_farms_price(warehouse):
    ((lost,),) = warehouse.sql("SELECT sum(potential_mwh - produced_mwh) FROM ledger").fetchall()
    valued = ask(warehouse, "losses_at_hourly_prices")
    assert valued["lost_revenue"].sum() == pytest.approx(80 * lost, abs=0.2)
    assert valued["lost_energy_mwh"].sum() == pytest.approx(lost, abs=0.5)
    assert valued["unpriced_mwh"].sum() == 0


def test_the_energy_account_adds_up(warehouse):
    months = ask(warehouse, "energy_account")
    parts = months[
        [f"{name}_mwh" for name in ("produced", "stopped", "curtailed", "derated", "storm", "shortfall")]
    ]
    assert list(parts.sum(axis=1)) == pytest.approx(list(months["potential_mwh"]), abs=0.4)
    ((recorded,),) = warehouse.sql("SELECT sum(power_kw) / 6000 FROM raw_scada").fetchall()
    assert months["produced_mwh"].sum() == pytest.approx(recorded, rel=0.005)
    silent = ask(warehouse, "energy_account", turbine=SILENT)
    assert silent["no_data_hours"].iloc[-1] >= 12 * 24


def test_stops_and_repairs(busy_farm):
    with duckdb.connect(busy_farm / "warehouse.duckdb", read_only=True) as warehouse:
        worst = ask(warehouse, "availability").iloc[0]
        assert worst["turbine"] == STOPPED
        assert worst["time_availability_pct"] == pytest.approx(100 * (1 - 11 / 31), abs=5)
        stop, message = (
            ask(warehouse, "costliest_stops").iloc[0],
            ask(warehouse, "costliest_messages").iloc[0],
        )
        assert (stop["turbine"], stop["message"], message["message"]) == (STOPPED, MESSAGE, MESSAGE)
        assert message["lost_energy_mwh"] == stop["lost_energy_mwh"] > 20
        events = ask(warehouse, "events").set_index("turbines")
        assert events.loc[REPAIRED, "repair"] is not None
        assert events.loc[REPAIRED, "lost_energy_mwh"] > 10


def test_a_segments_curve_is_that_of_its_coefficients(warehouse):
    assert set(ask(warehouse, "segment_curve")["turbine"]) == set(NAMES)
    curve = ask(warehouse, "segment_curve", turbine=WEAK, segment=50)
    stored = "FROM posteriors JOIN segments USING (turbine, segment) WHERE turbine = ? AND segment = 50"
    *moments, highest = warehouse.execute(
        f"SELECT log_mean, log_cov, wind_max_ms {stored}", [WEAK]
    ).fetchone()
    posterior, wind = Posterior(*map(np.array, moments)), curve["wind_ms"].to_numpy()
    basis = i_spline_basis(wind, curve_knots(3, 14))
    assert curve["power_kw"].to_numpy() == pytest.approx(2050 * posterior.curve(basis), abs=0.06)
    half_width = (curve["high_kw"] - curve["power_kw"]).to_numpy()
    assert half_width == pytest.approx(1.96 * 2050 * posterior.curve_sd(basis), abs=0.11)
    assert highest < 14
    assert list(curve["carried_from_prior"]) == list(wind > highest)


def test_the_tables_page_is_current():
    stored = (DOCS / "tables.md").read_text(encoding="utf-8")
    assert stored == tables_page(), "Run: python -m wind_assets.report.table_docs docs/tables.md"


def test_the_tables_page_lists_the_whole_warehouse(warehouse):
    columns = "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = 'main'"
    listed = {
        (section.partition("\n")[0], column)
        for section in tables_page().split("\n## ")
        for cell in re.findall(r"^\|(`.+?)\|", section, re.MULTILINE)
        for column in re.findall(r"\w+", cell)
    }
    assert listed == set(warehouse.execute(columns).fetchall())


def test_the_python_examples_find_the_loss_they_inject():
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text("utf-8"), re.DOTALL):
        exec(example, names)
    last_day = names["days"].groupby("turbine").tail(1).set_index("turbine")
    assert list(last_day.index[last_day["alarm"]]) == ["R80721"]
    assert last_day.loc["R80721", "incident_loss_pct"] == pytest.approx(20, abs=5)
    reading = names["klf_reading"](names["newest"], names["reference"])
    assert reading.alarm
    assert reading.loss == pytest.approx(0.2, abs=0.07)


def test_the_public_names_exist():
    rows = re.findall(
        r"^\| (`.+?`) \| `(wind_assets\S+)` ", (DOCS / "python.md").read_text("utf-8"), re.MULTILINE
    )
    names = [(module, name) for cell, module in rows for name in re.findall(r"\w+", cell)]
    assert len(names) > 10
    assert [name for module, name in names if not hasattr(import_module(module), name)] == []


def test_reliability_since_a_day_and_a_log_without_warnings(busy_farm):
    with duckdb.connect(busy_farm / "warehouse.duckdb", read_only=True) as warehouse:
        found = ask(warehouse, "reliability", since="2014-05-20").set_index("turbine").loc[STOPPED]
        assert (found["failures"], found["repaired"], found["mtbf_hours"]) == (1, 0, pytest.approx(24, abs=2))
        assert ask(warehouse, "warnings").empty
