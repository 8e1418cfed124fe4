-- The agent that a mirror offer names for direct connections, as JSON, or ''.
ALTER TABLE mirror_offers ADD COLUMN direct TEXT NOT NULL DEFAULT '';
