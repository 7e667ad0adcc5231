-- +goose Up

-- At most 1,024 counters, by which a process that keeps sessions in memory hears of changes.
CREATE TABLE stamps (
    slot  INTEGER PRIMARY KEY,
    stamp INTEGER NOT NULL
);
