-- The rules of collections that submissions go to, so that judging needs no network.
CREATE TABLE submission_collections (
    coordinate   TEXT PRIMARY KEY,
    announcement TEXT NOT NULL,
    manifest     TEXT NOT NULL,             -- of that announcement
    relays       TEXT NOT NULL DEFAULT '[]', -- that the user typed
    reviews      INTEGER NOT NULL DEFAULT 0, -- the user asked to see what others submit
    judged_by    TEXT NOT NULL DEFAULT ''   -- hash of the rules that open submissions were judged by
);

CREATE TABLE submissions (
    id          TEXT NOT NULL UNIQUE,
    coordinate  TEXT NOT NULL,
    submitter   TEXT NOT NULL,
    created_at  INTEGER NOT NULL,
    received_at INTEGER NOT NULL,
    state       TEXT NOT NULL,
    open        INTEGER NOT NULL,            -- its state may still change
    stage       TEXT NOT NULL,               -- how far its content has been examined
    news        INTEGER NOT NULL DEFAULT 0,  -- things that happened since it was judged
    retry_at    INTEGER NOT NULL DEFAULT 0,
    attempts    INTEGER NOT NULL DEFAULT 0,
    logged      INTEGER NOT NULL DEFAULT 0,  -- its SUBMISSION lines are made
    unanswered  INTEGER NOT NULL DEFAULT 0,  -- the owner has yet to sign the outcome
    weight      INTEGER NOT NULL,            -- bytes that it takes on disk while open
    count       INTEGER NOT NULL,            -- of changes
    size        INTEGER NOT NULL,            -- of their content
    verdict     TEXT NOT NULL,
    flag        TEXT NOT NULL DEFAULT '',
    problem     TEXT NOT NULL DEFAULT '',
    description TEXT NOT NULL,
    paths       TEXT NOT NULL,
    content     TEXT NOT NULL                -- the changes; last, as it is long and seldom read
);
CREATE INDEX submissions_open ON submissions (coordinate, stage, retry_at, news, weight) WHERE open;
CREATE INDEX submissions_unanswered ON submissions (coordinate) WHERE unanswered;
CREATE INDEX submissions_by_arrival ON submissions (coordinate, received_at, count);
CREATE INDEX submissions_by_submitter ON submissions (submitter, coordinate, state, open, received_at);

-- Each key's standing word on a submission, which may arrive before the submission.
CREATE TABLE submission_answers (
    submission  TEXT NOT NULL,
    author      TEXT NOT NULL,
    withdraws   INTEGER NOT NULL,
    event       TEXT NOT NULL,
    created_at  INTEGER NOT NULL,
    approved    INTEGER NOT NULL,
    reason      TEXT NOT NULL,
    path        TEXT NOT NULL,
    version     TEXT NOT NULL,
    received_at INTEGER NOT NULL,
    PRIMARY KEY (submission, author, withdraws)
);
CREATE INDEX submission_answers_by_event ON submission_answers (event);
CREATE INDEX submission_withdrawals ON submission_answers (received_at) WHERE withdraws;

-- Lines on their way to a published folder's log.txt.
CREATE TABLE submission_log (
    serial     INTEGER PRIMARY KEY AUTOINCREMENT,
    coordinate TEXT NOT NULL,
    lines      TEXT NOT NULL
);

CREATE TABLE inbox_uploads (
    coordinate  TEXT NOT NULL,
    sha256      TEXT NOT NULL,
    uploader    TEXT NOT NULL,
    size        INTEGER NOT NULL, -- as counted against the quotas
    uploaded_at INTEGER NOT NULL,
    complete    INTEGER NOT NULL,
    PRIMARY KEY (sha256, coordinate, uploader)
) WITHOUT ROWID;
