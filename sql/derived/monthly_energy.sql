-- The rows of `monthly_energy`. A UTC day in which the local month turns gives a part to each month.
WITH days AS (
    SELECT turbine, day, local_month AS month, next_month_part, COLUMNS('_(mwh|hours)$')
    FROM (SELECT * EXCLUDE (outage_hours, outage_wind_hours, outage_lost_mwh) FROM daily_energy)
),
parts AS (
    SELECT
        turbine,
        day,
        month,
        COLUMNS('_(mwh|hours)$') - coalesce(CAST(next_month_part ->> alias(COLUMNS('_(mwh|hours)$')) AS DOUBLE), 0)
    FROM days
    UNION ALL
    SELECT
        turbine,
        day,
        CAST(month + INTERVAL 1 MONTH AS DATE),
        CAST(next_month_part ->> alias(COLUMNS('_(mwh|hours)$')) AS DOUBLE)
    FROM days
    WHERE next_month_part IS NOT NULL
),
months AS (
    -- As decimals, so that the sums are the same to the last bit however the rows are stored.
    SELECT turbine, month, CAST(sum(CAST(COLUMNS('_(mwh|hours)$') AS DECIMAL(18, 9))) AS DOUBLE)
    FROM parts
    WHERE day >= coalesce(getvariable('first_day'), day)
    GROUP BY turbine, month
),
excused AS (
    SELECT
        *,
        greatest(produced_mwh, 0) AS made_mwh,
        coalesce(list_sum([CAST(to_json(months) ->> (name || '_hours') AS DOUBLE) FOR name IN getvariable('excused')]), 0) AS excused_hours,
        coalesce(list_sum([CAST(to_json(months) ->> (name || '_hours') AS DOUBLE) FOR name IN getvariable('not_excused')]), 0) AS counted_hours,
        coalesce(list_sum([CAST(to_json(months) ->> (name || '_mwh') AS DOUBLE) FOR name IN getvariable('not_excused')]), 0) AS counted_mwh
    FROM months
)
SELECT
    * EXCLUDE (made_mwh, excused_hours, counted_hours, counted_mwh),
    1 - stopped_hours / nullif(data_hours, 0) AS time_availability,
    made_mwh / nullif(made_mwh + stopped_mwh + derated_mwh, 0) AS energy_availability,
    CASE getvariable('basis')
        WHEN 'time' THEN 1 - counted_hours / nullif(round(data_hours - excused_hours, 6), 0)
        WHEN 'energy' THEN made_mwh / nullif(made_mwh + counted_mwh, 0)
    END AS contract_availability
FROM excused
ORDER BY turbine, month
