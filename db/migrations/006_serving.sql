-- How often a file or a version's archive was downloaded. One of the two is empty.
CREATE TABLE downloads (
    coordinate TEXT NOT NULL,
    version    TEXT NOT NULL,
    path       TEXT NOT NULL,
    count      INTEGER NOT NULL,
    PRIMARY KEY (coordinate, version, path)
) WITHOUT ROWID;

-- A cache of what a feed is made from, where finding it would take the whole tree.
CREATE TABLE served_controls (
    coordinate TEXT PRIMARY KEY,
    content    TEXT NOT NULL, -- the version's root, or its plain archive
    manifest   BLOB NOT NULL,
    feed       BLOB
);

-- What the archive of another key's version really hashes to.
CREATE TABLE archive_hashes (
    root    TEXT PRIMARY KEY,
    archive TEXT NOT NULL
) WITHOUT ROWID;

-- The last poll of a folder that is followed through a feed.
CREATE TABLE feed_polls (
    folder        INTEGER PRIMARY KEY REFERENCES folders ON DELETE CASCADE,
    etag          TEXT NOT NULL,
    last_modified TEXT NOT NULL,
    announcement  TEXT NOT NULL,    -- the newest that the feed has carried
    polled_at     INTEGER NOT NULL,
    retry_at      INTEGER NOT NULL, -- replaces the interval after a failure
    failures      INTEGER NOT NULL, -- in a row
    problem       TEXT NOT NULL,
    refused       INTEGER NOT NULL
);
