-- Spans that tile each turbine's time in service, up to the farm's newest row. They are cut at every UTC hour and local
-- midnight. All hours and energies of other tables are sums of these.
CREATE TABLE ledger (
    turbine VARCHAR,            -- The turbine's name.
    start_time TIMESTAMP,       -- Start of the span, UTC.
    end_time TIMESTAMP,         -- Its end, which is the start of the next.
    local_day DATE,             -- Its day in the farm's time zone.
    state VARCHAR,              -- running, derated, curtailed, mode, storm, stopped or no_data.
    category VARCHAR,           -- Its category of IEC 61400-26-1, or unknown. NULL while running, and without data unless under an order.
    decided_by VARCHAR,         -- Who gave the state and the category: user, settings, log or rows.
    potential_mwh DOUBLE,       -- What the turbine would have made, healthy and left to run, MWh; for no_data, only counter_mwh.
    produced_mwh DOUBLE,        -- What it made, less what it drew while idle, MWh.
    outage_id VARCHAR,          -- While stopped: its row in outages.
    event_id VARCHAR,           -- On a confirmed incident's days, while running or derated: the incident's event. Otherwise an id that all spans of one cap, curtailment or storm share.
    standstill BOOLEAN,         -- Whether the turbine stood still, other than for a calm. Always true while stopped.
    wind_hours DOUBLE,          -- While stopped: the hours with wind enough to run.
    has_reading BOOLEAN,        -- Whether there is a power reading that can be believed.
    unseen_mwh DOUBLE,          -- What it may have made or lost beyond potential_mwh, for want of a reading, MWh: the neighbours' estimate, or else rated power.
    excused_share DOUBLE,       -- 1 if the contract excuses it and 0 if not; in between where the maintenance allowance runs out.
    allocation_id VARCHAR,      -- The allocation that decided it.
    message VARCHAR,            -- The status log's message.
    code VARCHAR,               -- The log's code for that message.
    mode VARCHAR,               -- In an operating mode: its name in farm.yaml, or what was recognised.
    outage_start TIMESTAMP,     -- While stopped: start_time of its row in outages.
    outage_end TIMESTAMP,       -- While stopped: end_time of that row, were this span its last.
    outage_last_row TIMESTAMP,  -- While stopped: last_time of that row, likewise.
    outage_open BOOLEAN,        -- Whether, at its end, the turbine has not run since its latest stop.
    counter_mwh DOUBLE,         -- The part of produced_mwh that the energy counter gives for time without a reading, MWh.
    counter_ratio DOUBLE,       -- Its UTC day's energy by the counter over that by the power; 0 if they are unrelated, NULL if unchecked.
    price_per_mwh DOUBLE        -- Its time-weighted price in site_prices, or else price.per_mwh. NULL without either.
);
