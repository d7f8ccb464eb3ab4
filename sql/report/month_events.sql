-- Each event of the ledger that touches the local days from $first to $last, with the energy that it lost on them.
SELECT
    event_id,
    list(DISTINCT turbine) AS turbines,
    min(local_day) AS began,
    max(local_day) AS last_day,
    arg_max(state, potential_mwh - produced_mwh) AS state,
    arg_max_null(category, potential_mwh - produced_mwh) AS category,
    arg_max(allocation_id, potential_mwh - produced_mwh) AS allocation_id,
    sum(potential_mwh - produced_mwh ORDER BY turbine, start_time) FILTER (local_day BETWEEN $first AND $last) AS lost_mwh
FROM undismissed_spans()
WHERE event_id IS NOT NULL
GROUP BY event_id
HAVING lost_mwh IS NOT NULL
ORDER BY event_id
