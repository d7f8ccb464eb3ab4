"""What happens on real farms, in small: several changes at once, new sensors, unhealthy references."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import yaml

from wind_assets.farm.settings import Period
from wind_assets.study.faults import Fault, inject
from wind_assets_tests.simulation import (
    END,
    ONSET,
    RATED_KW,
    REFERENCE,
    REPAIR,
    during,
    monitored,
    scaled,
    simulated,
    true_curve,
    verdict_findings,
)

pytestmark = pytest.mark.slow

DAY, START, FOREVER = timedelta(1), REFERENCE["start"], date(2100, 1, 1)


def changed(rows, fault, turbines="A", first=ONSET, until=REPAIR):
    period = Period(start=first, end=until - DAY)
    return pd.concat(
        inject(part, fault, period, rated_power_kw=RATED_KW, reference_curve=true_curve)
        if name in turbines
        else part
        for name, part in rows.groupby("turbine")
    )


def lost_mwh(before, after):
    return (before["power_kw"].sum() - after["power_kw"].sum()) / 1000


def incidents_of(rows):
    return list(monitored(rows).table("incidents").itertuples())


def results(rows, *, survey=False, **changes):
    """Incidents and findings. Those of the fleet's survey are left out unless asked for."""
    engine = monitored(rows, **changes)
    findings = engine.table("findings") if survey else verdict_findings(engine)
    return list(engine.table("incidents").itertuples()), list(findings.itertuples())


def kinds(findings):
    return [(finding.turbine, finding.kind) for finding in findings]


@pytest.mark.parametrize(("farm", "upgraded"), [("ABCD", "CD"), ("AB", "B"), ("ABCDEFGH", "BCD")])
def test_an_upgrade_is_a_gain_and_no_loss_for_the_others(farm, upgraded):
    incidents, findings = results(scaled(simulated(farm), 1.08, upgraded))
    assert incidents == []
    assert kinds(findings) == [(name, "gain") for name in upgraded]
    assert all(abs(finding.end_day.date() - REPAIR) <= 7 * DAY for finding in findings)


def test_an_upgrade_of_most_of_the_farm_blames_none_of_the_rest():
    incidents = incidents_of(scaled(simulated("ABCDEFGH"), 1.08, "BCDEF", until=FOREVER))
    assert incidents == []


def test_half_of_the_farm_losing_at_once_is_still_a_loss_and_one_event():
    incidents, findings = results(scaled(simulated(), 0.9, "AB"), survey=True)
    assert [(incident.turbine, incident.cause) for incident in incidents] == [
        (name, "underperformance") for name in "AB"
    ]
    assert (len({incident.event_id for incident in incidents}), findings) == (1, [])


def test_a_heavy_loss_leaves_the_others_performance_alone():
    before, after = (
        monitored(rows).table("daily_alarms").query("turbine != 'A' and day >= @ONSET")
        for rows in (simulated(), scaled(simulated(), 0.4))
    )
    assert not after["alarm"].any()
    assert (after["performance_ratio"] - before["performance_ratio"]).abs().quantile(0.9) < 0.015


def test_neighbours_that_were_capped_in_the_reference_blame_nobody_once_released():
    rows = changed(simulated(), Fault("cap", 0.56), "CD", START, REFERENCE["end"] + DAY)
    assert incidents_of(rows) == []


def test_a_loss_that_the_anemometer_hides_is_found_by_the_neighbours_power():
    rows = simulated()
    wind = rows["wind_speed_ms"].clip(lower=3.5)
    faulty = scaled(scaled(rows, true_curve(0.95 * wind) / true_curve(wind)), 0.95, signal="wind_speed_ms")
    (incident,) = incidents_of(faulty)
    assert (incident.cause, "hides" in incident.evidence) == ("underperformance", True)
    assert incident.lost_energy_mwh == pytest.approx(lost_mwh(rows, faulty), rel=0.25)


@pytest.mark.parametrize("gain", [1.06, 0.96])
def test_a_loss_after_a_new_anemometer_is_priced_as_without_it(gain):
    rows = scaled(simulated(), gain, first=date(2021, 3, 5), until=FOREVER, signal="wind_speed_ms")
    faulty = scaled(rows, 0.9, first=date(2021, 4, 5), until=FOREVER)
    (sensor, loss), (finding,) = results(faulty)
    assert (sensor.cause, sensor.lost_energy_mwh, loss.cause) == ("anemometer", 0, "underperformance")
    assert loss.lost_energy_mwh == pytest.approx(lost_mwh(rows, faulty), rel=0.2)
    assert (finding.kind, pd.isna(finding.end_day)) == ("new_sensor", True)
    assert abs(finding.start_day.date() - date(2021, 3, 5)) <= 3 * DAY


def test_a_new_anemometer_during_a_loss_does_not_change_its_price():
    rows = simulated()
    faulty = scaled(rows, 0.85, first=date(2021, 3, 10), until=FOREVER)
    (loss,), (finding,) = results(
        scaled(faulty, 1.06, first=date(2021, 4, 5), until=FOREVER, signal="wind_speed_ms")
    )
    assert (loss.cause, finding.kind) == ("underperformance", "new_sensor")
    assert loss.lost_energy_mwh == pytest.approx(lost_mwh(rows, faulty), rel=0.15)


def test_a_lasting_step_becomes_the_calibration_and_its_alarm_ends():
    end = date(2021, 8, 15)
    rows = scaled(simulated("ABC", end=end), 1.06, until=FOREVER, signal="wind_speed_ms")
    (incident,), (finding,) = results(rows, end=end)
    assert abs(incident.end_day.date() - ONSET - 120 * DAY) <= 3 * DAY
    assert pd.isna(finding.end_day)
    assert float(finding.message.partition("%")[0].split()[-1]) == pytest.approx(6, abs=0.7)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (Fault("loss", 0.25, only_in="sector"), "in winds from 180° to 240°"),
        (Fault("pitched_cap", 0.5, only_in="night"), "between 21:00 and 05:00 UTC"),
        (Fault("pitched_cap", 0.6, only_in="heat"), "above 22 °C"),
    ],
)
def test_a_loss_in_some_conditions_is_one_event_that_names_them(fault, words):
    rows = simulated()
    if fault.only_in == "heat":
        rows["temperature_c"] += 8 + 6 * np.cos(rows["timestamp"].dt.hour * np.pi / 12)
    incidents = incidents_of(changed(rows, fault, until=FOREVER))
    assert {(incident.turbine, incident.event_id) for incident in incidents} == {("A", incidents[0].event_id)}
    assert words in incidents[-1].evidence
    assert incidents[0].first_alarm.date() <= ONSET + 21 * DAY


@pytest.mark.parametrize("missing", [[], ["temperature_c", "wind_direction_deg"]])
@pytest.mark.parametrize("seed", range(3))
def test_a_cap_that_occurred_once_soon_ends_and_names_no_window(seed, missing):
    """The days are cool, so nothing would refute a cap in heat. One on a warm day rightly awaits another."""
    rows = simulated(seed=seed)
    rows["temperature_c"] -= 8
    rows = rows.assign(**dict.fromkeys(missing, np.nan))
    power = rows[during(rows, until=ONSET + 14 * DAY)].set_index("timestamp")["power_kw"]
    end = power.rolling(12).sum().idxmax()
    capped = (rows["turbine"] == "A") & rows["timestamp"].between(end - timedelta(hours=11), end)
    faulty = rows.assign(power_kw=rows["power_kw"].mask(capped, rows["power_kw"].clip(upper=700)))
    (incident,) = incidents_of(faulty)
    assert (incident.cause, "Of the loss" in incident.evidence) == ("derate", False)
    assert incident.end_day <= end + 7 * DAY
    assert incident.lost_energy_mwh == pytest.approx(lost_mwh(rows, faulty), rel=0.1)


def test_the_pitched_rows_of_a_cap_count_towards_its_cost():
    rows = simulated(minutes=10).assign(pitch_deg=0.0)
    faulty = changed(rows, Fault("pitched_cap", 0.7), until=ONSET + 12 * DAY)
    (incident,) = incidents_of(faulty)
    true_mwh = lost_mwh(rows, faulty) / 6
    assert incident.lost_energy_mwh == pytest.approx(true_mwh, rel=0.1)
    assert incident.lost_energy_low_mwh < true_mwh < incident.lost_energy_high_mwh


def test_a_commanded_cap_and_a_standing_night_mode_raise_no_alarm():
    rows = changed(simulated(), Fault("pitched_cap", 0.5, only_in="night"), "A", START, FOREVER)
    assert incidents_of(changed(rows, Fault("command", 0.7), "BC")) == []


def test_a_farm_held_flat_is_one_event_that_names_the_cap():
    incidents = incidents_of(changed(simulated(), Fault("cap", 0.9), "ABCD"))
    assert (len(incidents), len({incident.event_id for incident in incidents})) == (4, 1)
    assert all("levels off near 10% of rated" in incident.evidence for incident in incidents)


def test_a_fault_in_the_reference_is_left_out_and_comes_with_its_exclude_line():
    first, until = date(2021, 1, 15), date(2021, 2, 5)
    rows = scaled(scaled(simulated(), 0.85, first=first, until=until), 0.93)
    (incident,), (finding,) = results(rows)
    assert incident.loss_pct == pytest.approx(7, abs=1.5)
    line = yaml.safe_load(finding.message[finding.message.index("exclude:") :])
    assert (finding.kind, line) == ("reference_fault", {"exclude": [{"start": first, "end": until - DAY}]})
    assert results(rows, turbines={"A": line})[1] == []


def test_a_sensor_that_was_changed_in_the_reference_is_taken_as_it_was_last():
    rows = scaled(simulated(), 1.06, first=date(2021, 2, 5), until=FOREVER, signal="wind_speed_ms")
    incidents, findings = results(rows)
    assert incidents == []
    (finding,) = (found for found in findings if found.kind == "reference_fault")
    assert (finding.start_day.date(), finding.end_day.date()) == (START, date(2021, 2, 4))


def test_a_turbine_that_was_always_weak_is_a_finding_until_its_next_reference():
    settings = {"A": {"new_references": [{"start": REPAIR, "end": END}]}}
    incidents, findings = results(
        scaled(simulated(), 0.92, first=START, until=FOREVER), survey=True, turbines=settings
    )
    assert (incidents, kinds(findings)) == ([], [("A", "below_fleet"), ("A", "off_fleet")])
    assert findings[0].end_day.date() == REPAIR - DAY


@pytest.mark.parametrize(("hours", "words"), [(1, "an hour ahead of"), (-2, "2 hours behind")])
def test_a_clock_that_moves_is_a_finding(hours, words):
    incidents, (finding,) = results(changed(simulated(), Fault("clock", hours)))
    assert (incidents, finding.turbine, words in finding.message) == ([], "A", True)
    assert abs(finding.start_day.date() - ONSET) <= 3 * DAY
    assert abs(finding.end_day.date() - REPAIR) <= 7 * DAY


@pytest.mark.parametrize("last", [date(2021, 3, 12), date(2021, 3, 17), date(2021, 4, 9)])
def test_every_turbines_days_are_the_same_whether_or_not_later_data_exists(last):
    rows = scaled(simulated(), 1.06, first=date(2021, 3, 5), until=FOREVER, signal="wind_speed_ms")
    rows = changed(scaled(rows, 1.1, "B"), Fault("pitched_cap", 0.5, only_in="night"), "C")
    early = monitored(rows[~during(rows, "ABCD", last + DAY, FOREVER)]).table("daily_alarms")
    whole = monitored(rows).table("daily_alarms").query("day <= @last").reset_index(drop=True)
    pd.testing.assert_frame_equal(early.astype(object), whole.astype(object), check_exact=True)


def test_a_cap_on_the_whole_farm_is_one_event_at_its_level_from_its_first_day():
    rows = simulated()
    days = rows.groupby(rows["timestamp"].dt.date)["power_kw"].mean()
    first = days[ONSET:REPAIR].idxmax()
    capped = during(rows, "ABCD", first, first + timedelta(5))
    rows = rows.assign(power_kw=rows["power_kw"].mask(capped, rows["power_kw"].clip(upper=440)))
    incidents = monitored(scaled(rows, 0.9, "B", first + timedelta(12), date(2022, 1, 1))).table("incidents")
    event = incidents[incidents["cause"] == "farm_wide"]
    assert list(event["turbine"]) == list("ABCD") and set(event["first_alarm"].dt.date) == {first}
    assert all("near 22% of rated" in sentence for sentence in event["evidence"])
    assert event["event_id"].nunique() == 1 and incidents["event_id"].nunique() == 2


def test_a_new_transfer_function_on_all_anemometers_is_one_event_that_says_so():
    incidents = monitored(
        scaled(simulated(), 1.06, "ABCD", until=date(2022, 1, 1), signal="wind_speed_ms")
    ).table("incidents")
    assert len(incidents) == 4 and incidents["event_id"].nunique() == incidents["first_alarm"].nunique() == 1
    assert all("transfer function" in sentence for sentence in incidents["evidence"])


def test_a_loss_that_comes_and_goes_is_one_event():
    rows = simulated()
    some_days = during(rows, until=date(2022, 1, 1)) & (rows["timestamp"].dt.day_of_year % 9 < 3)
    incidents = monitored(
        rows.assign(power_kw=rows["power_kw"].mask(some_days, 0.75 * rows["power_kw"]))
    ).table("incidents")
    assert (
        len(incidents) > 2 and incidents["event_id"].nunique() == 1 and "icing" not in set(incidents["cause"])
    )


def test_trips_are_no_cap():
    rows = simulated(minutes=10)
    step = (rows["timestamp"].dt.hour * 6 + rows["timestamp"].dt.minute // 10) % 12
    share = step.map({0: 0.3, 1: 0.0, 2: 0.3}).fillna(1.0).where(during(rows) & (rows["power_kw"] > 400), 1.0)
    engine = monitored(rows.assign(power_kw=rows["power_kw"] * share))
    assert engine.table("incidents").empty and len(engine.table("outages")) > 100


def test_a_farm_s_cap_is_not_dated_from_one_turbine_s_older_loss():
    rows = scaled(simulated(), 0.9, until=FOREVER)
    cap = during(rows, "ABCD", REPAIR, REPAIR + 5 * DAY)
    rows["power_kw"] = rows["power_kw"].mask(cap, rows["power_kw"].clip(upper=0.1 * RATED_KW))
    incidents = monitored(rows).table("incidents")
    farm_wide = incidents[incidents["cause"] == "farm_wide"]
    assert len(farm_wide) == 4 and farm_wide["onset"].min().date() >= REPAIR
