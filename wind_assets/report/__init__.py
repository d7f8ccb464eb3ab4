"""This package holds the fleet report, and the plots that Dagster shows."""
