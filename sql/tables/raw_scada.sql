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
    logged_state VARCHAR,       -- 'stopped', or 'curtailed' (held back or stopped on command), where a log or the export says so.
    power_limit_kw DOUBLE,      -- The active-power setpoint or limit, kW. It need not bind.
    rotor_speed_rpm DOUBLE,     -- Rotor speed, revolutions per minute.
    vane_deg DOUBLE,            -- Wind direction relative to the nacelle, degrees.
    logged_message VARCHAR,     -- The log's message for logged_state; of overlapping events, the one that began first.
    logged_code VARCHAR,        -- The log's code for that event.
    logged_category VARCHAR,    -- The log's own category or cause of that event, as it spells it.
    energy_kwh DOUBLE           -- The energy counter beside the power, running or for each period; kWh if its heading has a unit.
);
