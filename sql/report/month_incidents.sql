-- What each incident lost on its days from $first to $last.
SELECT incident_id, coalesce(sum(running_loss_mwh) FILTER (incidents.lost_energy_mwh > 0), 0)
FROM incidents JOIN daily_alarms USING (turbine)
WHERE day BETWEEN greatest(incidents.onset, $first) AND least(coalesce(end_day, $last), $last)
GROUP BY incident_id
