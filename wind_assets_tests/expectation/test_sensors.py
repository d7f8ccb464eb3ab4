"""Sensors that go wrong, and turbines that are no neighbours, through the whole pipeline."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from wind_assets_tests.simulation import ONSET, REPAIR, during, monitored, scaled, simulated, verdict_findings


def findings_of(engine):
    assert not engine.table("daily_alarms")["alarm"].any()
    return verdict_findings(engine)


def shifted(rows, signal, by, turbine="A"):
    return rows.assign(**{signal: rows[signal] + by * during(rows, turbine)})


@pytest.mark.parametrize("degrees", [20, 110, 179, -170])
def test_a_direction_that_steps_is_corrected_and_dated(degrees):
    engine = monitored(shifted(simulated(), "wind_direction_deg", degrees))
    (finding,) = findings_of(engine).itertuples()
    assert (finding.turbine, finding.kind) == ("A", "direction_offset") and f"{degrees:+}°" in finding.message
    assert (finding.start_day.date(), finding.end_day.date()) == (ONSET, REPAIR - timedelta(1))
    days = engine.table("daily_alarms", "A").set_index("day")
    untouched = monitored(simulated()).table("daily_alarms", "A").set_index("day")
    corrected = slice("2021-03-24", "2021-04-24")
    np.testing.assert_allclose(
        days["wind_vs_neighbours"][corrected], untouched["wind_vs_neighbours"][corrected], atol=0.002
    )


def test_of_two_directions_that_part_neither_is_used():
    engine = monitored(shifted(simulated("AB"), "wind_direction_deg", 110))
    assert list(verdict_findings(engine).query("kind == 'direction_offset'")["turbine"]) == ["A", "B"]
    days = engine.table("daily_alarms")
    assert days["direction_offset_deg"][days["day"].between("2021-03-20", "2021-04-24")].isna().all()


@pytest.mark.parametrize(("turbines", "kelvins"), [("ABCD", 18), ("ABC", -20), ("AB", 18)])
def test_a_wrong_thermometer_gives_way_to_the_neighbours(turbines, kelvins):
    engine = monitored(shifted(simulated(turbines), "temperature_c", kelvins))
    (finding,) = findings_of(engine).itertuples()
    assert (finding.turbine, finding.kind, finding.start_day.date()) == ("A", "temperature_sensor", ONSET)
    ratios = [
        farm.table("daily_alarms", "A")["performance_ratio"]
        for farm in (engine, monitored(simulated(turbines)))
    ]
    assert (ratios[0] - ratios[1]).abs().median() < 0.001


def test_an_anemometer_that_drifts_low_is_no_gain():
    rows = simulated(end=date(2021, 8, 31))
    drift = ((rows["timestamp"] - pd.Timestamp(ONSET)).dt.days / 120).clip(0, 1) * (rows["turbine"] == "A")
    engine = monitored(
        rows.assign(wind_speed_ms=rows["wind_speed_ms"] * (1 - 0.07 * drift)), end=date(2021, 8, 31)
    )
    assert set(verdict_findings(engine)["kind"]) == {"new_sensor"}


def test_a_larger_machine_is_named_and_keeps_all_that_it_produced():
    rows = scaled(simulated(minutes=10), 1.7, first=date(2021, 1, 1), until=date(2022, 1, 1))
    engine = monitored(rows)
    (finding,) = engine.table("findings").itertuples()
    assert (finding.turbine, finding.kind) == ("A", "wrong_rating") and "up to 3,4" in finding.message
    produced = engine.table("daily_energy", "A")["produced_mwh"].sum()
    assert produced == pytest.approx(rows.query("turbine == 'A'")["power_kw"].sum() / 6000)


def test_a_smaller_machine_is_named():
    engine = monitored(scaled(simulated(), 0.6, first=date(2021, 1, 1), until=date(2022, 1, 1)))
    (finding,) = verdict_findings(engine).query("kind == 'wrong_rating'").itertuples()
    assert finding.turbine == "A" and "at most 1,2" in finding.message


@pytest.mark.slow
def test_two_sites_and_a_lone_turbine_in_one_export_are_judged_as_if_apart():
    north, south, lone = scaled(simulated("ABC"), 0.85), simulated("DEF", seed=1), simulated("G", seed=2)
    together = monitored(pd.concat([north, south, lone], ignore_index=True))
    apart = pd.concat(
        [monitored(rows).table("daily_alarms") for rows in (north, south, lone)], ignore_index=True
    )
    columns = ["turbine", "day", "alarm", "performance_ratio", "neighbours"]
    pd.testing.assert_frame_equal(together.table("daily_alarms")[columns], apart[columns])
    assert together.table("findings")[["turbine", "kind"]].to_numpy().tolist() == [["G", "no_neighbours"]]
    assert together.table("daily_energy")["stopped_mwh"].sum() == 0
