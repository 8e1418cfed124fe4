-- Whole static sites. state is what the host's state file said when site_files was last known to be true.
CREATE TABLE sites (
    id         INTEGER PRIMARY KEY,
    coordinate TEXT NOT NULL,
    host       TEXT NOT NULL,
    state      TEXT NOT NULL,
    UNIQUE (coordinate, host)
);

-- part is the stamp of a page that needs the file, or empty for a file that waits to be deleted.
-- sum is a hash of the content, or empty where the name says it.
CREATE TABLE site_files (
    site INTEGER NOT NULL,
    part TEXT NOT NULL,
    name TEXT NOT NULL,
    sum  TEXT NOT NULL,
    PRIMARY KEY (site, part, name)
) WITHOUT ROWID;
CREATE INDEX site_files_by_name ON site_files (site, name, sum);
