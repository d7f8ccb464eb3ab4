"""The verdict: which turbine is losing power, since when, how much and why. docs/model.md has the equations.

- `reference.py` fits every turbine's baseline, once its reference period has ended.
- `monitor.py` then takes a site through its days. It is the entry point, and calls the rest:
    1. `observation.py` reduces a turbine's day to 17 values of three residuals (8 + 8 + 1).
    2. `filter.py` updates the probability of every hypothesis with them. Read it first. The hypotheses are in
       `hypotheses.py` and `windows.py`, and a healthy turbine's noise and drift are in `noise.py`.
    3. `losses.py` computes the day's lost energy, from the healthy levels of `levels.py`.
    4. `incidents.py` raises and clears the alarm from the log odds of a fault, and names the cause.
    5. `findings.py` checks for a gain, and for a wrong clock.
    6. `slow_loss.py` looks back over months for a loss that the filter took for drift.
- `tuning.py` holds the constants.

The results are facts, which the stage `farm_comparison` stores. `wording/verdict.py` makes their sentences.
Power is a share of rated power throughout, and a day that is a number counts from 1 January 1970.
"""
