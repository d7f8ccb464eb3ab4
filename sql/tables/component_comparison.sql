-- All turbines' component temperatures, judged together. component_days then publishes each turbine's rows.
CREATE TABLE component_comparison (
    turbine VARCHAR,              -- As in component_days.
    day DATE,                     -- As in component_days.
    component VARCHAR,            -- As in component_days.
    signal VARCHAR,               -- As in component_days.
    excess_k DOUBLE,              -- As in component_days.
    alarm BOOLEAN,                -- As in component_days.
    load DOUBLE,                  -- As in component_days.
    hours BIGINT,                 -- As in component_days.
    temperature_c DOUBLE,         -- As in component_days.
    own_excess_k DOUBLE,          -- As in component_days.
    fleet_excess_k DOUBLE,        -- As in component_days.
    scatter_k DOUBLE,             -- As in component_days.
    sensor_fault VARCHAR,         -- As in component_days.
    profile_c DOUBLE[],           -- As in component_days.
    baseline_profile_c DOUBLE[],  -- As in component_days.
    fleet_profile_c DOUBLE[],     -- As in component_days.
    finding_facts VARCHAR         -- As in component_days.
);
