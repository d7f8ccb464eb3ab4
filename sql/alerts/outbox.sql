-- The outbox, in SQLite so that several processes can write to it. Times are UTC, as ISO 8601 text.
-- Nothing here or in the code may need more than SQLite 3.34, which is RHEL 9's.
CREATE TABLE messages (
    id INTEGER PRIMARY KEY,
    created_at TEXT NOT NULL,
    kind TEXT NOT NULL,                -- docs/alerts.md lists the kinds.
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    facts TEXT NOT NULL DEFAULT '{}',  -- JSON: the fields that webhooks get.
    picture BLOB,                      -- The attachment: a PNG, or the monthly report's page.
    follows INTEGER                    -- An earlier message on the same event, which must arrive first.
);

-- What has been announced, and so is not announced again.
CREATE TABLE conditions (
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,  -- The turbine or the file.
    message INTEGER NOT NULL REFERENCES messages,
    details TEXT NOT NULL,  -- JSON.
    PRIMARY KEY (kind, subject)
);

CREATE TABLE deliveries (
    message INTEGER NOT NULL REFERENCES messages,
    channel TEXT NOT NULL,                  -- The URL's scheme and a digest. The URL itself is never stored.
    attempts INTEGER NOT NULL DEFAULT 0,
    tried_at TEXT,
    sent_at TEXT,                           -- NULL until it is delivered.
    given_up_at TEXT,
    problem TEXT,                           -- What went wrong at the last attempt.
    refusals INTEGER NOT NULL DEFAULT 0,    -- Attempts that the service answered with a no.
    unanswered INTEGER NOT NULL DEFAULT 0,  -- Attempts that were sent and never answered.
    reached TEXT NOT NULL DEFAULT '',       -- Digests of the recipients and parts that have it, between spaces.
    PRIMARY KEY (message, channel)
);

-- A URL may be in the service's environment and not in a shell's. Whichever writes a message, it goes to all.
CREATE TABLE channels (
    channel TEXT PRIMARY KEY,
    seen_on TEXT NOT NULL  -- The last day on which a process had this URL.
);

-- How far things have been looked at, such as the time of the last successful run.
CREATE TABLE bookmarks (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL  -- JSON.
);
