-- The meter of site.meter, in the files' own periods, which never overlap. A gap has no row.
CREATE TABLE site_meter (
    start_time TIMESTAMP,  -- The period's start, UTC.
    end_time TIMESTAMP,    -- Its end, UTC.
    energy_mwh DOUBLE,     -- Export less import, MWh.
    disputed BOOLEAN       -- Whether it overrules a file that disagrees.
);
