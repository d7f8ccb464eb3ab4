-- The end of the farm's newest row.
SELECT max(timestamp + to_minutes(period_minutes))
FROM raw_scada
WHERE timestamp >= (SELECT max(day) FROM daily_energy)
