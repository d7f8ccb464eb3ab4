-- The median power of the turbines that run freely and are not in alarm. It feeds daily_energy and is not
-- published. Powers are in units of rated power, after each turbine's scale.
CREATE TABLE neighbour_power (
    day DATE,                      -- The UTC day.
    turbines VARCHAR[],            -- The farm's turbines.
    scales DOUBLE[],               -- Each one's usual power at part load over the farm's median, from earlier days.
    timestamps TIMESTAMP[],        -- The periods in which any turbine ran freely. The other lists follow this one.
    running BIGINT[],              -- Turbines that ran freely and were not in alarm.
    capped BIGINT[],               -- Turbines that were curtailed, in an operating mode or derated.
    median DOUBLE[],               -- The median power of those that ran freely.
    median_less_lowest DOUBLE[],   -- The same without the lowest of them, or without any other below the median.
    median_less_middle DOUBLE[],   -- The same without the one at the median.
    median_less_highest DOUBLE[]   -- The same without the highest of them, or without any other above the median.
);
