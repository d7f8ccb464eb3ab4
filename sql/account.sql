-- The energy account and the availabilities: the one place in which the ledger is added up.
--
-- `spans` names a table or a CTE with the ledger's columns and a column `key`, and there is one row for each key.
-- `basis` is the contract's, or NULL. The sums are decimals, so that they are the same to the last bit however the
-- rows are stored.
CREATE OR REPLACE TEMP MACRO account(spans, basis := NULL) AS TABLE
WITH amounts AS (
    SELECT
        key,
        state,
        category,
        standstill,
        has_reading,
        event_id IS NOT NULL AS in_event,
        unseen_mwh > 0 AS is_unseen,
        excused_share,
        sum(epoch_us(end_time) - epoch_us(start_time)) / 3.6e9 AS hours,
        CAST(sum(CAST(COLUMNS('^(produced_mwh|counter_mwh|unseen_mwh|wind_hours)$') AS DECIMAL(18, 9))) AS DOUBLE),
        CAST(sum(CAST(potential_mwh - produced_mwh AS DECIMAL(18, 9))) AS DOUBLE) AS lost_mwh
    FROM query_table(spans)
    GROUP BY ALL
),
terms AS (
    SELECT
        key,
        category,
        produced_mwh + lost_mwh AS potential_mwh,
        COLUMNS('^(produced|counter)_mwh$'),  -- The ledger of an earlier release has no counter_mwh.
        if(state = 'stopped', lost_mwh, 0) AS stopped_mwh,
        if(state IN ('curtailed', 'mode'), lost_mwh, 0) AS curtailed_mwh,
        if(state = 'curtailed', lost_mwh, 0) AS commanded_mwh,
        if(state = 'mode', lost_mwh, 0) AS mode_mwh,
        if(state = 'derated', lost_mwh, 0) AS derated_mwh,
        if(state = 'storm', lost_mwh, 0) AS storm_mwh,
        if(state = 'running', lost_mwh, 0) AS shortfall_mwh,
        if(in_event, shortfall_mwh, 0) AS incident_mwh,
        if(in_event, 0, shortfall_mwh) AS other_mwh,
        if(state = 'no_data', 0, hours) AS data_hours,
        if(state = 'no_data', hours, 0) AS no_data_hours,
        if(state = 'stopped', hours, 0) AS stopped_hours,
        wind_hours AS stopped_wind_hours,
        if(has_reading, 0, data_hours) AS stated_hours,
        if(is_unseen, data_hours, 0) AS unpriced_hours,
        if(standstill, hours, 0) AS standstill_hours,
        if(state = 'running', 0, lost_mwh) AS categorised_mwh,
        -- The contract's terms. Time without data can turn out for the worse only if it is not excused.
        standstill_hours * excused_share AS excused_hours,
        standstill_hours * (1 - excused_share) AS counted_hours,
        categorised_mwh * (1 - excused_share) AS counted_mwh,
        if(category = 'scheduled_maintenance', excused_hours, 0) AS excused_maintenance_hours,
        no_data_hours * (1 - excused_share) AS at_risk_hours,
        unseen_mwh * (1 - excused_share) AS at_risk_mwh,
        if(state = 'no_data', unseen_mwh, 0) AS no_data_mwh
    FROM amounts
),
sums AS (
    SELECT key, CAST(sum(CAST(COLUMNS('_(mwh|hours)$') AS DECIMAL(18, 9))) AS DOUBLE) FROM terms GROUP BY key
),
by_category AS (
    FROM (SELECT key, category, CAST(COLUMNS('^(standstill_hours|categorised_mwh)$') AS DECIMAL(18, 9)) FROM terms)
    PIVOT (
        sum(standstill_hours) AS hours, sum(categorised_mwh) AS mwh
        FOR category IN (
            'forced_outage', 'scheduled_maintenance', 'planned_corrective', 'suspended', 'technical_standby',
            'environment', 'grid', 'requested', 'force_majeure', 'unknown'
        )
    )
),
-- Each availability is what was available over what was due.
fractions AS (
    SELECT
        *,
        greatest(produced_mwh, 0) AS made_mwh,
        data_hours - stopped_hours AS available_hours,
        made_mwh + stopped_mwh + derated_mwh AS due_mwh,
        CASE basis WHEN 'time' THEN data_hours - standstill_hours WHEN 'energy' THEN made_mwh END AS available,
        available + if(basis = 'time', counted_hours, counted_mwh) AS due,
        if(basis = 'time', at_risk_hours, at_risk_mwh) AS at_risk,
        if(basis = 'time', no_data_hours, no_data_mwh) AS missing
    FROM sums
)
SELECT
    fractions.* EXCLUDE (available, due, at_risk, missing),
    categories.* EXCLUDE (key),
    data_hours / nullif(data_hours + no_data_hours, 0) AS coverage,
    available_hours / nullif(data_hours, 0) AS time_availability,
    made_mwh / nullif(due_mwh, 0) AS energy_availability,
    if(due > 1e-6, available / due, NULL) AS contract_availability,
    -- Had all time without data been downtime, and had none.
    time_availability * coverage AS lowest_time_availability,
    lowest_time_availability + 1 - coverage AS highest_time_availability,
    if(due + at_risk > 1e-6, available / (due + at_risk), NULL) AS lowest_contract_availability,
    if(due + missing > 1e-6, (available + missing) / (due + missing), NULL) AS highest_contract_availability
FROM fractions
JOIN (SELECT key, coalesce(CAST(COLUMNS('_(mwh|hours)$') AS DOUBLE), 0) FROM by_category) AS categories USING (key);
