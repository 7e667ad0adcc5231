package cli

import (
	"io"

	"authflow/internal/config"
	"authflow/internal/outbound/events"
)

// What a command does to the whole installation belongs to no tenant, so it reaches no webhook.
const (
	backupTaken     events.Type = "backup.taken"
	backupRestored  events.Type = "backup.restored"
	keysRotated     events.Type = "keys.rotated"
	keysRevoked     events.Type = "keys.revoked"
	keysReset       events.Type = "keys.reset"
	databaseMoved   events.Type = "database.moved"
	databaseStarted events.Type = "database.started"
)

func (a *app) audit(cfg *config.Config, what events.Type, detail string) {
	recorder := events.NewHub(a.newLogger(cfg), nil).Tenant("", events.Settings{})
	recorder.Emit(events.Event{Type: what, Detail: detail})
}

// auditedWriter calls audit before anything is written.
type auditedWriter struct {
	io.Writer
	audit func()
}

func (w auditedWriter) Write(p []byte) (int, error) {
	w.audit()
	return w.Writer.Write(p)
}
