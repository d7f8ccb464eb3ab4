"""The verdict through the whole pipeline, on a simulated farm."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from wind_assets.wording.advice import WHAT_TO_CHECK
from wind_assets_tests.simulation import (
    END,
    ONSET,
    RATED_KW,
    REFERENCE,
    REPAIR,
    during,
    scaled,
    settings,
    simulated,
    true_curve,
    verdicts,
)

DAY = timedelta(1)
LAST = REPAIR - DAY
FOREVER = date(2100, 1, 1)


def assert_one_incident(days, cause, *, delay=5, clearing=5):
    alarms = days[days["alarm"]]
    assert alarms["first_alarm"].nunique() == 1
    assert ONSET <= alarms.index[0] <= ONSET + delay * DAY
    assert LAST <= alarms.index[-1] <= LAST + clearing * DAY
    assert alarms["cause"].iloc[-1] == cause
    assert set(alarms["cause"]) <= set(WHAT_TO_CHECK)
    return alarms.iloc[-1]


def test_a_healthy_farm_is_ok_and_performs_as_expected():
    days = verdicts(simulated())
    monitored = days[REFERENCE["end"] + DAY :]
    assert set(days[: REFERENCE["end"]]["status"]) == {"reference"}
    assert set(monitored["status"]) <= {"ok", "no_data"}
    assert (monitored["performance_ratio"] < monitored["performance_limit"]).mean() < 0.12
    for column in ("performance_ratio", "power_vs_neighbours", "wind_vs_neighbours"):
        assert monitored[column].median() == pytest.approx(1, abs=0.01)
    assert monitored["lost_energy_mwh"].sum() == 0


@pytest.mark.parametrize(
    ("turbines", "minutes", "loss"),
    [("ABCD", 60, 0.1), ("ABCD", 10, 0.1), ("ABCD", 60, 0.4), ("AB", 60, 0.12), ("A", 60, 0.16)],
)
def test_a_loss_is_found_dated_and_priced(turbines, minutes, loss):
    rows = simulated(turbines, minutes=minutes)
    injected = rows["power_kw"][during(rows)].sum() * loss * minutes / 60_000
    days = verdicts(scaled(rows, 1 - loss))
    incident = assert_one_incident(days, "underperformance")
    assert abs(incident["onset"].date() - ONSET) <= 2 * DAY
    assert incident["incident_lost_mwh"] == pytest.approx(injected, rel=0.12)
    assert incident["incident_lost_low_mwh"] < injected < incident["incident_lost_high_mwh"]
    assert days["incident_loss_pct"][LAST] == pytest.approx(100 * loss, rel=0.12)
    assert days[ONSET:LAST]["performance_ratio"].median() == pytest.approx(1 - loss, abs=0.02)
    assert days["lost_energy_mwh"].sum() == pytest.approx(injected, rel=0.2)
    assert ("not ruled out" in incident["cause_evidence"]) == (turbines == "A")


def test_a_loss_beyond_the_largest_hypothesis_is_measured_all_the_same():
    incident = assert_one_incident(verdicts(scaled(simulated(), 0.1)), "underperformance")
    assert incident["incident_loss_pct"] == pytest.approx(90, abs=4)


def test_a_shifted_curve_is_underperformance_that_spares_rated_power():
    rows = simulated()
    wind = rows["wind_speed_ms"].clip(lower=3.5)
    incident = assert_one_incident(
        verdicts(scaled(rows, true_curve(0.96 * wind) / true_curve(wind))), "underperformance"
    )
    assert "in light wind" in incident["cause_evidence"]


def test_a_cap_is_a_derate_at_its_level():
    rows = simulated()
    rows.loc[during(rows), "power_kw"] = rows["power_kw"].clip(upper=0.65 * RATED_KW)
    incident = assert_one_incident(verdicts(rows), "derate", delay=8, clearing=8)
    assert "near 65% of rated" in incident["cause_evidence"]


def test_a_cap_after_weeks_of_light_wind_is_dated_from_when_it_shows():
    rows = simulated()
    rows = rows[~(during(rows, "ABCD", date(2021, 3, 1), ONSET) & (rows["power_kw"] > 0.5 * RATED_KW))]
    rows.loc[during(rows), "power_kw"] = rows["power_kw"].clip(upper=0.65 * RATED_KW)
    incident = assert_one_incident(verdicts(rows), "derate", delay=8, clearing=8)
    assert ONSET <= incident["onset"].date() <= incident["first_alarm"].date()


@pytest.mark.parametrize("gain", [1.05, 0.95])
def test_a_wrong_anemometer_costs_no_energy(gain):
    days = verdicts(scaled(simulated(), gain, signal="wind_speed_ms"))
    incident = assert_one_incident(days, "anemometer")
    assert incident["incident_lost_high_mwh"] == incident["incident_loss_pct"] == 0
    assert days["lost_energy_mwh"].sum() == 0
    assert days[ONSET:LAST]["wind_vs_neighbours"].median() == pytest.approx(gain, abs=0.01)
    assert days[ONSET:LAST]["power_vs_neighbours"].median() == pytest.approx(1, abs=0.025)


@pytest.mark.parametrize("turbines", ["ABCD", "AB"])
def test_a_loss_on_all_turbines_is_not_hidden_by_the_neighbours(turbines):
    days = verdicts(scaled(simulated(turbines), 0.85, turbines))
    assert_one_incident(days, "farm_wide")
    assert days["incident_loss_pct"][LAST] == pytest.approx(15, abs=2.5)
    assert days[ONSET:LAST]["performance_ratio"].median() == pytest.approx(0.85, abs=0.02)


def test_a_loss_that_comes_and_goes_with_the_frost_is_icing():
    rows, thaw = simulated(), ONSET + 5 * DAY
    rows.loc[during(rows, "ABCD", ONSET, thaw), "temperature_c"] -= 16
    days = verdicts(scaled(rows, 0.6, "ABCD", ONSET, thaw))
    assert days[days["alarm"]]["cause"].iloc[-1] == "icing"
    assert not days[thaw + 3 * DAY :]["alarm"].any()


def test_a_loss_that_outlasts_the_frost_is_not_icing():
    rows = simulated()
    rows.loc[during(rows, "ABCD", ONSET, ONSET + 5 * DAY), "temperature_c"] -= 16
    assert_one_incident(verdicts(scaled(rows, 0.7)), "underperformance")


@pytest.mark.slow
def test_a_decline_too_slow_to_be_a_step_is_still_found():
    end = date(2022, 6, 30)
    rows = simulated("ABC", end=end)
    years = (rows["timestamp"] - pd.Timestamp(ONSET)).dt.days / 365
    days = verdicts(scaled(rows, 1 - 0.08 * years, until=FOREVER), end=end)
    assert days[date(2022, 3, 20) :]["alarm"].all()


@pytest.mark.parametrize("turbines", ["AB", "ABC", "ABCD"])
@pytest.mark.parametrize(
    ("signal", "factor"),
    [("power_kw", 0.8), ("power_kw", 0.0), ("wind_speed_ms", 1.06), ("wind_speed_ms", 0.94)],
)
def test_a_neighbours_trouble_raises_no_alarm(turbines, signal, factor):
    days = verdicts(scaled(simulated(turbines), factor, "B", signal=signal))
    assert not days["alarm"].any()
    assert (days[ONSET:LAST]["status"] == "ok").mean() > 0.9


def test_an_alarm_stands_when_the_neighbours_fall_silent():
    rows = scaled(simulated(), 0.85)
    days = verdicts(rows[~during(rows, "BCD", ONSET + 10 * DAY, FOREVER)])
    assert_one_incident(days, "underperformance")
    assert set(days[ONSET + 10 * DAY :]["neighbours"].dropna()) == {0}


def test_an_alarm_holds_through_calm_and_excluded_days():
    rows, calm, excluded = scaled(simulated(), 0.8), ONSET + 8 * DAY, ONSET + 20 * DAY
    still = during(rows, "ABCD", calm, calm + 10 * DAY)
    rows.loc[still, "wind_speed_ms"] /= 8
    rows.loc[still, "power_kw"] = -2.0
    days = verdicts(rows, exclude=[{"start": excluded, "end": excluded + 2 * DAY}])
    assert_one_incident(days, "underperformance")
    held = days[calm : calm + 9 * DAY]
    assert set(zip(held["status"], held["note"], strict=True)) == {("no_data", "too few rows with wind")}
    assert set(held["evidence"]) == {days["evidence"][calm - DAY]}
    assert set(days[excluded : excluded + 2 * DAY]["note"]) == {"excluded in farm.yaml"}


def test_one_bad_day_raises_no_alarm():
    days = verdicts(scaled(simulated(), 0.5, until=ONSET + DAY))
    assert days["performance_ratio"][ONSET] < 0.6
    assert not days["alarm"].any()


def test_excluded_days_are_not_learnt_from():
    first, until = date(2021, 1, 1), date(2021, 2, 1)
    rows = scaled(simulated(), 0.7, first=first, until=until)
    overrides = {"A": {"exclude": [{"start": first, "end": until - DAY}]}}
    days = verdicts(rows, turbines=overrides)
    assert days["performance_ratio"].median() == pytest.approx(1, abs=0.015)
    assert days["findings"].isna().all()


def test_a_new_reference_ends_the_incident_and_finds_the_next():
    start, end, again = date(2021, 4, 3), date(2021, 4, 24), date(2021, 5, 5)
    rows = scaled(simulated(), 1.08, until=FOREVER, signal="wind_speed_ms")
    rows = scaled(rows, 0.85, first=again, until=FOREVER)
    overrides = {"A": {"new_references": [{"start": start, "end": end}]}}
    days = verdicts(rows, turbines=overrides)
    assert days["cause"][start - DAY] == "anemometer"
    assert set(days[start:end]["status"]) == {"reference"}
    assert not days[start : again - DAY]["alarm"].any()
    assert days["cause"][END] == "underperformance"
    assert days[end:]["wind_vs_neighbours"].median() == pytest.approx(1, abs=0.015)
    assert not verdicts(rows, "B", turbines=overrides)["alarm"].any()


def test_a_turbine_whose_reference_ends_first_gains_neighbours_later():
    overrides = {"A": {"reference": {"start": REFERENCE["start"], "end": date(2021, 2, 10)}}}
    days = verdicts(scaled(simulated(), 0.88), turbines=overrides)
    assert set(days[: REFERENCE["end"]]["neighbours"].dropna()) == {0}
    assert days["neighbours"][ONSET:].median() == 3
    assert_one_incident(days, "underperformance")


@pytest.mark.parametrize("first_row", [date(2021, 2, 25), date(2021, 4, 10)])
def test_too_short_a_reference_gives_no_verdict(first_row):
    rows = scaled(simulated(), 0.5)
    days = verdicts(rows[~during(rows, "A", REFERENCE["start"], first_row)])[REFERENCE["end"] + DAY :]
    assert set(zip(days["status"], days["note"], strict=True)) == {("no_data", "not enough reference data")}
    assert not days["alarm"].any()


def test_a_turbines_size_changes_only_its_energy():
    rows = scaled(simulated(), 0.85)
    usual = verdicts(rows)
    large = verdicts(
        scaled(rows, 2, first=REFERENCE["start"], until=FOREVER),
        turbines={"A": {"rated_power_kw": 2 * RATED_KW}},
    )
    assert large["evidence"].equals(usual["evidence"])
    np.testing.assert_allclose(large["incident_lost_mwh"], 2 * usual["incident_lost_mwh"])


@pytest.mark.parametrize("first", [REFERENCE["start"], date(2021, 3, 8)])
def test_optional_signals_may_be_missing_or_die(first):
    rows = scaled(simulated(), 0.88)
    rows.loc[during(rows, "ABCD", first, FOREVER), ["temperature_c", "wind_direction_deg"]] = np.nan
    assert_one_incident(verdicts(rows), "underperformance")


@pytest.mark.parametrize("last", [date(2021, 3, 1), ONSET + 3 * DAY, date(2021, 4, 1), REPAIR])
def test_a_day_is_the_same_whether_or_not_later_data_exists(last):
    rows = scaled(simulated("ABCDE"), 0.88)
    rows = rows[~during(rows, "E", REFERENCE["start"], date(2021, 3, 28))]
    overrides = {"B": {"reference": {"start": date(2021, 2, 1), "end": date(2021, 3, 25)}}}
    early = verdicts(rows[rows["timestamp"].dt.date <= last], turbines=overrides)
    pd.testing.assert_frame_equal(
        early.astype(object), verdicts(rows, turbines=overrides)[:last].astype(object), check_exact=True
    )


def test_allowing_fewer_false_alarms_raises_the_limit_and_delays_the_alarm():
    rows = scaled(simulated(), 0.95)
    strict, lenient = (verdicts(rows, monitor={"false_alarm_days_pct": pct}) for pct in (0.1, 5))
    assert strict["evidence_limit"][END] > lenient["evidence_limit"][END]
    assert strict["alarm"].idxmax() > lenient["alarm"].idxmax() >= ONSET
    with pytest.raises(ValueError, match="false_alarm_days_pct"):
        settings(monitor={"false_alarm_days_pct": 0})


def test_a_month_without_any_rows_holds_the_alarm():
    rows = scaled(simulated(), 0.8, until=FOREVER)
    days = verdicts(rows[~during(rows, "ABCD", date(2021, 4, 1), date(2021, 5, 3))])
    assert days[ONSET + 3 * DAY :]["alarm"].all()
    assert set(days[date(2021, 4, 1) : date(2021, 5, 2)]["note"]) == {"no rows"}
    assert days["incident_lost_mwh"][date(2021, 5, 2)] == days["incident_lost_mwh"][date(2021, 3, 31)]


def test_a_stopped_turbine_is_not_judged_and_the_note_says_so():
    days = verdicts(scaled(simulated(), 0.0))
    assert not days["alarm"].any()
    assert days[ONSET:LAST]["note"].mode()[0] == "most rows rejected as stopped"
