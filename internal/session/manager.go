package session

import (
	"time"

	"authflow/crypto"
	"authflow/internal/events"
	"authflow/store"
)

// Manager makes and checks one tenant's sessions and tokens.
type Manager struct {
	Settings *Settings
	// Issuer is the tenant's base URL, with no trailing slash.
	Issuer string
	Keys   *crypto.Keys
	Store  *store.Store
	Events *events.Recorder
	Now    func() time.Time
}
