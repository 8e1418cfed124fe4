-- AUTOINCREMENT never reuses a serial, so "everything after N" is exact.
CREATE TABLE relay_events (
    serial     INTEGER PRIMARY KEY AUTOINCREMENT,
    id         TEXT NOT NULL UNIQUE,
    pubkey     TEXT NOT NULL,
    kind       INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    address    TEXT UNIQUE, -- KIND:PUBKEY:D of a replaceable or addressable event
    expires_at INTEGER,
    json       TEXT NOT NULL
);
CREATE INDEX relay_events_by_author ON relay_events (pubkey, kind, created_at);
CREATE INDEX relay_events_by_kind ON relay_events (kind, created_at);
CREATE INDEX relay_events_by_date ON relay_events (created_at);
CREATE INDEX relay_events_by_expiry ON relay_events (expires_at) WHERE expires_at IS NOT NULL;

-- The first value of each single-letter tag.
CREATE TABLE relay_tags (
    name   TEXT NOT NULL,
    value  TEXT NOT NULL,
    serial INTEGER NOT NULL REFERENCES relay_events ON DELETE CASCADE,
    PRIMARY KEY (name, value, serial)
) WITHOUT ROWID;
CREATE INDEX relay_tags_by_event ON relay_tags (serial);

-- Keeps out an author's deleted event, or an address's versions up to a date.
CREATE TABLE relay_tombstones (
    pubkey TEXT NOT NULL,
    target TEXT NOT NULL, -- an event id or an address
    up_to  INTEGER NOT NULL,
    PRIMARY KEY (pubkey, target)
) WITHOUT ROWID;
