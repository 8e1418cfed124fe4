-- The keys of the private collections that this home publishes or reads.
CREATE TABLE keyrings (
    coordinate TEXT NOT NULL,
    keys       BLOB NOT NULL,
    PRIMARY KEY (coordinate, keys)
);
