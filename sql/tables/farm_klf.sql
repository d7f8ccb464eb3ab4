-- The KLF chart on posteriors less the change that the neighbours' posteriors share. daily_alarms publishes it.
CREATE TABLE farm_klf (
    turbine VARCHAR,     -- The turbine's name.
    end_time TIMESTAMP,  -- Timestamp of the segment's last row, UTC.
    klf DOUBLE,          -- As klf_farm in daily_alarms.
    klf_alarm BOOLEAN    -- As klf_farm_alarm in daily_alarms.
);
