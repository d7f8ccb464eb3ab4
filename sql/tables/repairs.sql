-- For each incident or running_hot finding with a repair in the journal, whether the repair worked. Intervals hold 90%.
CREATE TABLE repairs (
    incident_id VARCHAR,        -- The incident, or the finding's id.
    turbine VARCHAR,            -- The turbine's name.
    repaired_on DATE,           -- The day of the latest recorded repair.
    outcome VARCHAR,            -- too_early, or one of the final recovered, partly, not_recovered and undetermined.
    decided_on DATE,            -- The last day of data behind a final outcome.
    change_pct DOUBLE,          -- Power after the repair against that during the incident, per cent. For an anemometer, its wind reading.
    low_pct DOUBLE,             -- Lower end of the interval of change_pct.
    high_pct DOUBLE,            -- Upper end of the interval of change_pct.
    remaining_pct DOUBLE,       -- The same after the repair against before the incident, per cent; negative while a loss remains.
    remaining_low_pct DOUBLE,   -- Lower end of the interval of remaining_pct.
    remaining_high_pct DOUBLE,  -- Upper end of the interval of remaining_pct.
    mwh_per_year DOUBLE,        -- What change_pct is worth in a year, MWh.
    message VARCHAR,            -- The outcome and its figures, in sentences.
    component VARCHAR,          -- For a finding: the hot component. It has the columns below, and none of the figures above.
    before_k DOUBLE,            -- Its excess before the repair, kelvins.
    after_k DOUBLE,             -- Its excess since, on days of the same load, kelvins.
    load DOUBLE,                -- The mean load of those days, as a share of rated.
    returned_on DATE            -- The day on which the heat returned after a recovery, before the finding had ended.
);
