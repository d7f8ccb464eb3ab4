-- Rolling windows of kept rows. A window belongs to the month in which it ends.
CREATE TABLE segments (
    turbine VARCHAR,       -- The turbine's name.
    segment BIGINT,        -- The window's number, from 0 for each turbine.
    start_time TIMESTAMP,  -- Timestamp of its first row, UTC.
    end_time TIMESTAMP,    -- Timestamp of its last row, UTC.
    n_rows BIGINT,         -- Kept rows in it.
    wind_min_ms DOUBLE,    -- Its lowest normalised wind speed, m/s.
    wind_max_ms DOUBLE,    -- Its highest normalised wind speed, m/s.
    gap_days DOUBLE        -- Length of the outage after which it is the first window, days; else 0.
);
