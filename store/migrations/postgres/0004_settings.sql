-- +goose Up

-- What the console and the admin API set: one JSON document for each tenant.
CREATE TABLE managed_settings (
    tenant  TEXT COLLATE "C" PRIMARY KEY,
    version TEXT NOT NULL,
    data    TEXT NOT NULL
);
