-- Each turbine's availability by local month, the lowest first within a month.
-- A mean of these is no year's availability, since it gives a calm month the weight of a windy one.
WITH stops AS (
    SELECT turbine, date_trunc('month', local_day)::DATE AS month, count(DISTINCT outage_id) AS stops FROM ledger GROUP BY ALL
)
SELECT
    year(month) AS year,
    month,
    turbine,
    round(100 * time_availability, 2) AS time_availability_pct,
    round(100 * energy_availability, 2) AS energy_availability_pct,
    round(100 * contract_availability, 2) AS contract_availability_pct,
    stops,
    round(no_data_hours) AS no_data_hours
FROM monthly_energy JOIN stops USING (turbine, month)
ORDER BY month DESC, time_availability_pct NULLS LAST, turbine;
