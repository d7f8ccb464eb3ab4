"""This package holds the stages as folds over months, and the engine that keeps them fresh.

Free of Dagster.
"""
