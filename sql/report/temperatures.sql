-- A row for each sensor, with its days and its monthly profiles from $start until $stop. Times are milliseconds since 1970.
SELECT
    turbine,
    signal,
    {
        time: list(epoch_ms(day) ORDER BY day),
        excess: list(round(excess_k, 1) ORDER BY day),
        fleetExcess: list(round(fleet_excess_k, 1) ORDER BY day),
        temperature: list(round(temperature_c, 1) ORDER BY day),
        load: list(round(load, 2) ORDER BY day),
        alarm: list(alarm ORDER BY day)
    } AS days,
    coalesce(list({
        month: epoch_ms(date_trunc('month', day)),
        measured: [round(value, 1) FOR value IN profile_c],
        baseline: [round(value, 1) FOR value IN baseline_profile_c],
        fleet: [round(value, 1) FOR value IN fleet_profile_c]
    } ORDER BY day) FILTER (profile_c IS NOT NULL), []) AS profiles
FROM component_days
WHERE day >= $start AND day < $stop AND turbine IN (SELECT unnest($turbines))
GROUP BY turbine, signal
ORDER BY turbine, signal
