"""This module holds one turbine's SCADA rows: what it was doing in each, which are fit for a power curve, and
their segments.

Read `cleaning.py` first, which calls the others. No rule in this package looks at later rows.
"""
