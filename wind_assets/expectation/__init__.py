"""Expected power: what a turbine should have made.

- `rows.py`: a turbine's rows, as the rest of the package takes them.
- `neighbours.py`: which turbines predict which.
- `sensors.py`, `findings.py`: checks of a turbine's signals against theirs, and what those find.
- `curve.py`, `siting.py`: a running turbine's reference power curve, and its wind against the farm's.
- `site_days.py`: daily residuals against that curve and against the neighbours, for the verdict.
- `potential.py`: the power of a stopped or capped turbine, for the energy account.
"""
