-- +goose Up

-- At most 1,024 counters, by which a process that keeps sessions in memory hears of changes.
CREATE TABLE stamps (
    slot  BIGINT PRIMARY KEY,
    stamp BIGINT NOT NULL
);

-- Undoes a transaction that was sent whole, if a row is no longer as its sender had read it.
-- +goose StatementBegin
CREATE FUNCTION authflow_presume(holds BOOLEAN) RETURNS VOID LANGUAGE plpgsql AS $$
BEGIN
    IF holds IS NOT TRUE THEN
        RAISE 'a row has changed since authflow read it' USING ERRCODE = '40001', HINT = 'This is harmless: it tries again.';
    END IF;
END
$$;
-- +goose StatementEnd
