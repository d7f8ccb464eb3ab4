-- A segment's power curve in kW, with its 95% credible band.
-- It gives every turbine's newest segment, unless you choose:
--   SET VARIABLE turbine = 'R80711'; SET VARIABLE segment = 120;
WITH chosen AS (
    FROM posteriors JOIN segments USING (turbine, segment, end_time)
    WHERE turbine = coalesce(getvariable('turbine')::VARCHAR, turbine)
      AND segment = coalesce(getvariable('segment')::BIGINT, segment)
    QUALIFY segment = max(segment) OVER (PARTITION BY turbine)
),
points AS (
    SELECT *, unnest(curve_wind_ms) AS wind_ms, unnest(curve_kw) AS kw, unnest(curve_sd_kw) AS sd_kw
    FROM chosen
)
SELECT
    turbine,
    segment,
    end_time,
    wind_ms,
    round(kw, 1) AS power_kw,
    round(greatest(kw - 1.96 * sd_kw, 0), 1) AS low_kw,
    round(kw + 1.96 * sd_kw, 1) AS high_kw,
    -- The segment saw no such wind, so this part of the curve comes from earlier segments.
    wind_ms NOT BETWEEN wind_min_ms AND wind_max_ms AS carried_from_prior
FROM points
ORDER BY turbine, wind_ms;
