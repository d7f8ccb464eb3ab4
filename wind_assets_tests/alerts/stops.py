"""Rows of `outages` and `daily_energy`, made up."""

from datetime import date, datetime, timedelta


def at(day, hour=0):
    return datetime(2014, 5, 1) + timedelta(days=day - 1, hours=hour)


def outage(start, hours, *, turbine="T1", wind_hours=None, lasts=False, message=None, category="unknown"):
    """It costs 1 MWh and 80 EUR for each hour with wind."""
    wind_hours = hours if wind_hours is None else wind_hours
    return {
        "turbine": turbine,
        "start_time": start,
        "end_time": None if lasts else start + timedelta(hours=hours),
        "last_time": start + timedelta(hours=hours, minutes=-10),
        "hours": hours,
        "wind_hours": wind_hours,
        "lost_energy_mwh": float(wind_hours),
        "lost_revenue": 80.0 * wind_hours,
        "message": message,
        "category": category,
        "outage_id": f"{turbine} {start}",
        "state": "new",
        "allocation_id": None,
    }


def energy_days(last, turbines=("T1",), potential_mwh=24.0):
    days = [date(2014, 5, 1) + timedelta(days=number) for number in range(last)]
    return [
        {"turbine": name, "day": day, "potential_mwh": potential_mwh} for name in turbines for day in days
    ]
