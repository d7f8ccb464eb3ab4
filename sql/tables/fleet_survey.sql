-- Lasting differences from the fleet, declines and mean curves, up to the newest whole month. findings and the ranking read it.
CREATE TABLE internal.fleet_survey (
    turbine VARCHAR,  -- Empty, as the row is on the whole farm.
    day DATE,         -- That month's last day.
    facts VARCHAR     -- A `Survey`, as JSON.
);
