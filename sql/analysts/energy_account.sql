-- Where the farm's energy went, by local month.
-- For one turbine: SET VARIABLE turbine = 'R80711';
-- The six energies after the potential add up to it. Hours without data are in none of them.
SELECT
    month,
    round(sum(COLUMNS('^(potential|produced|stopped|curtailed|derated|storm|shortfall)_mwh$')), 1),
    round(sum(no_data_hours)) AS no_data_hours
FROM monthly_energy
WHERE turbine = coalesce(getvariable('turbine')::VARCHAR, turbine)
GROUP BY month
ORDER BY month;
