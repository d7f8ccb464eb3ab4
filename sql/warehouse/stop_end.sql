-- The end of the newest row of a turbine's ($1) stop with this start ($2), also while the stop is open.
SELECT max(outage_ends[list_position(outage_starts, $2)]) FROM daily_energy WHERE turbine = $1
