-- What each incident's signals showed, at each month's end and when it ended. diagnoses is made from it.
CREATE TABLE internal.incident_signals (
    turbine VARCHAR,  -- The turbine's name.
    day DATE,         -- The last day with data when the signals were checked.
    facts VARCHAR     -- An `IncidentSignals`, as JSON.
);
