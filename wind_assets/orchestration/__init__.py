"""Assets, checks, sensors and the instance: the only code that imports Dagster."""
