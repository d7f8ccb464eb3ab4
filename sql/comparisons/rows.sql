-- One turbine's rows of a table in the period, in order of time.
SELECT {columns} FROM {table}
WHERE turbine = $turbine AND {time} >= $first AND {time} < $stop
ORDER BY {time}
