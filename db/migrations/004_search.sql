-- stamp is NULL until the run that last claimed the collection has finished.
CREATE TABLE search_collections (
    id         INTEGER PRIMARY KEY,
    coordinate TEXT NOT NULL UNIQUE,
    stamp      TEXT,
    run        INTEGER NOT NULL
);

-- The empty path is the collection itself. fingerprint covers all that is
-- indexed about an entry, so that unchanged ones are not written again.
CREATE TABLE search_entries (
    id          INTEGER PRIMARY KEY,
    collection  INTEGER NOT NULL REFERENCES search_collections (id),
    fingerprint INTEGER NOT NULL,
    kind        TEXT NOT NULL,
    path        TEXT NOT NULL,
    title       TEXT NOT NULL,
    summary     TEXT NOT NULL,
    size        INTEGER NOT NULL,
    sha1        BLOB,
    sha256      BLOB,
    tlsh        BLOB
);

CREATE INDEX search_entries_by_collection ON search_entries (collection);

-- Four bytes of a hash narrow a lookup to a row or two.
CREATE INDEX search_entries_by_sha1 ON search_entries (substr(sha1, 1, 4));
CREATE INDEX search_entries_by_sha256 ON search_entries (substr(sha256, 1, 4));

-- Text arrives folded and cut into terms; rowid is search_entries.id.
CREATE VIRTUAL TABLE search_terms USING fts5 (
    terms,
    content = '',
    contentless_delete = 1,
    tokenize = 'ascii'
);
