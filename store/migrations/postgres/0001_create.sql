-- +goose Up

-- Of two nodes that apply a migration at once, only one can commit.
CREATE UNIQUE INDEX authflow_migrations_once ON authflow_migrations (version_id);

CREATE TABLE installation (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- The C collation orders by bytes, as SQLite does. JSONB would refuse \u0000.
CREATE TABLE users (
    tenant TEXT COLLATE "C" NOT NULL,
    id     TEXT COLLATE "C" NOT NULL,
    search TEXT COLLATE "C" NOT NULL,
    data   TEXT NOT NULL,
    PRIMARY KEY (tenant, id)
);

CREATE TABLE identities (
    tenant    TEXT COLLATE "C" NOT NULL,
    type      TEXT COLLATE "C" NOT NULL,
    key       TEXT COLLATE "C" NOT NULL,
    user_id   TEXT COLLATE "C" NOT NULL,
    email_key TEXT COLLATE "C" NOT NULL,
    verified  BOOLEAN NOT NULL,
    PRIMARY KEY (tenant, type, key)
);
CREATE INDEX identities_by_email_key ON identities (tenant, email_key, verified, user_id) WHERE email_key <> '';

-- Times are Unix milliseconds.
CREATE TABLE records (
    tenant     TEXT COLLATE "C" NOT NULL,
    user_id    TEXT COLLATE "C" NOT NULL,
    name       TEXT COLLATE "C" NOT NULL,
    version    BIGINT NOT NULL,
    expires_at BIGINT,
    data       BYTEA,
    PRIMARY KEY (tenant, user_id, name)
);
CREATE INDEX records_by_expiry ON records (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE counters (
    tenant     TEXT COLLATE "C" NOT NULL,
    key        BYTEA NOT NULL,
    count      BIGINT NOT NULL,
    nonce      BYTEA NOT NULL,
    subject    BYTEA,
    touched_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (tenant, key)
);
CREATE INDEX counters_by_expiry ON counters (expires_at);
