-- Each turbine's UTC days in service, with the hours whose potential is known and the energy of those hours.
WITH counted AS (
    SELECT turbine, CAST(start_time AS DATE) AS day, sum(CAST(counter_mwh AS DECIMAL(18, 9))) AS mwh
    FROM ledger
    WHERE counter_mwh <> 0
    GROUP BY ALL
)
SELECT
    dense_rank() OVER (ORDER BY turbine) - 1 AS position,
    day,
    data_hours - unpriced_hours AS known_hours,
    potential_mwh - coalesce(counted.mwh, 0) AS potential_mwh,
    produced_mwh - coalesce(counted.mwh, 0) AS produced_mwh
FROM daily_energy
LEFT JOIN counted USING (turbine, day)
