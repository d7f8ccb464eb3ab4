-- Who predicts whom, and each turbine's direction, thermometer and rating against the others', day by day. It is
-- not published: daily_alarms and findings show what it finds.
CREATE TABLE sensor_checks (
    turbine VARCHAR,              -- The turbine's name.
    day DATE,                     -- The UTC day.
    neighbours BIGINT[],          -- The turbines whose wind predicted its own best on earlier days, as places in the month's sorted turbines.
    unexplained DOUBLE[],         -- The share of its wind's variance that each of them leaves unexplained.
    direction_offset_deg DOUBLE,  -- As in daily_alarms.
    temperature_offset_k DOUBLE,  -- What is taken off its temperature, kelvins; 0 while it agrees with the neighbours'.
    finding_facts VARCHAR         -- As in daily_alarms.
);
