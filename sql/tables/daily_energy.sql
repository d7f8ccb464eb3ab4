-- The sums of the ledger for each turbine and UTC day. Hours without data are in none of the energies, unless a stop is stated.
CREATE TABLE daily_energy (
    turbine VARCHAR,                     -- The turbine's name.
    day DATE,                            -- The UTC day.
    potential_mwh DOUBLE,                -- What the turbine would have made, healthy and left to run, MWh: the sum of the next six.
    produced_mwh DOUBLE,                 -- What it made, less what it drew while idle, MWh.
    stopped_mwh DOUBLE,                  -- Lost in outages, MWh.
    curtailed_mwh DOUBLE,                -- Lost on command or to an operating mode, MWh.
    derated_mwh DOUBLE,                  -- Lost to a cap that nobody is known to have ordered, MWh.
    storm_mwh DOUBLE,                    -- Lost to storm cut-outs, MWh.
    shortfall_mwh DOUBLE,                -- Potential less produced in normal operation, MWh. It scatters around 0 on a healthy turbine.
    data_hours DOUBLE,                   -- Hours with a power reading that can be believed, and stated_hours.
    stopped_hours DOUBLE,                -- Those of them in an outage.
    mode_mwh DOUBLE,                     -- The part of curtailed_mwh that is lost to operating modes, MWh.
    no_data_hours DOUBLE,                -- Its other hours in service, up to the farm's newest row.
    stopped_wind_hours DOUBLE,           -- The part of stopped_hours with wind enough to run.
    time_availability DOUBLE,            -- 1 − stopped_hours / data_hours; NULL without data.
    energy_availability DOUBLE,          -- produced_mwh / (produced_mwh + stopped_mwh + derated_mwh); NULL in a calm.
    recognised_mode VARCHAR,             -- A sentence, where some rows were in an operating mode that farm.yaml does not declare.
    stops BIGINT,                        -- Outages that began on this day.
    outage_open BOOLEAN,                 -- Whether an outage was still going on at the day's end.
    outage_starts TIMESTAMP[],           -- For each outage that touches this day, its start.
    outage_ends TIMESTAMP[],             -- The end of its last row on this day.
    outage_last_times TIMESTAMP[],       -- The timestamp of that row.
    outage_hours DOUBLE[],               -- Its stopped hours on this day.
    outage_wind_hours DOUBLE[],          -- Those with wind enough to run.
    outage_lost_mwh DOUBLE[],            -- The energy that it lost on this day, MWh.
    outage_messages VARCHAR[],           -- Its first message of this day in the status log.
    outage_codes VARCHAR[],              -- The log's code for that message.
    outage_categories VARCHAR[],         -- Its category.
    outage_allocations VARCHAR[],        -- The id of the allocation that it lies in.
    allocations VARCHAR[],               -- The ids of the allocations that met a stop or a cap on this day.
    stated_hours DOUBLE,                 -- Hours without a reading in a stop that the log or the user states.
    unpriced_hours DOUBLE,               -- The stopped hours among them that no neighbour could price.
    forced_outage_hours DOUBLE,          -- Hours at a standstill for failures.
    scheduled_maintenance_hours DOUBLE,  -- Hours at a standstill for scheduled maintenance.
    planned_corrective_hours DOUBLE,     -- Hours at a standstill for planned repairs.
    suspended_hours DOUBLE,              -- Hours at a standstill for suspended work.
    technical_standby_hours DOUBLE,      -- Hours at a standstill for technical standby.
    environment_hours DOUBLE,            -- Hours at a standstill for weather, with storms.
    grid_hours DOUBLE,                   -- Hours at a standstill for the grid.
    requested_hours DOUBLE,              -- Hours at a standstill for orders and modes.
    force_majeure_hours DOUBLE,          -- Hours at a standstill for force majeure.
    unknown_hours DOUBLE,                -- Hours at a standstill for no known reason.
    forced_outage_mwh DOUBLE,            -- MWh lost to stops and caps for failures.
    scheduled_maintenance_mwh DOUBLE,    -- MWh lost to stops and caps for scheduled maintenance.
    planned_corrective_mwh DOUBLE,       -- MWh lost to stops and caps for planned repairs.
    suspended_mwh DOUBLE,                -- MWh lost to stops and caps for suspended work.
    technical_standby_mwh DOUBLE,        -- MWh lost to stops and caps for technical standby.
    environment_mwh DOUBLE,              -- MWh lost to stops and caps for weather, with storms.
    grid_mwh DOUBLE,                     -- MWh lost to stops and caps for the grid.
    requested_mwh DOUBLE,                -- MWh lost to stops and caps for orders and modes.
    force_majeure_mwh DOUBLE,            -- MWh lost to stops and caps for force majeure.
    unknown_mwh DOUBLE,                  -- MWh lost to stops and caps for no known reason.
    local_month DATE,                    -- The first day of the local month in which this day begins.
    next_month_part VARCHAR              -- As JSON, the part of each energy and of the hours that lies in the next local month.
);
