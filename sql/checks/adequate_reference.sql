-- Turbines whose latest reference period has ended without giving a verdict, or with under 60 days of
-- kept rows, which is too little weather to tell a season from a loss.
WITH newest AS (
    SELECT turbine, day, status, note, no_data_reason
    FROM daily_alarms
    QUALIFY day = max(day) OVER (PARTITION BY turbine)
),
latest_reference AS (
    SELECT turbine, max(day) AS last_day, min(day) AS first_day
    FROM (
        SELECT turbine, day, day - CAST(row_number() OVER (PARTITION BY turbine ORDER BY day) AS INTEGER) AS run
        FROM daily_alarms
        WHERE status = 'reference'
    )
    GROUP BY turbine, run
    QUALIFY run = max(run) OVER (PARTITION BY turbine)
),
kept AS (
    SELECT turbine, sum(period_minutes) / 1440 AS days
    FROM cleaned_bins JOIN latest_reference USING (turbine)
    WHERE reject_reason IS NULL AND timestamp >= first_day AND timestamp < last_day + 1
    GROUP BY turbine
)
SELECT turbine, coalesce(days, 0) AS reference_days, note
FROM newest LEFT JOIN kept USING (turbine)
WHERE status <> 'reference' AND (reference_days < 60 OR no_data_reason = 'no_baseline')
ORDER BY turbine
