"""Alerts take the present time from here. It is UTC without a zone, as all stored times are."""

from datetime import UTC, datetime, timedelta


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def stamp(*, days_ago: float = 0) -> str:
    """Return a time as the outbox stores it."""
    return (utc_now() - timedelta(days=days_ago)).isoformat(timespec="seconds")


def seconds_since(time: str) -> float:
    return (utc_now() - datetime.fromisoformat(time)).total_seconds()
