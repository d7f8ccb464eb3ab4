-- The power curve of each segment, as the posterior of its I-spline coefficients, and its KLF.
CREATE TABLE posteriors (
    turbine VARCHAR,         -- The turbine's name.
    segment BIGINT,          -- The segment's number.
    end_time TIMESTAMP,      -- Timestamp of the segment's last row, UTC.
    log_mean DOUBLE[],       -- Mean of the coefficients' logarithms; the coefficients are in units of rated power.
    log_cov DOUBLE[][],      -- Covariance matrix of the coefficients' logarithms.
    klf DOUBLE,              -- KL-divergence factor against the reference; NULL where there is none yet. Not a severity.
    rmse DOUBLE,             -- Root mean squared error on the segment's own rows, in units of rated power.
    converged BOOLEAN,       -- Whether the fit reached its optimum. One that did not is not passed on.
    klf_limit DOUBLE,        -- The limit that klf is compared with.
    klf_loss DOUBLE,         -- The uniform loss that best explains the move from the reference, as a fraction.
    klf_alarm BOOLEAN,       -- Whether klf is over its limit or klf_loss over the tolerated loss.
    prior_segment BIGINT,    -- The segment whose posterior was the prior; NULL while the chain is starting.
    reference_start DATE,    -- First day of the reference period in force, if one has begun.
    in_reference BOOLEAN,    -- Whether this posterior is part of that reference.
    iterations BIGINT,       -- Newton steps taken.
    curve_wind_ms DOUBLE[],  -- Normalised wind speeds from cut-in to rated speed, m/s. The curve is level outside them.
    curve_kw DOUBLE[],       -- The curve's posterior mean at curve_wind_ms, kW.
    curve_sd_kw DOUBLE[]     -- Its posterior standard deviation, kW: doubt about the mean curve, not the scatter of rows.
);
