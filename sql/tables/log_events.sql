-- Every entry of the status and alarm logs, once, up to the farm's end.
CREATE TABLE log_events (
    turbine VARCHAR,       -- The turbine's name.
    start_time TIMESTAMP,  -- When it began, UTC. It may lie before the farm's start.
    end_time TIMESTAMP,    -- When it ended, UTC; in a log of changes, the next entry. NULL while no log gives an end.
    severity VARCHAR,      -- stop, warning or info.
    code VARCHAR,          -- The log's code.
    message VARCHAR,       -- The log's message; without one, its code or status.
    category VARCHAR,      -- The log's own category or cause, as it spells it.
    month DATE             -- First day of its partition: the month of start_time, or the farm's first if that is later.
);
