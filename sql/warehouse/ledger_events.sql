-- Fill `ledger.event_id`. An event reaches across turbines and back to its onset, so no partition can know it.
WITH incident_days AS (
    SELECT turbine, CAST(day AS DATE) AS day, arg_max(event_id, first_alarm) AS event_id
    FROM incidents, generate_series(onset, first_alarm + CAST(alarm_days - 1 AS INTEGER), INTERVAL 1 DAY) AS days (day)
    WHERE lost_energy_mwh > 0 AND confirmed_day IS NOT NULL
    GROUP BY ALL
),
spans AS NOT MATERIALIZED (
    SELECT ledger.rowid AS span, ledger.*, if(state IN ('running', 'derated'), days.event_id, NULL) AS incident_event
    FROM ledger
    LEFT JOIN incident_days AS days ON days.turbine = ledger.turbine AND days.day = CAST(start_time AS DATE)
),
-- A turbine's cap, curtailment or storm goes on through a pause of up to a day, and through one allocation.
pauses AS (
    SELECT
        *,
        coalesce(start_time > lag(end_time) OVER alike + INTERVAL 1 DAY, true)
            AND NOT coalesce(allocation_id = lag(allocation_id) OVER alike, false) AS begins_spell
    FROM spans
    WHERE state IN ('derated', 'curtailed', 'storm') AND incident_event IS NULL
    WINDOW alike AS (PARTITION BY turbine, state, category ORDER BY start_time)
),
restricted AS (
    SELECT *, max(start_time) FILTER (begins_spell) OVER (PARTITION BY turbine, state, category ORDER BY start_time) AS spell
    FROM pauses
),
-- Turbines' spells are one event if they overlap. Caps that nobody ordered must also begin together.
spells AS (
    SELECT
        turbine,
        state,
        category,
        spell,
        if(state = 'derated', least(max(end_time), spell + INTERVAL 3 HOUR), max(end_time)) AS joinable_until
    FROM restricted
    GROUP BY turbine, state, category, spell
),
gaps AS (
    SELECT *, coalesce(spell > max(joinable_until) OVER earlier, true) AS begins_event
    FROM spells
    WINDOW earlier AS (PARTITION BY state, category ORDER BY spell, turbine ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),
events AS (
    SELECT *, max(spell) FILTER (begins_event) OVER (PARTITION BY state, category ORDER BY spell, turbine) AS began
    FROM gaps
),
restriction_events AS (
    SELECT span, 'C' || left(md5(concat_ws(' ', state, category, began)), 7) AS restriction_event
    FROM restricted JOIN events USING (turbine, state, category, spell)
),
changed AS (
    SELECT span, coalesce(incident_event, restriction_event) AS new_id
    FROM spans LEFT JOIN restriction_events USING (span)
    WHERE new_id IS DISTINCT FROM event_id
)
UPDATE ledger SET event_id = new_id FROM changed WHERE ledger.rowid = span
