"""A small loss that lasts stays in the account as a loss, and an incident's interval holds what it cost."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from wind_assets_tests.farms import cli, make_farm, query
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.simulation import REFERENCE, during, monitored, scaled, simulated, verdicts

ONSET, LAST, AFTER = date(2021, 3, 20), date(2021, 8, 31), date(2021, 9, 1)


def account(rows, first=ONSET):
    """Each turbine's energies from a day on."""
    days = monitored(rows, end=LAST).table("daily_energy")
    days = days[days["day"] >= pd.Timestamp(first)]
    return days.groupby("turbine")[["potential_mwh", "produced_mwh", "shortfall_mwh"]].sum()


def ramped(rows, factor, signal="power_kw"):
    """A's signal moves evenly from the onset, to this factor on the last day."""
    progress = ((rows["timestamp"] - pd.Timestamp(ONSET)) / (AFTER - ONSET)).clip(0)
    return scaled(rows, 1 + (factor - 1) * progress, first=ONSET, until=AFTER, signal=signal)


@pytest.mark.parametrize("turbines", ["ABC", "ABCD", "ABCDEFGH"])
@pytest.mark.parametrize("shape", ["step", "ramp", "light wind"])
def test_a_lasting_loss_stays_in_the_potential_of_the_turbine_and_of_its_neighbours(turbines, shape):
    rows = simulated(turbines, end=LAST)
    factor = 0.975 if shape == "step" else 1 - 0.12 * (1 - rows["power_kw"] / 1400).clip(0)
    weak = ramped(rows, 0.91) if shape == "ramp" else scaled(rows, factor, first=ONSET, until=AFTER)
    change = account(weak) - account(rows)
    lost = -change.loc["A", "produced_mwh"]
    assert abs(change["potential_mwh"].sum()) < 0.25 * lost
    assert change.loc["A", "shortfall_mwh"] == pytest.approx(lost, rel=0.25)
    assert change["shortfall_mwh"].drop("A").abs().max() < 0.1 * lost


def test_the_owners_month_books_a_loss_without_an_alarm_as_shortfall(tmp_path):
    rows = simulated(end=LAST)
    settings = {
        "start": "2021-01-01",
        "end": LAST,
        "reference": REFERENCE,
        "turbine": {"rated_power_kw": 2000},
    }
    farm = publish_farm(make_farm(tmp_path / "farm", ramped(rows, 0.96), **settings))
    month = json.loads(cli("monthly", farm, "2021-08", "--json"))["totals"]
    healthy = account(rows, date(2021, 8, 1)).sum()
    assert query(farm, "FROM incidents") == []
    assert month["shortfall_mwh"] > 0.6 * (healthy["produced_mwh"] - month["produced_mwh"]) > 10


@pytest.mark.parametrize("turbines", ["A", "AB", "ABC", "ABCDEFGH"])
def test_a_healthy_farm_has_next_to_no_shortfall(turbines):
    energies = account(simulated(turbines, end=LAST))
    assert (energies["shortfall_mwh"].abs() < 0.005 * energies["potential_mwh"]).all()


@pytest.mark.parametrize("turbines", ["ABC", "ABCD"])
@pytest.mark.parametrize("change", ["upgrade", "anemometer"])
def test_neither_an_upgrade_nor_a_drifting_anemometer_becomes_a_loss(turbines, change):
    rows = simulated(turbines, end=LAST)
    if change == "upgrade":
        changed = scaled(rows, 1.04, first=ONSET, until=AFTER)
    else:
        changed = ramped(rows, 1.04, "wind_speed_ms")
    before = account(rows)
    assert ((account(changed) - before)["shortfall_mwh"] < 0.01 * before["potential_mwh"]).all()


@pytest.mark.parametrize("factor", [0.97, 0.6])
def test_a_repair_leaves_no_loss_behind(factor):
    rows, repair = simulated("ABC", end=LAST), date(2021, 7, 20)
    before, after = (account(each, repair) for each in (rows, scaled(rows, factor, until=repair)))
    assert ((after - before)["shortfall_mwh"].abs() < 0.006 * before["potential_mwh"]).all()


def test_the_interval_allows_for_what_was_lost_in_a_gap_of_the_exports():
    rows = simulated()
    injected = rows["power_kw"][during(rows)].sum() * 0.1 / 1000
    days = verdicts(scaled(rows, 0.9)[~during(rows, "ABCD", date(2021, 4, 1), date(2021, 4, 13))])
    incident = days[days["alarm"]].iloc[-1]
    assert incident["incident_lost_mwh"] < 0.8 * injected < injected < incident["incident_lost_high_mwh"]


def test_a_turbine_that_strays_gets_a_wider_interval():
    def width(rows):
        days = verdicts(scaled(rows, 0.88, first=date(2021, 7, 20), until=AFTER), end=LAST)
        return days["incident_lost_mwh"].iloc[-1] - days["incident_lost_low_mwh"].iloc[-1]

    rows = simulated(end=LAST)
    waves = 1 + 0.02 * np.sin(2 * np.pi * rows["timestamp"].dt.day_of_year / 70)
    assert width(scaled(rows, waves, first=date(2021, 3, 1), until=AFTER)) > 1.1 * width(rows)
