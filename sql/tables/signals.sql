-- Component temperatures and the columns of input.signals: one row per turbine, signal and timestamp of raw_scada that has a value.
-- It is a view: filter by turbine and signal to read it quickly.
CREATE TABLE signals (
    turbine VARCHAR,      -- The turbine's name.
    timestamp TIMESTAMP,  -- Start of the period, UTC.
    signal VARCHAR,       -- The signal's heading in the oldest export that has it, without a turbine's name.
    value DOUBLE,         -- The period's mean: °C for a component, and otherwise in the export's unit.
    component VARCHAR     -- 'gearbox', 'generator', 'main_bearing', 'transformer', 'converter' or 'hydraulics'; NULL for a signal that is only kept.
);
