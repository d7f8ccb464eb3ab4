-- The rows of $turbines from $start to before $end, with the chosen signals as the columns v0, v1 and so on.
-- A run of signals_packed lies within a month, so no other runs need unpacking.
WITH packed AS NOT MATERIALIZED (
    FROM internal.signals_packed
    WHERE turbine IN (SELECT unnest($turbines)) AND timestamp >= $start - INTERVAL 31 DAY AND timestamp < $end
)
SELECT turbine, timestamp, period_minutes, {columns}
FROM raw_scada {joins}
WHERE turbine IN (SELECT unnest($turbines)) AND timestamp >= $start AND timestamp < $end
