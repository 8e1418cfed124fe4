-- Other people's offers to serve a collection. hosts is a JSON array, empty once withdrawn.
CREATE TABLE mirror_offers (
    coordinate TEXT NOT NULL,
    pubkey     TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    hosts      TEXT NOT NULL,
    PRIMARY KEY (coordinate, pubkey)
);

-- The newest announcement whose blobs this home holds in full as a mirror.
CREATE TABLE mirrored (
    coordinate TEXT PRIMARY KEY,
    event      TEXT NOT NULL
) WITHOUT ROWID;

-- Every version from since on cuts its packs into width shards; 0 keeps them whole.
CREATE TABLE spreads (
    coordinate TEXT PRIMARY KEY,
    width      INTEGER NOT NULL,
    since      INTEGER NOT NULL
) WITHOUT ROWID;

-- slot is the position, among the collection's hosts, of the one that gets the shard.
CREATE TABLE pack_shards (
    coordinate TEXT NOT NULL,
    pack       TEXT NOT NULL,
    width      INTEGER NOT NULL,
    slot       INTEGER NOT NULL,
    position   INTEGER NOT NULL,
    blob       TEXT NOT NULL,
    PRIMARY KEY (coordinate, pack, width, slot, position)
) WITHOUT ROWID;

-- The oldest version that garbage collection has left of a collection.
CREATE TABLE oldest_kept (
    coordinate TEXT PRIMARY KEY,
    sequence   INTEGER NOT NULL
) WITHOUT ROWID;

-- Blobs that are recorded as gone, and have yet to be deleted from a host.
CREATE TABLE doomed_blobs (
    host       TEXT NOT NULL,
    public_url TEXT NOT NULL,
    blob       TEXT NOT NULL,
    size       INTEGER NOT NULL,
    PRIMARY KEY (host, blob)
) WITHOUT ROWID;

-- Blobs of collections that this home has stopped publishing, which stay on their hosts.
CREATE TABLE bequeathed_blobs (
    blob TEXT PRIMARY KEY
) WITHOUT ROWID;
