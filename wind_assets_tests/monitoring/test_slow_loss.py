"""The finding `slow_loss`: on made-up daily losses, and from a farm's rows to its ranking."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from wind_assets.expectation.findings import OpenFindings
from wind_assets.monitoring.verdict.incidents import EPOCH, Alarm, OpenIncident
from wind_assets.monitoring.verdict.losses import LossSums
from wind_assets.monitoring.verdict.slow_loss import SlowLossCheck
from wind_assets_tests.farms import cli, make_farm, query
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.simulation import REFERENCE, monitored, scaled, simulated, verdict_findings

DAYS, DAILY_MWH = np.arange(600), 10.0


def between(first, stop=600):
    return ((first <= DAYS) & (stop > DAYS)).astype(float)


def findings_of(loss, *, by_power=None, by_curve=None, neighbours=3, noise=0.01, alarm=(), confirmed=True):
    """Each finding's day of making, first day, last day and latest figures. Days are numbered from 0."""
    losses = np.column_stack([loss if given is None else given for given in (None, by_power, by_curve)])
    losses += np.random.default_rng(0).normal(0, noise, losses.shape)
    others = np.tile([neighbours, noise * DAILY_MWH, DAILY_MWH], (len(DAYS), 1))
    days, check, findings, found = (
        np.column_stack([losses, others, losses[:, 0] * DAILY_MWH, between(0), 0 * DAYS, DAYS]),
        SlowLossCheck(),
        OpenFindings(),
        {},
    )
    for number in DAYS.tolist():
        if number % 30 == 0:
            check.add_days(days[number : number + 30], findings)
        day, state = EPOCH + timedelta(number), Alarm()
        if number in alarm:
            onset = EPOCH + timedelta(alarm[0])
            state.incident = OpenIncident(
                onset, onset, LossSums(), {}, confirmed_day=day if confirmed else None
            )
        for finding in check.check(day, state, 0.07, findings):
            first, last = (end and (end - EPOCH).days for end in (finding.start_day, finding.end_day))
            found[first] = (found.get(first, [number])[0], first, last, finding.figures)
    return list(found.values())


@pytest.mark.parametrize("stop", [220, 550])
def test_a_step_is_dated_sized_and_ended_however_long_it_lasts(stop):
    ((made, first, last, figures),) = findings_of(0.04 * between(100, stop))
    assert made < 160 and first == pytest.approx(100, abs=3) and last == pytest.approx(stop, abs=3)
    assert figures["loss"] == pytest.approx(0.04, abs=0.005)
    assert figures["lost_mwh"] == pytest.approx(0.04 * DAILY_MWH * (stop - 100), rel=0.1)


def test_a_slope_is_found_and_its_size_follows_it():
    ((made, _, last, figures),) = findings_of(0.05 * DAYS / 365)
    assert made < 365 and last is None and figures["loss"] == pytest.approx(0.075, abs=0.01)


def test_a_step_counts_from_the_level_before_it():
    ((_, first, _, figures),) = findings_of(0.045 * between(200) - 0.02)
    assert first == pytest.approx(200, abs=3) and figures["loss"] == pytest.approx(0.04, abs=0.006)


STEP, NOTHING = 0.05 * between(100), np.zeros(len(DAYS))
NO_SLOW_LOSS = {
    "a healthy turbine's drift": {"loss": 0.02 * np.sin(DAYS / 40)},
    "a week of ice": {"loss": 0.6 * between(100, 108)},
    "an anemometer": {"loss": STEP, "by_power": NOTHING},
    "the only neighbour's gain": {"loss": STEP, "by_curve": NOTHING, "neighbours": 1},
    "a lone turbine's seasons": {"loss": 0.05 * np.sin(DAYS / 58), "neighbours": 0},
    "a noisy turbine's scatter": {"loss": NOTHING, "noise": 0.1},
    "a confirmed incident": {"loss": 0.06 * between(100, 250), "alarm": range(100, 250)},
    "drift after a repair": {"loss": 0.1 * between(100, 250) + 0.02 * between(250), "alarm": range(100, 250)},
}


@pytest.mark.parametrize("name", NO_SLOW_LOSS)
def test_no_slow_loss_comes_of(name):
    assert findings_of(**NO_SLOW_LOSS[name]) == []


def test_a_lone_turbine_needs_a_larger_loss():
    ((_, first, _, figures),) = findings_of(2 * STEP, neighbours=0)
    assert first == pytest.approx(100, abs=3) and not figures["has_neighbours"]


@pytest.mark.parametrize(("confirmed", "onset"), [(True, 130), (False, 100)])
def test_a_loss_that_outlasts_its_alarm_counts_what_no_confirmed_incident_did(confirmed, onset):
    ((_, first, _, figures),) = findings_of(STEP, alarm=range(100, 130), confirmed=confirmed)
    assert first == pytest.approx(onset, abs=3)
    assert figures["lost_mwh"] == pytest.approx(0.05 * DAILY_MWH * (595 - onset), rel=0.05)


@pytest.mark.parametrize("stop", [150, 203, 400])
def test_a_loss_whose_alarm_has_faded_is_a_slow_loss_within_two_weeks(stop):
    ((made, first, last, figures),) = findings_of(0.8 * STEP, alarm=range(100, stop))
    assert made < stop + 14 and first == stop and last is None
    assert figures["loss"] == pytest.approx(0.04, abs=0.005)


def test_a_slow_loss_lasts_through_an_incident_and_leaves_it_its_energy():
    loss = STEP + 0.1 * between(200, 230)
    ((_, first, last, figures),) = findings_of(loss, alarm=range(200, 230))
    assert first == pytest.approx(100, abs=3) and last is None
    assert figures["lost_mwh"] == pytest.approx(0.05 * DAILY_MWH * (495 - 30), rel=0.03)


def test_an_incident_that_is_confirmed_back_to_the_onset_takes_over():
    ((_, _, last, _),) = findings_of(STEP, alarm=[95, *range(200, 600)], confirmed=False)
    assert last is None
    ((_, _, last, figures),) = findings_of(STEP, alarm=[95, *range(200, 600)])
    assert 199 <= last < 207 and figures["lost_mwh"] == 0


def test_a_finding_is_withdrawn_if_only_the_wind_reading_goes_on_drifting():
    drift = 0.04 * between(100) + 0.001 * np.maximum(DAYS - 150, 0)
    ((_, _, last, figures),) = findings_of(drift, by_power=0.04 * between(100, 160))
    assert last < 365 and figures["in_anemometer"]


# --- A farm on which A's power sinks by 4% within four months, too slowly for an alarm ---

LAST = date(2021, 10, 31)


@pytest.fixture(scope="module")
def rows():
    rows = simulated(end=LAST)
    sunk = ((rows["timestamp"] - pd.Timestamp("2021-03-15")).dt.days / 120).clip(0, 1)
    return rows.assign(power_kw=rows["power_kw"] * (1 - 0.04 * sunk * (rows["turbine"] == "A")))


def published(root, rows):
    settings = {
        "start": "2021-01-01",
        "end": LAST,
        "reference": REFERENCE,
        "turbine": {"rated_power_kw": 2000},
    }
    return publish_farm(make_farm(root, rows, price={"per_mwh": 50, "currency": "EUR"}, **settings))


def test_a_slow_loss_is_listed_and_ranked_with_its_worth(rows, tmp_path):
    farm = published(tmp_path / "farm", rows)
    assert query(farm, "SELECT count(confirmed_day) FROM incidents") == [(0,)]
    (ranked,) = json.loads(cli("rank", farm, "--json"))["matters"]
    yearly_mwh = simulated(end=LAST).query("turbine == 'A'")["power_kw"].mean() * 8.76
    assert (ranked["kind"], ranked["turbine"]) == ("slow_loss", "A")
    assert ranked["low_mwh_per_year"] < 0.04 * yearly_mwh < ranked["high_mwh_per_year"]
    assert f"{50 * ranked['lost_mwh']:,.0f}" in ranked["detail"]
    assert f"A, slow loss, since {ranked['since']}" in cli("status", farm)
    ((name,),) = query(farm, "SELECT finding_id FROM findings WHERE kind = 'slow_loss'")
    cli("incident", farm, name, "--dismiss")
    assert json.loads(cli("rank", farm, "--json"))["matters"] == []


def test_a_slope_stays_in_the_potential_and_its_energy_is_the_accounts(rows, tmp_path):
    farm = published(tmp_path / "farm", scaled(rows, 0.7, first=date(2021, 9, 10), until=date(2021, 9, 20)))
    (ranked,) = (
        item for item in json.loads(cli("rank", farm, "--json"))["matters"] if item["kind"] == "slow_loss"
    )
    ((booked_mwh, outside_mwh),) = query(
        farm,
        f"""SELECT sum(shortfall_mwh + derated_mwh), sum(shortfall_mwh + derated_mwh) FILTER (
            day BETWEEN '{ranked["since"]}' AND '2021-10-28' AND day NOT BETWEEN onset AND incidents.end_day)
        FROM daily_energy JOIN incidents USING (turbine) WHERE turbine = 'A' AND confirmed_day IS NOT NULL""",
    )
    ((produced_mwh,),) = query(farm, "SELECT sum(produced_mwh) FROM daily_energy WHERE turbine = 'A'")
    healthy_mwh = simulated(end=LAST).query("turbine == 'A'")["power_kw"].sum() / 1000
    assert booked_mwh == pytest.approx(healthy_mwh - produced_mwh, rel=0.25)
    assert ranked["lost_mwh"] == pytest.approx(outside_mwh, rel=0.01)


def test_an_incident_includes_the_slow_loss_before_it(rows, tmp_path):
    farm = published(tmp_path / "farm", scaled(rows, 0.8, first=date(2021, 10, 10), until=date(2022, 1, 1)))
    (ranked,) = json.loads(cli("rank", farm, "--json"))["matters"]
    assert ranked["kind"] == "incident" and "This includes: A slow loss since" in ranked["detail"]


def test_later_rows_change_no_earlier_revision_and_a_new_reference_ends_it(rows):
    until, anew = date(2021, 9, 17), {"A": {"new_references": [{"start": "2021-10-01", "end": "2021-10-25"}]}}
    early = monitored(rows[rows["timestamp"].dt.date <= until], end=until).table("daily_alarms", "A")
    whole = monitored(rows, end=LAST, turbines=anew)
    assert early["finding_facts"].str.contains("slow_loss").any()
    assert early["finding_facts"].equals(whole.table("daily_alarms", "A")["finding_facts"][: len(early)])
    assert verdict_findings(whole).query("kind == 'slow_loss'")["end_day"].tolist() == [
        pd.Timestamp("2021-09-30")
    ]
