"""The fleet report, and the plots that Dagster shows."""
