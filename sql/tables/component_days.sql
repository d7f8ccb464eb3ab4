-- Each component temperature against its healthy profile and against the fleet, on the days with running hours.
CREATE TABLE component_days (
    turbine VARCHAR,              -- The turbine's name.
    day DATE,                     -- The UTC day.
    component VARCHAR,            -- gearbox, generator, main_bearing, transformer, converter or hydraulics.
    signal VARCHAR,               -- The sensor, as in signals.
    excess_k DOUBLE,              -- Kelvins above the healthy baseline at the day's load, less what the fleet shares; NULL while it is learnt, or the sensor has failed.
    alarm BOOLEAN,                -- Whether the sensor is part of an open running_hot finding.
    load DOUBLE,                  -- Power over the last hour or two, as a share of rated. This and the day's other means weigh its hours by their load.
    hours BIGINT,                 -- Running hours with a reading, without the first three after a start or a gap.
    temperature_c DOUBLE,         -- Mean reading in those hours, °C.
    own_excess_k DOUBLE,          -- Kelvins above the turbine's own baseline, with nothing taken off.
    fleet_excess_k DOUBLE,        -- Kelvins above the other turbines of its type at the same load; NULL without two of them.
    scatter_k DOUBLE,             -- Standard deviation of excess_k on healthy days, kelvins.
    sensor_fault VARCHAR,         -- wild or stuck, on a day on which the sensor has failed.
    profile_c DOUBLE[],           -- On a sensor's last row of a month: the month's mean reading in each fifth of rated load, °C; NULL in a fifth without hours.
    baseline_profile_c DOUBLE[],  -- What its healthy baseline gives for the same hours, °C.
    fleet_profile_c DOUBLE[],     -- The median of the same month's profiles of the other turbines of its type, °C.
    finding_facts VARCHAR         -- The findings on this component that the day made or revised, as JSON, on one of its rows. findings words them.
);
