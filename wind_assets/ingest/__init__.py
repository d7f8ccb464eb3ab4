"""This package reads the exports in `scada/` as they come, and keeps their rows by turbine and month."""
