-- Each turbine's newest row.
SELECT turbine, max(timestamp) AS newest FROM raw_scada GROUP BY turbine
