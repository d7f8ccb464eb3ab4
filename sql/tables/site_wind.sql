-- The long-term wind of site.wind, by hour, day or month as in the files. Periods never overlap, and a gap has no row.
CREATE TABLE site_wind (
    start_time TIMESTAMP,  -- The period's start, UTC.
    end_time TIMESTAMP,    -- Its end, UTC.
    wind_ms DOUBLE,        -- Mean wind speed, m/s.
    density_kg_m3 DOUBLE   -- Air density, kg/m³; NULL where the files give none.
);
