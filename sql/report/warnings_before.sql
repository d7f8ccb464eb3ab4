-- For these turbines' stops between two times, give or take a day: the warnings that stood at any time in the 7 days up
-- to the stop, the latest first. A warning without an end counts only at its start.
CREATE OR REPLACE TEMP MACRO warnings_before(turbines, since, until) AS TABLE
WITH warnings AS (FROM log_events WHERE severity = 'warning' AND turbine IN (SELECT unnest(turbines))),
chosen AS (
    FROM outages SEMI JOIN warnings USING (turbine)
    WHERE start_time - INTERVAL 1 DAY < until AND coalesce(end_time + INTERVAL 1 DAY >= since, true)
),
-- Only the ledger has a stop's start to the second.
stops AS (
    SELECT turbine, outage_id, min(start_time) AS began
    FROM ledger SEMI JOIN chosen USING (outage_id)
    WHERE start_time >= (SELECT min(start_time) FROM chosen)
    GROUP BY ALL
),
by_message AS (
    SELECT outage_id, message, count(*) AS entries, max(start_time) AS last_time
    FROM stops JOIN warnings USING (turbine)
    WHERE start_time <= began AND coalesce(end_time, start_time) >= began - INTERVAL 7 DAY AND message IS NOT NULL
    GROUP BY ALL
)
SELECT outage_id, list({message: message, entries: entries, last_time: last_time} ORDER BY last_time DESC, message) AS warnings
FROM by_message
GROUP BY outage_id;
