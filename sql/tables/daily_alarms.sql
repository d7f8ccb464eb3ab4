-- The verdict for each turbine and UTC day, from its first row to the farm's newest day.
CREATE TABLE daily_alarms (
    turbine VARCHAR,           -- The turbine's name.
    day DATE,                  -- The UTC day.
    status VARCHAR,            -- reference, ok, alarm, or no_data where the day cannot be judged.
    alarm BOOLEAN,             -- The verdict. It keeps its state through days without enough data.
    klf DOUBLE,                -- KLF of the latest segment that ended by this day.
    klf_alarm BOOLEAN,         -- The KLF chart's state. It too is kept through days without enough data.
    performance_ratio DOUBLE,  -- Energy produced over energy expected, in the kept rows.
    lost_energy_mwh DOUBLE,    -- Energy lost on an alarm day, MWh.
    cause VARCHAR,             -- The likely cause on an alarm day.
    note VARCHAR               -- Why a no_data day has no verdict.
);
