"""Which stops need attention."""

from datetime import UTC

import pytest

from wind_assets.energy.attention import as_events, needs_attention, stoppages
from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.service_settings import AlertSettings
from wind_assets.wording.stops import stop_sentence
from wind_assets_tests.alerts.stops import at, energy_days, outage

LIMITS = AlertSettings()
DAILY_TRIPS = [outage(at(day, 6), 6, message="Pitch fault" if day % 3 else "Yaw") for day in range(8, 15)]


@pytest.mark.parametrize(("wind_hours", "limit", "count"), [(11.9, 12, 0), (12, 12, 1), (3, 2, 1)])
def test_only_hours_with_wind_count_towards_a_long_stop(wind_hours, limit, count):
    stop = outage(at(8), 70, wind_hours=wind_hours, lasts=True)
    assert len(needs_attention([stop], energy_days(10), AlertSettings(stopped_after_hours=limit))) == count


def test_a_stop_that_is_over_needs_no_attention_and_is_no_trip():
    stops = [outage(at(8), 40), outage(at(11), 1), outage(at(12), 1), outage(at(13), 1)]
    (stop,) = stoppages(stops, energy_days(14), LIMITS)
    assert stop_sentence(stop, UTC) == (
        "T1 stood still from 2014-05-08 00:00 UTC to 2014-05-09 16:00 UTC: "
        "40 hours with wind, about 40.0 MWh lost."
    )
    assert needs_attention(stops, energy_days(14), LIMITS) == []


def test_trips_need_attention_from_the_day_on_which_the_week_s_share_passes_the_limit():
    # A week holds 168 MWh, and each trip costs 6: three are 10.7%, and six are 21.4%.
    for limit, first_day in ((10, 10), (20, 13)):
        limits = AlertSettings(tripping_loss_pct=limit)
        days = [d for d in range(8, 15) if needs_attention(DAILY_TRIPS[: d - 7], energy_days(d), limits)]
        assert days == list(range(first_day, 15))


def test_a_spell_of_trips_ends_below_half_the_limit():
    (spell,) = stoppages(DAILY_TRIPS, energy_days(30), LIMITS)
    assert (spell.start, spell.end, spell.stops, spell.lost_mwh) == (at(8, 6), at(20), 7, 42)
    assert spell.lost_pct == pytest.approx(25) and spell.message == "Pitch fault"


def test_neither_a_standstill_nor_missing_data_ends_a_spell_of_trips():
    stopped = needs_attention([*DAILY_TRIPS, outage(at(15), 380, lasts=True)], energy_days(30), LIMITS)
    assert [each.kind for each in stopped] == ["stopped", "tripping"]
    gap = [day | {"potential_mwh": None} if day["day"].day > 14 else day for day in energy_days(30)]
    assert len(needs_attention(DAILY_TRIPS, gap, LIMITS)) == 1


def test_a_service_visit_and_a_calm_week_are_no_pattern():
    assert stoppages([outage(at(8), 10), outage(at(9), 10)], energy_days(12), LIMITS) == []
    minutes = [outage(at(day), 0.2) for day in (8, 9, 10)]
    assert stoppages(minutes, energy_days(12, potential_mwh=0.3), LIMITS) == []


def test_stops_that_began_together_are_one_event():
    stops = [outage(at(8, hour), 20, turbine=f"T{hour}") for hour in (0, 1, 2, 9)]
    assert [len(event) for event in as_events(stoppages(stops, [], LIMITS))] == [3, 1]


@pytest.mark.parametrize("category", CATEGORIES)
def test_only_failures_are_trips(category):
    stops = [stop | {"category": category} for stop in DAILY_TRIPS]
    is_failure = category in ("forced_outage", "unknown")
    assert [spell.stops for spell in stoppages(stops, energy_days(14), LIMITS)] == [7] * is_failure


def test_the_maintenance_after_a_trip_is_no_part_of_it():
    visits = [outage(at(day, 12), 3, category="scheduled_maintenance") for day in range(8, 15)]
    (spell,) = stoppages([*DAILY_TRIPS, *visits], energy_days(14), LIMITS)
    assert (spell.stops, spell.lost_mwh) == (7, 42)


SERVICE, FAILURE = ("scheduled_maintenance", "Manual stop"), ("forced_outage", "Safety chain open")


@pytest.mark.parametrize(
    ("first", "present", "message"),
    [
        (SERVICE, FAILURE, "Safety chain open"),
        (FAILURE, SERVICE, "Safety chain open"),
        (FAILURE, ("unknown", None), "Safety chain open"),
        (SERVICE, ("unknown", None), None),
        (SERVICE, ("grid", "Grid loss"), "Grid loss"),
    ],
)
def test_a_standstill_has_the_message_of_its_failure_or_else_of_its_present_part(first, present, message):
    parts = [
        outage(at(8), 8, category=first[0], message=first[1]),
        outage(at(8, 8), 8, category=present[0], message=present[1], lasts=True),
    ]
    (stop,) = needs_attention(parts, energy_days(8), LIMITS)
    assert (stop.start, stop.wind_hours, stop.message) == (at(8), 16, message)
