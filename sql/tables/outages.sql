-- One row for each stop, other than for a calm, a storm or on command. It lasts until the turbine runs again, or its category changes.
CREATE TABLE outages (
    turbine VARCHAR,         -- The turbine's name.
    start_time TIMESTAMP,    -- Start of its first row, UTC; within a row that it shares with another stop, its exact start.
    end_time TIMESTAMP,      -- End of its last row, UTC; NULL while it is open.
    hours DOUBLE,            -- Hours stopped. Hours without data count only where a stop is stated.
    lost_energy_mwh DOUBLE,  -- Energy lost, MWh.
    message VARCHAR,         -- Its first message in the status log; NULL without one.
    wind_hours DOUBLE,       -- The part of hours with wind enough to run.
    last_time TIMESTAMP,     -- Timestamp of its last row so far, UTC.
    outage_id VARCHAR,       -- A short name for this stop, as `wind-assets incident` takes it.
    category VARCHAR,        -- Its category of IEC 61400-26-1, or unknown.
    excused BOOLEAN,         -- Whether the contract excuses all of it; without one, whether its category is excused by default.
    code VARCHAR,            -- The log's code for its message.
    state VARCHAR,           -- new, or what the journal says: acknowledged, dismissed or repaired.
    allocation_id VARCHAR,   -- The allocation that gave it its category; NULL where the user has not.
    lost_revenue DOUBLE      -- lost_energy_mwh at the prices of its time; negative if it saved money. NULL if any of it has no price.
);
