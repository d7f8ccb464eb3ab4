-- The ledger, in which the days of dismissed incidents belong to no event.
CREATE OR REPLACE TEMP MACRO undismissed_spans() AS TABLE
SELECT ledger.* REPLACE (if(state IN ('running', 'derated') AND day IS NOT NULL, NULL, ledger.event_id) AS event_id)
FROM ledger
LEFT JOIN (
    SELECT DISTINCT
        turbine,
        event_id,
        unnest(generate_series(onset, first_alarm + CAST(alarm_days - 1 AS INTEGER), INTERVAL 1 DAY)) AS day
    FROM incidents
    WHERE state = 'dismissed'
) AS dismissed
    ON dismissed.turbine = ledger.turbine AND dismissed.event_id = ledger.event_id AND day = date_trunc('day', start_time);
