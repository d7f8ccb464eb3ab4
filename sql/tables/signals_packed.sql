-- The rows of the view signals as they are stored: a list for each run of evenly spaced timestamps.
-- Every signal of a turbine-month has the same runs.
CREATE TABLE internal.signals_packed (
    turbine VARCHAR,            -- The turbine's name.
    timestamp TIMESTAMP,        -- Start of the run's first period, UTC.
    step_microseconds BIGINT,   -- Time from one period's start to the next.
    signal VARCHAR,             -- As in signals.
    component VARCHAR,          -- As in signals.
    readings DOUBLE[]           -- Each period's value, or NULL.
);
