package faultrun_test

import (
	"database/sql"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

const toldEvents = "user.created, invitation.created, settings.changed"

// killUnderLoad kills the one node a while after some errands are over.
func (r *run) killUnderLoad(errands int, after time.Duration) {
	defer r.t.killed.Store(false)
	r.underLoad(errands, func() {
		time.Sleep(after)
		r.t.killed.Store(true)
		r.nodes[0].Kill()
	})
}

func TestKillingLosesNothingAndRevivesNothing(t *testing.T) {
	hooks := startReceiver(t)
	hooks.up.Store(true)
	s := start(t, busyConfig+hooks.yaml(toldEvents))
	r, moments := newRun(t, s), rand.New(rand.NewPCG(*seed, 0))
	r.repeat(size(5, 1000), func(int) {
		r.killUnderLoad(1+moments.IntN(len(errands)), time.Duration(moments.Int64N(int64(20*time.Millisecond))))
		s.Restart()
	})
	r.conclude(t, hooks)

	var verdict string
	must(t, openSQLite(t, s).QueryRowContext(t.Context(), "PRAGMA integrity_check").Scan(&verdict))
	if verdict != "ok" {
		t.Errorf("the database is damaged: %s", verdict)
	}
}

func openSQLite(t *testing.T, s *servertest.Server) *sql.DB {
	t.Helper()
	db, err := sql.Open("sqlite3", filepath.Join(s.DataDir, databaseFile))
	must(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}
