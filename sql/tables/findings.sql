-- One row for each thing that is worth a look and is no alarm, as it was last revised.
CREATE TABLE findings (
    turbine VARCHAR,     -- The turbine's name.
    kind VARCHAR,        -- reference_fault, below_fleet, slow_loss, gain, new_sensor, clock_offset, direction_offset, temperature_sensor, wrong_rating, no_neighbours, low_new_reference, off_fleet, decline, running_hot or failed_sensor.
    start_day DATE,      -- The estimated first day.
    end_day DATE,        -- The last day; NULL while it lasts.
    message VARCHAR,     -- What was seen and, while it lasts, what to do about it.
    found_day DATE,      -- The day on which it was first noticed.
    component VARCHAR,   -- The component of a running_hot or a failed_sensor; else NULL.
    excess_k DOUBLE,     -- For running_hot: the latest excess at load, kelvins.
    load DOUBLE,         -- For running_hot: the power at which excess_k holds, as a share of rated.
    finding_id VARCHAR,  -- A short name for this finding, as `wind-assets incident` takes it.
    state VARCHAR        -- new, or what the journal says: acknowledged, dismissed or repaired.
);
