-- The ledger, in which the days of dismissed incidents belong to no event.
CREATE OR REPLACE TEMP MACRO undismissed_spans() AS TABLE
SELECT * REPLACE (
    if(
        state IN ('running', 'derated') AND EXISTS (
            FROM incidents
            WHERE incidents.state = 'dismissed' AND incidents.turbine = ledger.turbine AND incidents.event_id = ledger.event_id
              AND CAST(start_time AS DATE) BETWEEN onset AND coalesce(end_day, 'infinity')
        ),
        NULL,
        event_id
    ) AS event_id
)
FROM ledger;
