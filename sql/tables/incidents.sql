-- One row for each run of alarm days, as it stood on the run's latest day.
CREATE TABLE incidents (
    turbine VARCHAR,              -- The turbine's name.
    onset DATE,                   -- The estimated first day of the loss.
    first_alarm DATE,             -- The first alarm day.
    end_day DATE,                 -- The last alarm day; NULL while the incident is open.
    alarm_days BIGINT,            -- Days in the run.
    loss_pct DOUBLE,              -- Energy lost since the onset, in per cent of that expected; 0 for an anemometer.
    lost_energy_mwh DOUBLE,       -- Energy lost since the onset while the turbine ran, MWh. Downtime is not counted.
    lost_energy_low_mwh DOUBLE,   -- Lower end of its 90% interval.
    lost_energy_high_mwh DOUBLE,  -- Upper end of its 90% interval.
    lost_revenue DOUBLE,          -- lost_energy_mwh at the prices of its time. NULL if any of it has no price.
    currency VARCHAR,             -- The currency of lost_revenue.
    cause VARCHAR,                -- underperformance, derate, anemometer, icing, farm_wide or undetermined.
    evidence VARCHAR,             -- A sentence on what points to the cause.
    incident_id VARCHAR,          -- A short name for this incident, as `wind-assets incident` takes it.
    event_id VARCHAR,             -- Shared by incidents that are one thing: one fault whose alarm paused, or one loss on several turbines.
    state VARCHAR,                -- new, or what the journal says: acknowledged, dismissed or repaired.
    confirmed_day DATE            -- The day on which it was confirmed; NULL until then, while it is only watched.
);
