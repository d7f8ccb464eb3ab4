-- The sums of the ledger for each turbine and each month of the farm's own time zone.
CREATE TABLE monthly_energy (
    turbine VARCHAR,                     -- The turbine's name.
    month DATE,                          -- The month's first day.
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
    contract_availability DOUBLE         -- Availability as the contract defines it, as a fraction; NULL without a contract or data.
);
