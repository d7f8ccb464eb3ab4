-- What the time from $start to $end holds for $turbines, by category and by who decided it. A span counts pro rata.
WITH spans AS (
    SELECT
        * REPLACE (
            greatest(start_time, $start) AS start_time,
            least(end_time, $end) AS end_time,
            (potential_mwh - produced_mwh) * epoch(least(end_time, $end) - greatest(start_time, $start))
                / epoch(end_time - start_time) AS potential_mwh,
            0 AS produced_mwh
        ),
        {label: coalesce(category, state), decided_by: decided_by} AS key
    FROM ledger WHERE start_time < $end AND end_time > $start AND turbine IN (SELECT unnest($turbines))
)
SELECT key.label, key.decided_by, data_hours + no_data_hours AS hours, categorised_mwh AS mwh
FROM account('spans')
ORDER BY hours DESC, key
