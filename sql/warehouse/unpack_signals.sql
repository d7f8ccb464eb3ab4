-- The rows of signals, from those of signals_packed.
SELECT turbine, timestamp + to_microseconds(step_microseconds * place) AS timestamp, signal, value, component
FROM (SELECT *, unnest(range(len(readings))) AS place, unnest(readings) AS value FROM {packed})
WHERE value IS NOT NULL
