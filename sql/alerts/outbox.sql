-- The outbox, in SQLite so that several processes can write to it. Times are UTC, as ISO 8601 text.
CREATE TABLE IF NOT EXISTS messages (
    id INTEGER PRIMARY KEY,
    created_at TEXT NOT NULL,
    kind TEXT NOT NULL,      -- incident, cleared, silent, file or failure.
    title TEXT NOT NULL,
    body TEXT NOT NULL
);

-- What has been announced and still holds, and so is not announced again.
CREATE TABLE IF NOT EXISTS conditions (
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,   -- The turbine or the file.
    message INTEGER NOT NULL REFERENCES messages,
    details TEXT NOT NULL,   -- JSON.
    PRIMARY KEY (kind, subject)
);

CREATE TABLE IF NOT EXISTS deliveries (
    message INTEGER NOT NULL REFERENCES messages,
    channel TEXT NOT NULL,   -- The URL's scheme and a digest. The URL itself is never stored.
    attempts INTEGER NOT NULL DEFAULT 0,
    tried_at TEXT,
    sent_at TEXT,            -- NULL until it is delivered.
    PRIMARY KEY (message, channel)
);

-- A URL may be in the service's environment and not in a shell's. Whichever writes a message, it goes to all.
CREATE TABLE IF NOT EXISTS channels (
    channel TEXT PRIMARY KEY,
    seen_on TEXT NOT NULL    -- The last day on which a process had this URL.
);
