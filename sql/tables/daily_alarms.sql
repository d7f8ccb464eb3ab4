-- The verdict for each turbine and UTC day, from its first row to the farm's newest day.
CREATE TABLE daily_alarms (
    turbine VARCHAR,                -- The turbine's name.
    day DATE,                       -- The UTC day.
    status VARCHAR,                 -- reference, ok, alarm, or no_data where the day cannot be judged.
    alarm BOOLEAN,                  -- The verdict. It keeps its state through days without enough data.
    klf DOUBLE,                     -- KLF of the latest segment that ended by this day.
    klf_alarm BOOLEAN,              -- The KLF chart's state. It too is kept through days without enough data.
    performance_ratio DOUBLE,       -- Power produced over power expected from the wind, the conditions and the neighbours.
    lost_energy_mwh DOUBLE,         -- Energy lost on an alarm day, MWh; 0 on an ok day and for an anemometer.
    cause VARCHAR,                  -- On an alarm day: underperformance, derate, anemometer, icing, farm_wide or undetermined.
    note VARCHAR,                   -- Why a no_data day has no verdict.
    performance_limit DOUBLE,       -- A healthy turbine's performance_ratio falls below this on about 1 such day in 20.
    evidence DOUBLE,                -- Log odds of a fault, accumulated over days; 0 while a fault is less likely than none.
    evidence_limit DOUBLE,          -- The evidence at which an alarm begins.
    power_vs_neighbours DOUBLE,     -- Power over what the neighbours' power implies; 1 is as in the reference period.
    wind_vs_neighbours DOUBLE,      -- Wind reading over what the neighbours' readings imply; 1 is as in the reference period.
    neighbours BIGINT,              -- Turbines that this one was compared with.
    onset DATE,                     -- On an alarm day: the estimated first day of the incident.
    first_alarm DATE,               -- On an alarm day: the first day of this run of alarm days.
    incident_loss_pct DOUBLE,       -- On an alarm day: energy lost from the onset to this day, in per cent of that expected.
    incident_lost_mwh DOUBLE,       -- On an alarm day: energy lost from the onset to this day, MWh.
    incident_lost_low_mwh DOUBLE,   -- Lower end of the 90% interval of incident_lost_mwh.
    incident_lost_high_mwh DOUBLE,  -- Upper end of the 90% interval of incident_lost_mwh.
    cause_evidence VARCHAR,         -- On an alarm day: a sentence on what points to the cause.
    findings VARCHAR,               -- The findings that were made or revised on this day, as JSON. Read them in the table findings.
    running_loss_mwh DOUBLE,        -- Healthy less produced energy while it ran, MWh, on any monitored day. It has a sign. Incidents and the account add it up.
    capped_loss_mwh DOUBLE,         -- The part of running_loss_mwh in rows that were held at a cap.
    direction_offset_deg DOUBLE,    -- What is taken off the recorded direction, degrees; NULL on a day on which it cannot be used.
    klf_farm DOUBLE,                -- KLF of the latest segment, less the change that the neighbours' segments share.
    klf_farm_alarm BOOLEAN,         -- The state of that chart.
    no_data_reason VARCHAR,         -- The code behind note: before_reference, no_baseline, excluded, out_of_service, no_rows, too_little_wind, or the reject_reason of most rows.
    cause_facts VARCHAR,            -- The pattern and the figures behind cause_evidence, as JSON. Losses are shares.
    finding_facts VARCHAR,          -- The column findings, with figures in place of messages, as JSON.
    confirmed_day DATE,             -- On an alarm day: the day on which this run of alarm days was confirmed; NULL until then.
    performance_noise_sd DOUBLE,    -- Standard deviation of a healthy turbine's performance_ratio on such a day, from noise that is new every day.
    performance_drift_sd DOUBLE     -- The same from its slow drift, which more days do not average out.
);
