"""This package holds the state of a farm, read from what is published: its status, and checks of its data and
fits.
"""
