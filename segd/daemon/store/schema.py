"""The store's tables. A change to them is a new entry in MIGRATIONS, never an edit to an old one."""

from segd.daemon.alerts.schema import SCHEMA as OUTBOX
from segd.daemon.alerts.schema import SCHEMA_2 as OUTBOX_2
from segd.daemon.store.actions import SCHEMA as ACTIONS
from segd.daemon.store.incidents import SCHEMA as INCIDENTS
from segd.daemon.store.onsets import SCHEMA as ONSETS

APPLICATION_ID = int.from_bytes(b"segd")

_VERSION_1 = """
CREATE TABLE identity (origin TEXT NOT NULL);   -- one row: this store's part of every cut id
INSERT INTO identity VALUES (lower(hex(randomblob(4))));

CREATE TABLE journal (          -- accepted frames with their arrival times, one row a commit
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    entries BLOB NOT NULL
);

CREATE TABLE snapshots (        -- a stream's buffer as it was after that journal position
    stream TEXT NOT NULL,
    part INTEGER NOT NULL,      -- from 0: a buffer can be larger than SQLite allows a blob to be
    position INTEGER NOT NULL,
    body BLOB,                  -- null for a stream that expired
    PRIMARY KEY (stream, part)
);
CREATE INDEX expired ON snapshots (position) WHERE body IS NULL;

CREATE TABLE progress (         -- a stream's cuts, and how far it has been examined
    stream TEXT PRIMARY KEY,
    body BLOB NOT NULL
);

CREATE TABLE events (
    seq INTEGER PRIMARY KEY,
    stream TEXT NOT NULL,
    cut TEXT NOT NULL,
    body BLOB NOT NULL
);
CREATE INDEX events_by_stream ON events (stream);
CREATE INDEX events_by_cut ON events (cut);

CREATE TABLE receipts (         -- runs of batch numbers that were applied, least recently used first
    producer TEXT NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    UNIQUE (producer, first)
);
"""

_HISTORY = """
CREATE TABLE history (          -- full blocks of a stream's buckets at one resolution; see archive.py
    stream TEXT NOT NULL,
    seconds REAL NOT NULL,      -- the width of a bucket
    start REAL NOT NULL,        -- the times of the first bucket and of the last
    stop REAL NOT NULL,
    body BLOB NOT NULL
);
CREATE INDEX history_by_time ON history (stream, seconds, stop, start);

CREATE TABLE history_tails (    -- the buckets that do not fill a block yet
    stream TEXT NOT NULL,
    seconds REAL NOT NULL,
    body BLOB NOT NULL,
    PRIMARY KEY (stream, seconds)
);

CREATE TABLE excerpts (         -- the raw points around a cut, in as many parts as it took them to come
    seq INTEGER NOT NULL,       -- the event that they are kept for
    stream TEXT NOT NULL,
    start REAL NOT NULL,
    stop REAL NOT NULL,
    missing INTEGER NOT NULL,   -- in the newest part, how many points are still to come
    fields BLOB NOT NULL,
    body BLOB NOT NULL
);
CREATE INDEX excerpts_by_seq ON excerpts (seq, missing);
CREATE INDEX excerpts_by_time ON excerpts (stream, stop, start);
"""

_CHECKSUMS = """
UPDATE events SET body = seal_version_1(body);
UPDATE alert_cuts SET event = seal_version_1(event);
"""

# A column without a checksum is in an index. That is a second copy, which each start holds against the first.
_SECOND_COPIES = """
CREATE INDEX identity_copy ON identity (origin);
CREATE INDEX journal_copy ON journal (position);
CREATE INDEX snapshots_copy ON snapshots (stream, position);
CREATE INDEX receipts_copy ON receipts (last);
CREATE INDEX alert_cursor_copy ON alert_cursor (seq);
CREATE INDEX alerts_copy ON alerts (expires, opened, size, attempts, incident);
CREATE INDEX alert_cooldowns_copy ON alert_cooldowns (until);
CREATE INDEX alert_incidents_copy ON alert_incidents (at);
"""

MIGRATIONS = [
    _VERSION_1 + OUTBOX,
    _CHECKSUMS + _HISTORY + OUTBOX_2 + INCIDENTS + ACTIONS + ONSETS + _SECOND_COPIES,
]
"""The script at position n takes a store from version n to n + 1."""
