-- What each turbine's neighbours say it would have made, in the rows in which it made far less or was held back.
-- It feeds daily_energy and is not published.
CREATE TABLE neighbour_power (
    turbine VARCHAR,        -- The turbine's name.
    timestamp TIMESTAMP,    -- Start of the period, UTC.
    power DOUBLE,           -- The estimate as a share of rated power; NULL where no neighbour ran freely and out of alarm.
    learnt BOOLEAN,         -- Whether the estimate rests on enough of the turbine's own past.
    capped_share DOUBLE,    -- The share of its neighbours that were curtailed, in an operating mode or derated.
    overrules_wind BOOLEAN  -- Whether the estimate outranks the turbine's own wind: close neighbours ran, or its anemometer may be iced or dead.
);
