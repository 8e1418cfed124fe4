-- Every reaction that this home has taken from others. A row outlives its event,
-- so that posting and deleting in turn cannot get round a limit.
CREATE TABLE reactions (
    coordinate  TEXT NOT NULL,
    id          TEXT NOT NULL,
    author      TEXT NOT NULL,
    is_like     INTEGER NOT NULL,
    received_at INTEGER NOT NULL,
    PRIMARY KEY (coordinate, id)
) WITHOUT ROWID;
