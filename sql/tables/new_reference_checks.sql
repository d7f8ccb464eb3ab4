-- Each new reference period against the one before it, as its days come in. findings has the low ones.
CREATE TABLE internal.new_reference_checks (
    turbine VARCHAR,  -- The turbine's name.
    day DATE,         -- The last day that was compared.
    facts VARCHAR     -- A `ReferenceCheck`, as JSON.
);
