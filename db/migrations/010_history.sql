-- The links of signed chains that have been read: what a version's root names as
-- the announcement before it. A root is named by its hash, so a row never goes stale.
CREATE TABLE release_links (
    root     TEXT PRIMARY KEY,
    previous TEXT NOT NULL -- empty for the first release
);

-- Collections that their owner has withdrawn, until a later announcement.
CREATE TABLE withdrawals (
    coordinate TEXT PRIMARY KEY,
    created_at INTEGER NOT NULL,
    reason     TEXT NOT NULL
) WITHOUT ROWID;
