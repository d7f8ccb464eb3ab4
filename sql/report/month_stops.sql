-- The rows of `outages` that touch the local days from $first to $last, with the hours, energy and money of that part.
WITH spans AS (SELECT *, outage_id AS key FROM ledger WHERE local_day BETWEEN $first AND $last AND outage_id IS NOT NULL)
SELECT
    outages.* REPLACE (
        part.stopped_hours AS hours, part.stopped_mwh AS lost_energy_mwh, lost_money AS lost_revenue, part.counted_hours = 0 AS excused
    ),
    part.counted_hours,
    part.counted_mwh
FROM outages JOIN account('spans') AS part ON outage_id = part.key JOIN money('spans') USING (key)
ORDER BY start_time, turbine
