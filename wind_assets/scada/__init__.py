"""Each SCADA row's operating state, and whether the row is fit for a power curve.

Read `cleaning.py` first, which calls the others. No rule in this package looks at later rows.
"""
