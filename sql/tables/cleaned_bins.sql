-- Every raw row with its operating state, its wind bin and, where it is left out of the fits, the reason.
CREATE TABLE cleaned_bins (
    turbine VARCHAR,            -- The turbine's name.
    timestamp TIMESTAMP,        -- Start of the period, UTC.
    wind_bin BIGINT,            -- 1 to 80: the 0.1 m/s bin of normalised wind from 5 to 13 m/s; NULL outside.
    reject_reason VARCHAR,      -- NULL where kept, else excluded, missing, out_of_range, frozen, storm_cutout, stopped, curtailed or outlier.
    wind_normalised_ms DOUBLE,  -- Wind speed normalised to an air density of 1.225 kg/m³, m/s.
    power_kw DOUBLE,            -- Mean active power, kW.
    temperature_c DOUBLE,       -- Outside temperature where the sensor is trusted, °C.
    period_minutes BIGINT,      -- Length of the period, minutes.
    operating_state VARCHAR,    -- normal, stopped, curtailed (on command), mode, derated, storm or unknown.
    mode VARCHAR,               -- In an operating mode: its name in farm.yaml, or what was recognised.
    has_power BOOLEAN           -- Whether power_kw can be believed, even if the wind cannot.
);
