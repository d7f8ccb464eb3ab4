-- The slow losses that still last, with the figures of their latest revision.
WITH revisions AS (
    SELECT turbine, day, unnest(from_json(finding_facts, '[{"kind": "VARCHAR", "start_day": "DATE", "figures":
        {"loss": "DOUBLE", "loss_sd": "DOUBLE", "lost_mwh": "DOUBLE", "has_neighbours": "BOOLEAN"}}]'), recursive := true)
    FROM daily_alarms
    WHERE finding_facts IS NOT NULL
)
SELECT turbine, start_day, message, loss, loss_sd, lost_mwh, has_neighbours
FROM findings JOIN revisions USING (turbine, kind, start_day)
WHERE kind = 'slow_loss' AND end_day IS NULL
QUALIFY day = max(day) OVER (PARTITION BY turbine)
