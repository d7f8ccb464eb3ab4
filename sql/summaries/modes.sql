-- The operating modes that were recognised without being declared: each turbine's latest, by its wording.
WITH latest AS (
    SELECT turbine, arg_max(recognised_mode, day) AS sentence, max(day) AS day
    FROM daily_energy
    WHERE recognised_mode IS NOT NULL
    GROUP BY turbine
)
SELECT sentence, list(turbine ORDER BY turbine) AS turbines, max(day) AS last_day FROM latest GROUP BY sentence ORDER BY turbines
