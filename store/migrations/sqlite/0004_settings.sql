-- +goose Up

-- Managed settings are files beside the database. The version keeps out a release that would ignore them.
SELECT 1;
