// Package recall lets forward-auth answer from memory, under session.cache_for.
//
// It keeps only that a credential was good. An answer is used no longer than that setting after it was
// read, and no more once its user has changed, its time is up, or the tenant's settings or keys are others.
package recall

import (
	"context"
	"crypto/sha256"
	"errors"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
	"weak"

	"authflow/crypto"
	"authflow/internal/session"
	"authflow/internal/tenant"
	"authflow/store"
)

const (
	maxBytes = 64 << 20
	// entryBytes is what an entry takes beside its Answer's Size.
	entryBytes = 320
	// maxRenewals leaves most of the database's connections to requests that wait for them.
	maxRenewals = 4
)

// Answer is what reading a credential gave.
type Answer[V any] struct {
	Value V
	// Subject is whose change voids it, and Until when it lapses by itself.
	Subject string
	Until   time.Time
	// Size is about how many bytes Value holds on to.
	Size int
}

// Reader asks the database, and returns session.ErrEnded for a credential that is no good. It may outlive its request.
type Reader[V any] func(ctx context.Context, t *tenant.Tenant, credential string) (Answer[V], error)

// Memory holds the answers to one kind of credential, for all tenants. It is safe for concurrent use.
type Memory[V any] struct {
	read     Reader[V]
	room     func() int
	renewals chan struct{}

	mu      sync.RWMutex
	entries map[key]*entry[V]
	bytes   int
}

type key struct {
	tenant     weak.Pointer[tenant.Tenant]
	keys       crypto.Vintage
	credential [sha256.Size]byte
}

type entry[V any] struct {
	Answer[V]
	readAt   time.Time
	moment   store.Moment
	renewing atomic.Bool
}

// New returns an empty memory, which will take at most a sixteenth of what the process may use.
func New[V any](read Reader[V]) *Memory[V] {
	room := sync.OnceValue(func() int { return int(min(debug.SetMemoryLimit(-1)/16, maxBytes)) })
	return &Memory[V]{read: read, room: room, renewals: make(chan struct{}, maxRenewals), entries: map[key]*entry[V]{}}
}

// Get returns what a credential stands for, and whether it had to be read.
func (m *Memory[V]) Get(ctx context.Context, t *tenant.Tenant, credential string) (value V, fresh bool, err error) {
	keep := t.Settings.Session.CacheFor
	if keep == 0 {
		answer, err := m.read(ctx, t, credential)
		return answer.Value, true, err
	}
	k := key{weak.Make(t), t.Keys.Vintage(), sha256.Sum256([]byte(credential))}
	m.mu.RLock()
	e := m.entries[k]
	m.mu.RUnlock()
	if e != nil {
		now := t.Now()
		if age := now.Sub(e.readAt); age >= 0 && age < keep && now.Before(e.Until) && !t.Store.ChangedSince(e.Subject, e.moment) {
			if age >= keep/2 {
				m.renew(t, k, e, credential)
			}
			return e.Value, false, nil
		}
	}
	value, err = m.load(ctx, t, k, credential)
	return value, true, err
}

// renew reads an entry again in the background. If it cannot, the next use tries.
func (m *Memory[V]) renew(t *tenant.Tenant, k key, e *entry[V], credential string) {
	if !e.renewing.CompareAndSwap(false, true) {
		return
	}
	select {
	case m.renewals <- struct{}{}:
		go func() {
			_, _ = m.load(context.Background(), t, k, credential) // The entry is replaced, is dropped or runs out.
			e.renewing.Store(false)
			<-m.renewals
		}()
	default:
		e.renewing.Store(false)
	}
}

// load notes the time and the moment first, so that a slow read cannot hide a change or stretch an entry's life.
func (m *Memory[V]) load(ctx context.Context, t *tenant.Tenant, k key, credential string) (_ V, err error) {
	e := &entry[V]{readAt: t.Now(), moment: t.Store.Now()}
	e.Answer, err = m.read(ctx, t, credential)
	m.mu.Lock()
	defer m.mu.Unlock()
	if err == nil || errors.Is(err, session.ErrEnded) {
		m.drop(k)
	}
	if err != nil {
		return e.Value, err
	}
	m.entries[k], m.bytes = e, m.bytes+entryBytes+e.Size
	for victim := range m.entries { // The order is random, which no pattern of use can defeat.
		if m.bytes <= m.room() {
			break
		}
		m.drop(victim)
	}
	return e.Value, nil
}

func (m *Memory[V]) drop(k key) {
	if e := m.entries[k]; e != nil {
		delete(m.entries, k)
		m.bytes -= entryBytes + e.Size
	}
}
