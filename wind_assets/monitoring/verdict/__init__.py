"""The verdict: which turbine is losing power, since when, how much and why. docs/alarms.md has the model."""
