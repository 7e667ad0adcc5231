package config

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"authflow/internal/tenant"
	"authflow/store"
)

// erasureGrace is how long after its deletion a tenant is erased once more, since other nodes finish
// the requests that they have begun.
const erasureGrace = time.Minute

// Live is the file with the managed settings, as the tenants that are in force. It is the managed.Service.
type Live struct {
	shared *tenant.Shared
	log    *slog.Logger
	state  atomic.Pointer[state]

	// mu admits one change or refresh at a time, and guards what follows.
	mu      sync.Mutex
	decoder *decoder
	follow  func(*Config, []*tenant.Tenant)
}

// NewLive reads the managed settings of an open installation.
func NewLive(ctx context.Context, file *Config, shared *tenant.Shared, log *slog.Logger) (*Live, error) {
	l := &Live{shared: shared, log: log, decoder: newDecoder()}
	l.state.Store(&state{})
	return l, l.load(ctx, file)
}

// Config returns the configuration that is in force.
func (l *Live) Config() *Config { return l.state.Load().config() }

// Tenant returns a tenant as it is served at this moment, or nil.
func (l *Live) Tenant(id string) *tenant.Tenant {
	if e := l.state.Load().entries[id]; e != nil {
		return e.served
	}
	return nil
}

// Follow calls use with all tenants, the top level first, at once and after every change.
func (l *Live) Follow(use func(*Config, []*tenant.Tenant)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.follow = use
	l.publish(l.state.Load())
}

// Refresh takes up what other processes have changed. If that is nothing, it costs one small read.
func (l *Live) Refresh(ctx context.Context) error {
	if stamp, err := l.shared.DB.SettingsStamp(ctx); err != nil || stamp == l.state.Load().stamp {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.load(ctx, l.state.Load().cfg)
}

// Reload puts another file in force, unless it leaves a tenant unable to send what it could.
func (l *Live) Reload(ctx context.Context, file *Config) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.state.Load()
	next, err := l.next(ctx, file)
	if err != nil { // The file must not wait for the database.
		next = now.with(l.decoder, l.shared.Keyring, file, now.docs)
		next.stamp = now.stamp
	}
	if faults := next.worseThan(now, "", false); len(faults) > 0 {
		return &Error{Faults: faults}
	}
	l.publish(next)
	return nil
}

func (l *Live) load(ctx context.Context, file *Config) error {
	next, err := l.next(ctx, file)
	if err == nil {
		l.publish(next)
	}
	return err
}

func (l *Live) next(ctx context.Context, file *Config) (*state, error) {
	now := l.state.Load()
	stamp, err := l.shared.DB.SettingsStamp(ctx)
	if err == nil && stamp == now.stamp && file == now.cfg {
		return now, nil
	}
	var docs map[string]*managedDoc
	if err == nil {
		docs, err = now.read(ctx, l.decoder, l.shared.DB)
	}
	if err != nil {
		return nil, fmt.Errorf("read the managed settings: %w", err)
	}
	next := now.with(l.decoder, l.shared.Keyring, file, docs)
	next.stamp = stamp
	return next, nil
}

func (l *Live) publish(next *state) {
	now := l.state.Load()
	tenants := make([]*tenant.Tenant, 0, len(next.order))
	for _, id := range next.order {
		e := next.entries[id]
		if e != now.entries[id] {
			if !e.unserved {
				e.served = tenant.New(e.Definition, l.shared)
			}
			for _, complaint := range e.complaints() {
				l.log.Error("a managed setting is set aside; mend it, or the file", "fault", complaint)
			}
		}
		if e.served != nil {
			tenants = append(tenants, e.served)
		}
	}
	l.state.Store(next)
	if l.follow != nil {
		l.follow(next.cfg, tenants)
	}
}

// retrying runs work on the newest state until no other process has changed the settings under it.
func (l *Live) retrying(ctx context.Context, work func(*state) error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for {
		err := l.load(ctx, l.state.Load().cfg)
		if err == nil {
			err = work(l.state.Load())
		}
		if !errors.Is(err, store.ErrSettingsChanged) {
			return err
		}
	}
}

// erase deletes the data of a tenant for as long as it stays deleted. Other changes go on meanwhile.
func (l *Live) erase(ctx context.Context, id string) error {
	for {
		if err := l.Refresh(ctx); err != nil {
			return err
		}
		s := l.state.Load()
		if !s.docs[id].awaitsErasure() || s.entries[id] != nil {
			return nil
		}
		if err := l.shared.DB.EraseTenant(ctx, s.stamp, id); !errors.Is(err, store.ErrSettingsChanged) {
			return err
		}
	}
}

// Sweep finishes with the tenants that were deleted a while ago.
func (l *Live) Sweep(ctx context.Context) error {
	for id, doc := range l.state.Load().docs {
		if !doc.awaitsErasure() || l.shared.Now().Sub(doc.Deleted) < erasureGrace {
			continue
		}
		if err := l.erase(ctx, id); err != nil {
			return err
		}
		err := l.retrying(ctx, func(s *state) error {
			if s.docs[id] != doc {
				return nil
			}
			data, err := l.decoder.writeDocument(&managedDoc{Revision: rand.Text(), Deleted: doc.Deleted, Erased: true, KeySalt: doc.KeySalt})
			if err != nil {
				return err
			}
			return l.shared.DB.Tenant(id).Write(ctx, func(tx *store.Tx) error { return tx.PutSettings(ctx, s.stamp, id, data) })
		})
		if err != nil {
			return err
		}
	}
	return nil
}
