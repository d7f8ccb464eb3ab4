-- The entries of journal.yaml, in the file's order, each with the incident that it is about.
CREATE TABLE journal (
    entry BIGINT,         -- The entry's number in the file, from 1.
    time TIMESTAMP,       -- When it was made, UTC.
    incident_id VARCHAR,  -- The incident, as in the table incidents; as in the file if the incident has vanished.
    turbine VARCHAR,      -- The turbine's name.
    action VARCHAR,       -- acknowledged, dismissed, repaired, note or reopened; NULL if the entry cannot be read.
    repaired_on DATE,     -- The day of a repair.
    note VARCHAR,         -- The user's text.
    author VARCHAR,       -- Who made the entry.
    problem VARCHAR       -- Why the entry has no effect: it cannot be read, its incident has vanished, or a dismissed loss has grown.
);
