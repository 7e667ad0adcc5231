-- +goose Up

-- A narrow row for each user, which a search can scan. It takes over from users.search.
-- Migration 3, in migrate_listings.go, fills it.
CREATE TABLE listings (
    tenant       TEXT COLLATE "C" NOT NULL,
    id           TEXT COLLATE "C" NOT NULL,
    id_sum       BIGINT NOT NULL,
    disabled     BOOLEAN NOT NULL,
    unverified   BOOLEAN NOT NULL,
    signed_in_at BIGINT NOT NULL,
    group_names  TEXT COLLATE "C" NOT NULL,
    search       TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (tenant, id)
);
CREATE INDEX listings_of_disabled ON listings (tenant, id) WHERE disabled;

-- A serial holds the time.
CREATE TABLE events (
    tenant      TEXT COLLATE "C" NOT NULL,
    serial      BIGINT NOT NULL,
    owner       TEXT COLLATE "C" NOT NULL,
    shelf       TEXT COLLATE "C" NOT NULL,
    type        TEXT NOT NULL,
    user_id     TEXT COLLATE "C" NOT NULL,
    client_id   TEXT NOT NULL,
    ip          TEXT NOT NULL,
    method      TEXT NOT NULL,
    detail      TEXT NOT NULL,
    actor       TEXT NOT NULL,
    by_operator BOOLEAN NOT NULL,
    user_agent  TEXT NOT NULL,
    PRIMARY KEY (tenant, serial)
);
CREATE INDEX events_by_owner ON events (tenant, owner, shelf, serial);

CREATE TABLE tallies (
    tenant     TEXT COLLATE "C" NOT NULL,
    day        BIGINT NOT NULL,
    slot       BIGINT NOT NULL,
    sign_ins   BIGINT NOT NULL,
    signups    BIGINT NOT NULL,
    failures   BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (tenant, day, slot)
);
CREATE INDEX tallies_by_expiry ON tallies (expires_at);

CREATE TABLE sign_ins (
    tenant     TEXT COLLATE "C" NOT NULL,
    user_id    TEXT COLLATE "C" NOT NULL,
    id         TEXT COLLATE "C" NOT NULL,
    version    BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    seen_at    BIGINT NOT NULL,
    ends_at    BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    client_id  TEXT NOT NULL,
    ip         TEXT NOT NULL,
    user_agent TEXT NOT NULL,
    witness    TEXT NOT NULL,
    PRIMARY KEY (tenant, user_id, id)
);
CREATE INDEX sign_ins_by_expiry ON sign_ins (expires_at);

CREATE TABLE deliveries (
    tenant       TEXT COLLATE "C" NOT NULL,
    serial       BIGINT NOT NULL,
    lane         TEXT COLLATE "C" NOT NULL,
    shelf        TEXT COLLATE "C" NOT NULL,
    state        TEXT COLLATE "C" NOT NULL,
    attempts     BIGINT NOT NULL,
    attempted_at BIGINT NOT NULL,
    due_at       BIGINT NOT NULL,
    leased_until BIGINT NOT NULL,
    give_up_at   BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL,
    outcome      TEXT NOT NULL,
    message      BYTEA NOT NULL,
    PRIMARY KEY (tenant, serial)
);
CREATE INDEX deliveries_due ON deliveries (lane, due_at, serial) WHERE state = 'pending';
CREATE INDEX deliveries_by_shelf ON deliveries (lane, state, shelf, serial);
CREATE INDEX deliveries_by_expiry ON deliveries (expires_at);
