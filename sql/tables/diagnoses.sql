-- For each incident, what moved in the signals that do not depend on the anemometer, and what to check.
CREATE TABLE diagnoses (
    incident_id VARCHAR,            -- The incident.
    turbine VARCHAR,                -- The turbine's name.
    moved BOOLEAN,                  -- Whether any signal points to a cause.
    summary VARCHAR,                -- What moved and by how much, or that nothing did.
    advice VARCHAR,                 -- What to check, given the summary and the incident's cause.
    details VARCHAR,                -- One line each on pitch, rotor speed, the vane, direction, hour and temperature.
    pitch_change_deg DOUBLE,        -- Change in pitch angle at equal power below rated, degrees; positive is towards feather.
    rotor_speed_change_pct DOUBLE,  -- Change in rotor speed at equal power below rated, per cent.
    vane_change_deg DOUBLE,         -- Change in the vane's angle to the nacelle, degrees.
    first_day DATE,                 -- The first of the days whose pitch, rotor speed and vane were set against the 90 before the incident.
    last_day DATE                   -- The last of them. While the incident is open, it moves on every few days at first, and later every 14.
);
