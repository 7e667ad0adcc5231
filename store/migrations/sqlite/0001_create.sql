-- +goose Up

-- Of two processes that apply a migration at once, only one can commit.
CREATE UNIQUE INDEX authflow_migrations_once ON authflow_migrations (version_id);

CREATE TABLE installation (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) WITHOUT ROWID;

-- With a rowid, the wide rows are appended and only the narrow index takes random inserts.
CREATE TABLE users (
    tenant TEXT NOT NULL,
    id     TEXT NOT NULL,
    search TEXT NOT NULL,
    data   TEXT NOT NULL,
    PRIMARY KEY (tenant, id)
);

CREATE TABLE identities (
    tenant    TEXT NOT NULL,
    type      TEXT NOT NULL,
    key       TEXT NOT NULL,
    user_id   TEXT NOT NULL,
    email_key TEXT NOT NULL,
    verified  BOOLEAN NOT NULL,
    PRIMARY KEY (tenant, type, key)
) WITHOUT ROWID;
CREATE INDEX identities_by_email_key ON identities (tenant, email_key, verified, user_id) WHERE email_key <> '';

-- Times are Unix milliseconds.
CREATE TABLE records (
    tenant     TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    name       TEXT NOT NULL,
    version    INTEGER NOT NULL,
    expires_at INTEGER,
    data       BLOB,
    PRIMARY KEY (tenant, user_id, name)
);
CREATE INDEX records_by_expiry ON records (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE counters (
    tenant     TEXT NOT NULL,
    key        BLOB NOT NULL,
    count      INTEGER NOT NULL,
    nonce      BLOB NOT NULL,
    subject    BLOB,
    touched_at INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    PRIMARY KEY (tenant, key)
) WITHOUT ROWID;
CREATE INDEX counters_by_expiry ON counters (expires_at);

-- The latest announcements, for other processes to poll. PostgreSQL has NOTIFY instead.
CREATE TABLE announcements (
    serial INTEGER PRIMARY KEY,
    tenant TEXT NOT NULL,
    key    BLOB NOT NULL
);
