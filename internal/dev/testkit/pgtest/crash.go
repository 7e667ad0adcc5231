package pgtest

import (
	"context"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
)

// Crash is an immediate stop, with no checkpoint. Restart then recovers from the write-ahead log.
func (s *Server) Crash() { s.end(syscall.SIGQUIT) }

// CrashMidCommit is Crash at a moment when transactions have been logged as committed, and their
// clients have not been told. It returns how many it saw, which is none if none came within patience.
func (s *Server) CrashMidCommit(patience time.Duration) (caught int) {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout+patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, s.URL())
	s.check(err)
	defer func() { _ = conn.Close(ctx) }()
	run := func(statement string) {
		_, err := conn.Exec(ctx, statement)
		s.check(err)
	}

	// Each commit now waits for a standby that does not exist.
	run("ALTER SYSTEM SET synchronous_standby_names = 'absent'")
	run("SELECT pg_reload_conf()")
	for deadline := time.Now().Add(patience); caught == 0 && time.Now().Before(deadline); {
		time.Sleep(20 * time.Millisecond)
		s.check(conn.QueryRow(ctx, "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'SyncRep'").Scan(&caught))
	}
	run("ALTER SYSTEM RESET synchronous_standby_names") // With no reload, this counts from the next start.
	s.Crash()
	return caught
}
