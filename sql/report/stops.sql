-- Each local day's part of every stop, from $start until $stop. Times are milliseconds since 1970.
WITH spans AS (
    SELECT *, {outage_id: outage_id, day: local_day} AS key
    FROM ledger
    WHERE local_day >= CAST($start AS DATE) AND local_day < CAST($stop AS DATE) AND turbine IN (SELECT unnest($turbines))
      AND outage_id IS NOT NULL
)
SELECT
    turbine,
    epoch_ms(key.day) AS time,
    outage_id AS id,
    epoch_ms(start_time) AS start,
    epoch_ms(end_time) AS end,
    round(part.stopped_hours, 4) AS hours,
    round(part.stopped_mwh, 4) AS mwh,
    round(stopped_money, 4) AS money,
    message,
    category,
    [warning.message FOR warning IN warnings] AS warnings
FROM account('spans') AS part
JOIN money('spans') USING (key)
JOIN outages ON outage_id = key.outage_id
LEFT JOIN warnings_before($turbines, $start, $stop) USING (outage_id)
ORDER BY turbine, key.day, start_time, outage_id
