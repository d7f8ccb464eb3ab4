"""One row for each turbine and period, from all the tables that say something about it."""
