-- Each turbine against its reference and its neighbours, by day and band of the power curve. It feeds
-- daily_alarms and is not published. A reference period's days come out of sample, in the month after their
-- last. Powers are means over the compared rows, in units of rated power.
CREATE TABLE farm_comparison (
    turbine VARCHAR,           -- The turbine's name.
    day DATE,                  -- The UTC day.
    band BIGINT,               -- 0 to 7, from light wind to rated power.
    hours DOUBLE,              -- Length of the compared rows, hours.
    running_hours DOUBLE,      -- The same with the rows that were left out for want of a neighbour.
    expected DOUBLE,           -- Power expected from the wind and the conditions.
    slope DOUBLE,              -- Power gained for a relative rise in wind speed.
    excess DOUBLE,             -- Power less that expected.
    cold_share DOUBLE,         -- Share of the rows that are cold enough for ice.
    cold_expected DOUBLE,      -- The part of expected that falls in those rows.
    cold_excess DOUBLE,        -- The part of excess that falls in those rows.
    neighbours DOUBLE,         -- Mean number of neighbours; 0 on a day that is judged alone.
    neighbours_excess DOUBLE,  -- The excess that this turbine would have if it did as well as its median neighbour.
    wind_share DOUBLE,         -- Share of the rows whose wind could be compared with the neighbours'.
    wind_excess DOUBLE         -- Logarithm of the wind over what the neighbours' implies, with 0 for the other rows.
);
