-- The published stops, with the states of `recorded_outages`.
CREATE TEMP VIEW outages AS
SELECT published.* REPLACE (coalesce(recorded.state, 'new') AS state)
FROM memory.main.outages AS published
LEFT JOIN recorded_outages AS recorded USING (outage_id)
