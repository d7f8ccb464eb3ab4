-- New references that lie well below the one before.
SELECT turbine, start_day, message FROM findings WHERE kind = 'low_new_reference' ORDER BY start_day, turbine
