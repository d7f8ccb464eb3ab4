-- The entries of journal.yaml, in the file's order, each with what it is about.
CREATE TABLE journal (
    entry BIGINT,          -- The entry's number in the file, from 1.
    time TIMESTAMP,        -- When it was made, UTC.
    incident_id VARCHAR,   -- The incident, as in the table incidents; or the id of a stop, a finding or an allocation; as in the file if it has vanished; NULL for a note on a turbine.
    turbine VARCHAR,       -- The turbine's name; for an allocation the names with commas, or NULL for all.
    action VARCHAR,        -- acknowledged, dismissed, repaired, note, reopened, assigned, allocated or withdrawn; NULL if the entry cannot be read.
    repaired_on DATE,      -- The day of a repair.
    note VARCHAR,          -- The user's text.
    author VARCHAR,        -- Who made the entry.
    problem VARCHAR,       -- Why the entry has no effect: it cannot be read, its incident has vanished, it changes nothing, an older one overrules it, or a dismissed loss has grown.
    start_time TIMESTAMP,  -- An allocation's start, UTC.
    end_time TIMESTAMP,    -- Its end, UTC.
    category VARCHAR,      -- Its category.
    entry_id VARCHAR,      -- The entry's id, which stays when other entries are added, moved or deleted; NULL if the entry cannot be read.
    assignee VARCHAR,      -- To whom the entry assigns it. The latest assignment holds, and one without an assignee takes it back.
    due DATE               -- The local day by which the assignee is to see to it.
);
