-- The rows of `incidents`. Every alarm day carries its incident's running totals, so an incident is the
-- latest day of its run.
WITH runs AS (
    SELECT *
    FROM (SELECT *, max(day) OVER (PARTITION BY turbine) AS newest_day FROM daily_alarms)
    WHERE alarm
    QUALIFY day = max(day) OVER (PARTITION BY turbine, first_alarm)
),
-- A turbine's runs are one spell if each begins within three weeks of the last. A sensor's fault, the
-- farm's loss and a loss of its own are never the same thing.
pauses AS (
    SELECT *, coalesce(onset > getvariable('longest_pause_days') + lag(day) OVER same_kind, true) AS begins_spell
    FROM runs
    WINDOW same_kind AS (PARTITION BY turbine, cause = 'anemometer', cause = 'farm_wide' ORDER BY first_alarm)
),
numbered AS (
    SELECT *, max(first_alarm) FILTER (begins_spell) OVER same_kind AS spell
    FROM pauses
    WINDOW same_kind AS (PARTITION BY turbine, cause = 'anemometer', cause = 'farm_wide' ORDER BY first_alarm)
),
spells AS (
    SELECT
        turbine,
        spell,
        min(onset) AS first_day,
        max(day) AS last_day,
        arg_max(cause, (day - onset, day)) AS main_cause
    FROM numbered
    GROUP BY turbine, spell
),
-- Spells on several turbines are one event if they have a common cause (the farm's, or ice) and overlap, or
-- if they begin within three days of each other with the same cause. So is one that begins with a common one,
-- and has no pause between them.
kinds AS (
    SELECT
        *,
        CASE
            WHEN main_cause = 'anemometer' THEN 'sensor'
            WHEN main_cause IN ('farm_wide', 'icing') OR EXISTS (
                SELECT 1
                FROM spells AS other
                WHERE other.main_cause IN ('farm_wide', 'icing') AND abs(other.first_day - spells.first_day) <= getvariable('together_days')
                    AND spells.first_day <= other.last_day AND other.first_day <= spells.last_day + 1
            ) THEN 'common'
            ELSE main_cause
        END AS kind
    FROM spells
),
gaps AS (
    SELECT
        *,
        coalesce(
            first_day > getvariable('together_days') + max(CASE kind WHEN 'common' THEN last_day ELSE first_day END) OVER earlier, true
        ) AS begins_event
    FROM kinds
    WINDOW earlier AS (
        PARTITION BY kind ORDER BY first_day, turbine, spell ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
events AS (
    SELECT
        turbine,
        spell,
        max(first_day || ' ' || turbine) FILTER (begins_event) OVER (
            PARTITION BY kind ORDER BY first_day, turbine, spell
        ) AS event_id
    FROM gaps
)
SELECT
    turbine,
    onset,
    first_alarm,
    CASE WHEN day < newest_day THEN day END AS end_day,
    day - first_alarm + 1 AS alarm_days,
    incident_loss_pct AS loss_pct,
    incident_lost_mwh AS lost_energy_mwh,
    incident_lost_low_mwh AS lost_energy_low_mwh,
    incident_lost_high_mwh AS lost_energy_high_mwh,
    incident_lost_mwh * getvariable('price_per_mwh') AS lost_revenue,
    getvariable('currency') AS currency,
    cause,
    cause_evidence AS evidence,
    NULL AS incident_id,  -- Filled from the journal at publishing, as is the state.
    'E' || left(md5(event_id), 6) AS event_id,
    'new' AS state,
    confirmed_day
FROM numbered JOIN events USING (turbine, spell)
ORDER BY turbine, first_alarm
