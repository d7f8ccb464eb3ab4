-- Value each incident as the ledger does the running and derated spans of its days. Any energy by which the
-- verdict's loss differs from theirs takes their mean price. It has no value if one of them has no price.
WITH spans AS (
    SELECT ledger.*, {turbine: turbine, first_alarm: first_alarm} AS key
    FROM ledger JOIN incidents USING (turbine)
    WHERE ledger.state IN ('running', 'derated')
        AND CAST(start_time AS DATE) BETWEEN onset AND first_alarm + CAST(alarm_days - 1 AS INTEGER)
),
valued AS (
    SELECT key, lost_money, lost_mwh, mean_price
    FROM money('spans') JOIN (
        SELECT
            key,
            sum(CAST(potential_mwh - produced_mwh AS DECIMAL(18, 9))) AS lost_mwh,
            if(count(price_per_mwh) = count(*), avg(CAST(price_per_mwh AS DECIMAL(18, 6))), NULL) AS mean_price
        FROM spans
        GROUP BY key
    ) USING (key)
)
UPDATE incidents SET lost_revenue = lost_money + (lost_energy_mwh - lost_mwh) * mean_price
FROM valued
WHERE key.turbine = incidents.turbine AND key.first_alarm = incidents.first_alarm AND lost_energy_mwh <> 0
