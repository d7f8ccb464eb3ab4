-- For each turbine from $start to $stop: the rows whose power is not believed, and what its energy counter made of that.
-- The ledger's extent is the turbine's time in service.
WITH served AS (
    SELECT turbine, min(start_time) AS since, max(end_time) AS until
    FROM ledger
    WHERE start_time >= $start AND start_time < $stop
    GROUP BY turbine
),
by_rows AS (
    SELECT
        turbine,
        count(*) AS rows,
        count(*) FILTER (NOT has_power AND reject_reason = 'frozen') AS repeats,
        coalesce(sum(CAST(if(NOT has_power AND reject_reason = 'frozen', power_kw, 0) * period_minutes AS BIGINT)), 0) / 6e4
            AS repeated_mwh,
        -- An empty row is like an absent one, whose hours the account gives.
        count(*) FILTER (NOT has_power AND (power_kw <> 0 OR reject_reason = 'frozen')) AS unbelieved
    FROM cleaned_bins JOIN served USING (turbine)
    WHERE timestamp >= $start AND timestamp < $stop AND timestamp >= since AND timestamp < until
    GROUP BY turbine
),
days AS (
    SELECT
        turbine,
        CAST(sum(CAST(counter_mwh AS DECIMAL(18, 9))) AS DOUBLE) AS counter_mwh,
        max(counter_ratio) AS ratio,
        abs(ratio - 1) > $agreement AS disagrees
    FROM ledger
    WHERE start_time >= $start AND start_time < $stop AND (counter_mwh > 0 OR counter_ratio IS NOT NULL)
    GROUP BY turbine, CAST(start_time AS DATE)
)
SELECT
    by_rows.*,
    coalesce(sum(counter_mwh), 0) AS counter_mwh,
    count(ratio) AS checked_days,
    count(*) FILTER (disagrees) AS disagreeing_days,
    quantile_disc(ratio, 0.5) FILTER (disagrees) AS disagreeing_ratio
FROM by_rows LEFT JOIN days USING (turbine)
GROUP BY ALL
ORDER BY turbine
