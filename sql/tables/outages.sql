-- One row for each stop, other than for a calm, a storm or on command. It lasts until the turbine runs again.
CREATE TABLE outages (
    turbine VARCHAR,         -- The turbine's name.
    start_time TIMESTAMP,    -- Start of its first row, UTC.
    end_time TIMESTAMP,      -- End of its last row, UTC; NULL while it is open.
    hours DOUBLE,            -- Hours stopped. Hours without data are not among them.
    lost_energy_mwh DOUBLE,  -- Energy lost, MWh.
    message VARCHAR,         -- Its first message in the status log; NULL without one.
    wind_hours DOUBLE,       -- The part of hours with wind enough to run.
    last_time TIMESTAMP      -- Timestamp of its last row so far, UTC.
);
