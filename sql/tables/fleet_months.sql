-- Each whole month's summary of every turbine against the others of its type.
CREATE TABLE fleet_months (
    turbine VARCHAR,  -- Empty, as the row is on the whole farm.
    day DATE,         -- The month's last day.
    facts VARCHAR     -- A `FleetMonth`, as JSON.
);
