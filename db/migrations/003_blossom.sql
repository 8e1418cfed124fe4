-- Blobs that came in through the Blossom server. The home's own have no row.
CREATE TABLE blossom_blobs (
    sha256   TEXT PRIMARY KEY,
    size     INTEGER NOT NULL,
    type     TEXT NOT NULL,
    -- The home had the file before anyone uploaded it, so no owner may remove it.
    borrowed INTEGER NOT NULL
) WITHOUT ROWID;

CREATE TABLE blossom_owners (
    sha256   TEXT NOT NULL REFERENCES blossom_blobs ON DELETE CASCADE,
    pubkey   TEXT NOT NULL,
    uploaded INTEGER NOT NULL,
    PRIMARY KEY (sha256, pubkey)
) WITHOUT ROWID;

CREATE INDEX blossom_owners_by_key ON blossom_owners (pubkey, uploaded, sha256);
