"""The verdict says which turbine is losing power, since when, how much and why. docs/model.md has the model.

`reference.py` learns a watch on each turbine. `judging.py` then moves the watches through the days, and calls
the rest in this order: `comparison.py`, `tracking.py` with `filter.py` and its `states.py`, `losses.py`,
`incidents.py` and `findings.py`.
"""
