-- +goose Up

-- A narrow row for each user, which a search can scan. It takes over from users.search.
-- Migration 3, in migrate_listings.go, fills it.
CREATE TABLE listings (
    tenant       TEXT NOT NULL,
    id           TEXT NOT NULL,
    id_sum       INTEGER NOT NULL,
    disabled     BOOLEAN NOT NULL,
    unverified   BOOLEAN NOT NULL,
    signed_in_at INTEGER NOT NULL,
    group_names  TEXT NOT NULL,
    search       TEXT NOT NULL,
    PRIMARY KEY (tenant, id)
) WITHOUT ROWID;
CREATE INDEX listings_of_disabled ON listings (tenant, id) WHERE disabled;

-- A serial holds the time.
CREATE TABLE events (
    tenant      TEXT NOT NULL,
    serial      INTEGER NOT NULL,
    owner       TEXT NOT NULL,
    shelf       TEXT NOT NULL,
    type        TEXT NOT NULL,
    user_id     TEXT NOT NULL,
    client_id   TEXT NOT NULL,
    ip          TEXT NOT NULL,
    method      TEXT NOT NULL,
    detail      TEXT NOT NULL,
    actor       TEXT NOT NULL,
    by_operator BOOLEAN NOT NULL,
    user_agent  TEXT NOT NULL,
    PRIMARY KEY (tenant, serial)
) WITHOUT ROWID;
CREATE INDEX events_by_owner ON events (tenant, owner, shelf, serial);

CREATE TABLE tallies (
    tenant     TEXT NOT NULL,
    day        INTEGER NOT NULL,
    slot       INTEGER NOT NULL,
    sign_ins   INTEGER NOT NULL,
    signups    INTEGER NOT NULL,
    failures   INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    PRIMARY KEY (tenant, day, slot)
) WITHOUT ROWID;
CREATE INDEX tallies_by_expiry ON tallies (expires_at);

CREATE TABLE sign_ins (
    tenant     TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    id         TEXT NOT NULL,
    version    INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    seen_at    INTEGER NOT NULL,
    ends_at    INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    client_id  TEXT NOT NULL,
    ip         TEXT NOT NULL,
    user_agent TEXT NOT NULL,
    witness    TEXT NOT NULL,
    PRIMARY KEY (tenant, user_id, id)
) WITHOUT ROWID;
CREATE INDEX sign_ins_by_expiry ON sign_ins (expires_at);

CREATE TABLE deliveries (
    tenant       TEXT NOT NULL,
    serial       INTEGER NOT NULL,
    lane         TEXT NOT NULL,
    shelf        TEXT NOT NULL,
    state        TEXT NOT NULL,
    attempts     INTEGER NOT NULL,
    attempted_at INTEGER NOT NULL,
    due_at       INTEGER NOT NULL,
    leased_until INTEGER NOT NULL,
    give_up_at   INTEGER NOT NULL,
    expires_at   INTEGER NOT NULL,
    outcome      TEXT NOT NULL,
    message      BLOB NOT NULL,
    PRIMARY KEY (tenant, serial)
) WITHOUT ROWID;
CREATE INDEX deliveries_due ON deliveries (lane, due_at, serial) WHERE state = 'pending';
CREATE INDEX deliveries_by_shelf ON deliveries (lane, state, shelf, serial);
CREATE INDEX deliveries_by_expiry ON deliveries (expires_at);
