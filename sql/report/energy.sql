-- The energy account by local day, from $start until $stop, in columns that add up over any days and turbines.
-- A day is the milliseconds from 1970 to its date.
WITH spans AS (
    SELECT *, {turbine: turbine, day: local_day} AS key
    FROM undismissed_spans()
    WHERE local_day >= CAST($start AS DATE) AND local_day < CAST($stop AS DATE) AND turbine IN (SELECT unnest($turbines))
)
SELECT
    key.turbine,
    epoch_ms(key.day) AS time,
    round(COLUMNS('^(potential|produced|stopped|commanded|mode|derated|storm|incident|other)_mwh$'), 6),
    -- `made_mwh` is never negative, so a sum of days would leave out what a turbine drew on its idle ones.
    round(due_mwh - made_mwh + produced_mwh, 4) AS due_mwh,
    round(COLUMNS('^(data|no_data|stopped|available)_hours$'), 4),
    round(COLUMNS('^(potential|produced|stopped|commanded|mode|derated|storm|incident|other)_money$'), 4)
FROM account('spans') JOIN money('spans') USING (key)
ORDER BY key
