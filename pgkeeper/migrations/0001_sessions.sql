-- Version 1 of the schema of pgkeeper. Every time is on the clock of the database.
CREATE TABLE gridsession_sessions (
    name         text PRIMARY KEY,
    sealed       bytea,                 -- the session and its key, encrypted, or NULL once the key is erased
    version      bigint NOT NULL,       -- new with each session: the fence for every write
    put_at       timestamptz NOT NULL,
    read_at      timestamptz NOT NULL,
    refresh_at   timestamptz NOT NULL,
    expires_at   timestamptz NOT NULL,
    blind_until  timestamptz,           -- set while expires_at is a guess: the latest that it could be

    due_at       timestamptz NOT NULL,  -- when a worker should next claim the row
    lease        bigint,
    leased_until timestamptz,
    skipped_by   bigint,                -- a replica that has had to leave it to the others

    signed       integer NOT NULL DEFAULT 0,  -- challenges signed to replace this session, at most 4
    signed_until timestamptz,                 -- when the next may be
    failures     integer NOT NULL DEFAULT 0,
    not_before   timestamptz,
    doubt        boolean NOT NULL DEFAULT false,  -- a stamp was refused, and Grid is still to be asked
    asked_at     timestamptz,

    ended_at     timestamptz,
    ended_why    text
);
CREATE INDEX gridsession_sessions_due ON gridsession_sessions (due_at) WHERE sealed IS NOT NULL;
CREATE INDEX gridsession_sessions_expiry ON gridsession_sessions (expires_at) WHERE sealed IS NOT NULL;
CREATE INDEX gridsession_sessions_ended ON gridsession_sessions (ended_at) WHERE sealed IS NULL;

-- pgkeeper reads the version of the schema from this comment.
COMMENT ON TABLE gridsession_sessions IS 'gridsession schema 1';
