"""How long to wait before trying again."""

_LONGEST_SECONDS = 3600


def retry_pause(failures: int, first_seconds: int) -> int:
    """Seconds: 0 before any failure, then doubling with each one, up to an hour."""
    return min(first_seconds << (failures - 1), _LONGEST_SECONDS) if failures else 0
