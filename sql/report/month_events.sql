-- Each event of the ledger that touches the local days from $first to $last, with the energy that it lost on them
-- and the turbines that lost it.
WITH spans AS (
    SELECT
        *,
        potential_mwh - produced_mwh AS mwh,
        local_day BETWEEN $first AND $last AS is_inside,
        sum(mwh) FILTER (is_inside) OVER (PARTITION BY event_id, turbine) AS turbine_mwh
    FROM undismissed_spans()
    WHERE event_id IS NOT NULL
),
inside AS (SELECT *, event_id AS key FROM spans WHERE is_inside)
SELECT
    event_id,
    coalesce(list(DISTINCT turbine) FILTER (turbine_mwh > 0), list(DISTINCT turbine) FILTER (is_inside)) AS turbines,
    min(local_day) AS began,
    max(local_day) AS last_day,
    arg_max(state, mwh) AS state,
    arg_max_null(category, mwh) AS category,
    arg_max(allocation_id, mwh) AS allocation_id,
    sum(mwh ORDER BY turbine, start_time) FILTER (is_inside) AS lost_mwh,
    any_value(lost_money) AS lost_money
FROM spans JOIN money('inside') ON key = event_id
GROUP BY event_id
HAVING lost_mwh IS NOT NULL
ORDER BY event_id
