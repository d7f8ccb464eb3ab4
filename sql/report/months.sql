-- The rows of monthly_energy for the month $last and the twelve before it.
FROM monthly_energy WHERE month BETWEEN $last - INTERVAL 12 MONTH AND $last ORDER BY month, turbine
