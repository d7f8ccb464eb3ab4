"""The exports in `scada/`: reading them as they come, and keeping their rows by turbine and month."""
