"""This package finds the losses that a turbine's own reference hides, by comparing it with the fleet.

`months.py` sums up each calendar month in a few figures. From those, `off_fleet.py` finds the settings that
differ from the other turbines', and `decline.py` the change over the years.
"""
