-- Brings an outbox from version 1 to version 2, and keeps all its rows.
ALTER TABLE messages ADD COLUMN facts TEXT NOT NULL DEFAULT '{}';
ALTER TABLE messages ADD COLUMN picture BLOB;
ALTER TABLE messages ADD COLUMN follows INTEGER;

ALTER TABLE deliveries ADD COLUMN given_up_at TEXT;
ALTER TABLE deliveries ADD COLUMN problem TEXT;
ALTER TABLE deliveries ADD COLUMN refusals INTEGER NOT NULL DEFAULT 0;
ALTER TABLE deliveries ADD COLUMN unanswered INTEGER NOT NULL DEFAULT 0;
ALTER TABLE deliveries ADD COLUMN reached TEXT NOT NULL DEFAULT '';

CREATE TABLE bookmarks (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);
