-- The outcome of each recorded repair at each of its checks. repairs is made from it.
CREATE TABLE internal.repair_checks (
    turbine VARCHAR,  -- The turbine's name.
    day DATE,         -- The day of the check or, in the warehouse, which has only the latest, of the repair.
    facts VARCHAR     -- A `CheckedRepair`, as JSON.
);
