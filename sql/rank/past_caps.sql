-- The turbines whose open incident has held one cap, of a day at most, that their power has since passed by a fifth.
WITH spans AS (
    SELECT turbine, ledger.state, start_time, end_time, produced_mwh / epoch(end_time - start_time) AS power
    FROM ledger JOIN incidents USING (turbine)
    WHERE end_day IS NULL AND start_time >= onset
), caps AS (
    SELECT turbine, max(end_time) AS cap_end, median(power) AS cap_power
    FROM spans
    WHERE state = 'derated'
    GROUP BY turbine
    HAVING cap_end - min(start_time) <= INTERVAL 24 HOURS
)
SELECT DISTINCT turbine
FROM caps JOIN spans USING (turbine)
WHERE start_time >= cap_end AND power > 1.2 * cap_power
