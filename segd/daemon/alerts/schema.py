"""The outbox's tables, which are part of the store's schema."""

SCHEMA = """
CREATE TABLE alert_cursor (     -- one row: the last event that the rules have seen
    seq INTEGER NOT NULL
);
INSERT INTO alert_cursor VALUES (0);

CREATE TABLE alerts (           -- notifications that are not delivered yet
    id TEXT PRIMARY KEY,
    rule TEXT NOT NULL,
    opened REAL NOT NULL,
    due REAL NOT NULL,
    expires REAL NOT NULL,
    size INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0     -- from the first attempt on, its cuts are fixed
);
CREATE INDEX alerts_by_rule ON alerts (rule, due);

CREATE TABLE alert_cuts (
    alert TEXT NOT NULL,
    stream TEXT NOT NULL,
    event BLOB NOT NULL,
    UNIQUE (alert, stream)
);

CREATE TABLE alert_cooldowns (
    rule TEXT NOT NULL,
    stream TEXT NOT NULL,
    until REAL NOT NULL,
    PRIMARY KEY (rule, stream)
) WITHOUT ROWID;
"""

SCHEMA_2 = """
ALTER TABLE alerts ADD COLUMN incident TEXT;    -- an incident's notifications leave in rowid order
ALTER TABLE alerts ADD COLUMN previous BLOB;
CREATE INDEX alerts_by_incident ON alerts (rule, incident) WHERE incident IS NOT NULL;

ALTER TABLE alert_cooldowns ADD COLUMN cut BLOB;    -- the size of the cut that began it

CREATE TABLE alert_incidents (  -- the incidents that a rule follows
    rule TEXT NOT NULL,
    incident TEXT NOT NULL,
    at REAL NOT NULL,           -- when `sent` was filed; 0 if a repeat should follow at once
    sent BLOB NOT NULL,
    latest BLOB,                -- what a repeat would say; null once it is resolved
    PRIMARY KEY (rule, incident)
);
CREATE INDEX alert_repeats ON alert_incidents (rule, at) WHERE latest IS NOT NULL;
"""
