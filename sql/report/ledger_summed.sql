-- The published ledger's partitions that `lacking` lists, of the UTC months from $first to $last, in a hundredth of the
-- rows. Only spans that `account` treats alike become one, so it gives the same for any local month, and for any year
-- that begins on the day $year_starts of a month. A partition without spans has a row of NULL.
WITH spans AS (
    SELECT *, CAST(date_trunc('month', start_time) AS DATE) AS month
    FROM ledger WHERE start_time >= $first AND start_time < $last + INTERVAL 1 MONTH
),
sums AS (
    SELECT
        fingerprint, turbine, state, category, standstill, has_reading, excused_share,
        min(local_day) AS first_day,
        max(local_day) AS local_day,
        max(end_time) AS end_time,
        sum(epoch_us(end_time) - epoch_us(start_time)) AS microseconds,
        sum(CAST(COLUMNS('^(produced_mwh|counter_mwh|unseen_mwh|wind_hours)$') AS DECIMAL(18, 9))),
        sum(CAST(potential_mwh - produced_mwh AS DECIMAL(18, 9))) AS lost_mwh
    FROM spans JOIN lacking USING (turbine, month)
    GROUP BY
        fingerprint, turbine, state, category, standstill, has_reading, excused_share, spans.unseen_mwh > 0,
        month(spans.local_day), day(spans.local_day) < $year_starts
)
SELECT
    fingerprint, sums.turbine, state, category, standstill, has_reading, excused_share, first_day, local_day, end_time,
    end_time - to_microseconds(CAST(microseconds AS BIGINT)) AS start_time,
    CAST(produced_mwh + lost_mwh AS DOUBLE) AS potential_mwh,
    CAST(COLUMNS('^(produced_mwh|counter_mwh|unseen_mwh|wind_hours)$') AS DOUBLE)
FROM lacking LEFT JOIN sums USING (fingerprint)
