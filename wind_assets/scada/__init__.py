"""This package says what a turbine was doing in each SCADA row, and which rows are fit for a power curve.

Read `cleaning.py` first, which calls the others. No rule in this package looks at later rows.
"""
