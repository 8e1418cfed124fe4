CREATE TABLE settings (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) WITHOUT ROWID;

-- A folder that this home publishes or follows.
CREATE TABLE folders (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    dir        TEXT NOT NULL UNIQUE,
    kind       TEXT NOT NULL,
    coordinate TEXT NOT NULL,
    options    TEXT NOT NULL,
    title      TEXT NOT NULL DEFAULT '',
    version    TEXT NOT NULL DEFAULT '',
    current    TEXT NOT NULL DEFAULT '', -- announcement of the version that the folder holds
    latest     TEXT NOT NULL DEFAULT '', -- newest announcement seen, if followed
    unwritten  TEXT,                     -- paths that a recorded release has yet to write to the folder
    state      TEXT NOT NULL,
    error      TEXT NOT NULL DEFAULT '',
    unheard    TEXT NOT NULL DEFAULT '', -- why no announcement can reach a followed folder
    attempts   INTEGER NOT NULL DEFAULT 0,
    retry_at   INTEGER NOT NULL DEFAULT 0,
    done       INTEGER NOT NULL DEFAULT 0,
    total      INTEGER NOT NULL DEFAULT 0,
    changed_at INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX folders_by_coordinate ON folders (coordinate);

CREATE TABLE folder_files (
    folder INTEGER NOT NULL REFERENCES folders ON DELETE CASCADE,
    path   TEXT NOT NULL,
    record BLOB NOT NULL,
    PRIMARY KEY (folder, path)
) WITHOUT ROWID;

CREATE TABLE folder_notes (
    folder INTEGER NOT NULL REFERENCES folders ON DELETE CASCADE,
    kind   TEXT NOT NULL,
    path   TEXT NOT NULL,
    copy   TEXT NOT NULL,
    detail TEXT NOT NULL,
    PRIMARY KEY (folder, kind, path, copy)
) WITHOUT ROWID;

-- Which folder may hold a file or chunk, by the first eight bytes of its hash.
CREATE TABLE content_hints (
    prefix INTEGER NOT NULL,
    folder INTEGER NOT NULL,
    PRIMARY KEY (prefix, folder)
) WITHOUT ROWID;

CREATE TABLE releases (
    coordinate TEXT NOT NULL,
    sequence   INTEGER NOT NULL,
    archive    TEXT NOT NULL,
    message    TEXT NOT NULL,
    event      TEXT NOT NULL,
    PRIMARY KEY (coordinate, sequence)
);
CREATE INDEX releases_by_archive ON releases (archive);

-- The blobs in this home's store, and which releases need them.
CREATE TABLE release_blobs (
    coordinate     TEXT NOT NULL,
    blob           TEXT NOT NULL,
    size           INTEGER NOT NULL,
    first_sequence INTEGER NOT NULL,
    last_sequence  INTEGER NOT NULL,
    PRIMARY KEY (coordinate, blob)
) WITHOUT ROWID;
CREATE INDEX release_blobs_by_blob ON release_blobs (blob);

CREATE TABLE uploads (
    host TEXT NOT NULL,
    blob TEXT NOT NULL,
    PRIMARY KEY (host, blob)
) WITHOUT ROWID;

-- What each relay and host is owed, and its last answer. A row carries either
-- an event, or a folder whose current release it stands for.
CREATE TABLE outbox (
    topic       TEXT NOT NULL,
    kind        TEXT NOT NULL,
    target      TEXT NOT NULL,
    folder      INTEGER REFERENCES folders ON DELETE CASCADE,
    event       TEXT,
    state       TEXT NOT NULL,
    answer      TEXT NOT NULL DEFAULT '',
    attempts    INTEGER NOT NULL DEFAULT 0,
    retry_at    INTEGER NOT NULL DEFAULT 0,
    accepted_at INTEGER NOT NULL DEFAULT 0, -- created_at of the newest event that the relay took
    queued_at   INTEGER NOT NULL,
    PRIMARY KEY (topic, kind, target)
);
