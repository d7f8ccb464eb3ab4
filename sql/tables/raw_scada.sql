-- The exports, merged: one row per turbine and timestamp, with values as they were recorded.
CREATE TABLE raw_scada (
    turbine VARCHAR,            -- The turbine's name.
    timestamp TIMESTAMP,        -- Start of the period, UTC.
    wind_speed_ms DOUBLE,       -- Mean nacelle wind speed, m/s.
    power_kw DOUBLE,            -- Mean active power, kW.
    temperature_c DOUBLE,       -- Outside air temperature, °C.
    pitch_deg DOUBLE,           -- Blade pitch angle, degrees.
    wind_direction_deg DOUBLE,  -- Wind direction, degrees from north.
    wind_speed_std_ms DOUBLE,   -- Standard deviation of wind speed within the period, m/s.
    wind_speed_min_ms DOUBLE,   -- Lowest wind speed within the period, m/s.
    period_minutes BIGINT,      -- Length of the period, minutes.
    logged_state VARCHAR        -- 'stopped' or 'curtailed' where a status log or the export says so.
);
