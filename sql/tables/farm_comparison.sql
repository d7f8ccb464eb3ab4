-- Every turbine against its own reference and against those neighbours that seem healthy, day by day. All
-- turbines are judged together here, and daily_alarms then publishes each one's verdict.
CREATE TABLE farm_comparison (
    turbine VARCHAR,                -- The turbine's name.
    day DATE,                       -- The UTC day.
    alarm BOOLEAN,                  -- As in daily_alarms.
    performance_ratio DOUBLE,       -- As in daily_alarms.
    lost_energy_mwh DOUBLE,         -- As in daily_alarms.
    cause VARCHAR,                  -- As in daily_alarms.
    performance_limit DOUBLE,       -- As in daily_alarms.
    evidence DOUBLE,                -- As in daily_alarms.
    evidence_limit DOUBLE,          -- As in daily_alarms.
    power_vs_neighbours DOUBLE,     -- As in daily_alarms.
    wind_vs_neighbours DOUBLE,      -- As in daily_alarms.
    neighbours BIGINT,              -- As in daily_alarms.
    onset DATE,                     -- As in daily_alarms.
    first_alarm DATE,               -- As in daily_alarms.
    incident_loss_pct DOUBLE,       -- As in daily_alarms.
    incident_lost_mwh DOUBLE,       -- As in daily_alarms.
    incident_lost_low_mwh DOUBLE,   -- As in daily_alarms.
    incident_lost_high_mwh DOUBLE,  -- As in daily_alarms.
    cause_facts VARCHAR,            -- As in daily_alarms.
    running_loss_mwh DOUBLE,        -- As in daily_alarms.
    capped_loss_mwh DOUBLE,         -- As in daily_alarms.
    direction_offset_deg DOUBLE,    -- As in daily_alarms.
    finding_facts VARCHAR,          -- As in daily_alarms.
    confirmed_day DATE,             -- As in daily_alarms.
    performance_noise_sd DOUBLE,    -- As in daily_alarms.
    performance_drift_sd DOUBLE     -- As in daily_alarms.
);
