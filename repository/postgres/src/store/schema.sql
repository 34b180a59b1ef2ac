-- Format version 1. A writer holds the lock on the one row of doorward_head.
CREATE TABLE doorward_head (
    one boolean PRIMARY KEY DEFAULT true CHECK (one),
    format bigint NOT NULL,
    revision bigint NOT NULL,
    commit_id bigint NOT NULL,
    entries bigint NOT NULL,
    log_start bigint NOT NULL,
    config text
);
INSERT INTO doorward_head VALUES (true, 1, 0, 0, 0, 0, NULL);

CREATE TABLE doorward_blobs (
    key text COLLATE "C" PRIMARY KEY,
    -- Null while an entry refers to it.
    unused_since timestamptz
);
CREATE INDEX ON doorward_blobs (unused_since) WHERE unused_since IS NOT NULL;

CREATE TABLE doorward_chunks (
    blob text COLLATE "C" REFERENCES doorward_blobs ON DELETE CASCADE,
    number bigint,
    bytes bytea NOT NULL,
    PRIMARY KEY (blob, number)
);
ALTER TABLE doorward_chunks ALTER bytes SET STORAGE EXTERNAL;

CREATE TABLE doorward_entries (
    -- The SHA-256 of the path, which may be too long for an index.
    digest bytea PRIMARY KEY,
    path text COLLATE "C" NOT NULL,
    blob text COLLATE "C" REFERENCES doorward_blobs,
    record bytea NOT NULL
);
CREATE INDEX ON doorward_entries (blob) WHERE blob IS NOT NULL;

CREATE TABLE doorward_commits (
    revision bigint PRIMARY KEY,
    id bigint NOT NULL,
    config_changed boolean NOT NULL
);

CREATE TABLE doorward_log (
    revision bigint,
    digest bytea,
    path text COLLATE "C" NOT NULL,
    existed boolean NOT NULL,
    controls_changed boolean NOT NULL,
    PRIMARY KEY (revision, digest)
);
