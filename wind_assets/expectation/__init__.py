"""This package answers one question for all the others: what should this turbine have made?

`neighbours.py` learns who predicts whom, and `sensors.py` checks the signals before they are used. For a
turbine that runs, `curve.py` and `siting.py` learn its reference, and `farm_days.py` adds the weather that
its neighbours show. For one that is stopped or held back, `potential.py` chooses between
`neighbours_power.py` and `own_wind.py`.
"""
