-- What the warehouse was built from, so that a later run changes only the partitions that differ.
CREATE SCHEMA bookkeeping;

CREATE TABLE bookkeeping.warehouse (
    format_version BIGINT,
    layout VARCHAR,    -- A digest of the tables' definitions and wording, and the farm's zone.
    settings VARCHAR,  -- A digest of the settings that results depend on.
    exports VARCHAR,   -- A digest of the exports' rows.
    complete BOOLEAN,  -- False while some partitions are missing or stale, as in the middle of a backfill.
    journal VARCHAR,   -- A digest of journal.yaml; empty without one.
    site VARCHAR[]     -- A digest of the rows of each of the site's tables; empty for one that is not set.
);

CREATE TABLE bookkeeping.partitions (
    stage VARCHAR,
    turbine VARCHAR,
    month DATE,
    fingerprint VARCHAR  -- A digest of the partition's input, prior, settings and method.
);

-- The allocations with which the ledger was last computed whole.
CREATE TABLE bookkeeping.allocations (
    span VARCHAR  -- A digest of the allocation's id, times, category and turbines.
);

-- Stages' facts from which other tables are made. They are no part of the public surface.
CREATE SCHEMA internal;
