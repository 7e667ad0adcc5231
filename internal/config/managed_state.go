package config

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/internal/base/validate"
	"authflow/internal/tenant"
	"authflow/store"
)

// state is the file with all managed documents, as of one stamp. It never changes once it is in force.
type state struct {
	cfg     *Config
	stamp   string
	docs    map[string]*managedDoc
	entries map[string]*entry
	// order is the top level, the file's tenants, and then the others by ID.
	order []string
}

// read returns the stored documents, and takes over those of s that have not changed.
func (s *state) read(ctx context.Context, d *decoder, db *store.DB) (map[string]*managedDoc, error) {
	versions, err := db.SettingsVersions(ctx)
	if err != nil {
		return nil, err
	}
	docs := make(map[string]*managedDoc, len(versions))
	for id, version := range versions {
		if held := s.docs[id]; held != nil && held.version == version {
			docs[id] = held
			continue
		}
		data, err := db.ReadSettings(ctx, id)
		if err != nil {
			return nil, err
		}
		if data == nil {
			continue
		}
		docs[id] = d.readDocument(data, version)
		if own := s.docs[id]; own != nil && own.version == "" && own.Revision == docs[id].Revision {
			own.version, docs[id] = version, own // This process wrote it, and has put it in force.
		}
	}
	return docs, nil
}

// with returns the state of another file or other documents. It composes only the tenants that this changes.
func (s *state) with(d *decoder, keyring *crypto.Keyring, cfg *Config, docs map[string]*managedDoc) *state {
	next := &state{cfg: cfg, docs: docs, entries: make(map[string]*entry, len(s.entries)+1)}
	for _, definition := range cfg.Tenants {
		next.order = append(next.order, definition.ID)
	}
	for _, id := range slices.Sorted(maps.Keys(docs)) {
		if cfg.layers[id] == nil && docs[id].live() && !docs[id].AddsToFile {
			next.order = append(next.order, id)
		}
	}
	all := cfg != s.cfg
	hosts, ids := map[string]string{}, &roster{routes: cfg.routes, ids: make(map[string]string, len(next.order))}
	for _, definition := range cfg.Tenants {
		if definition.Prefix == "" {
			hosts[definition.Settings.HTTP.PublicOrigin.Host()] = definition.ID
		}
	}
	c := composer{decoder: d, cfg: cfg, keyring: keyring, hostOwner: func(host string) string { return hosts[host] }}
	for _, id := range next.order {
		e := s.entries[id]
		if all || e == nil || s.docs[id] != docs[id] {
			e = c.settle(id, docs[id])
			e.KeySalt = docs[id].keySalt()
		}
		if c.top == nil {
			c.top = e
			all = all || e != s.top() && (!reflect.DeepEqual(e.bequest(), s.top().bequest()) || !slices.Equal(e.lost, s.top().lost))
		} else {
			e = ids.admit(e)
		}
		if next.entries[id] = e; e.Prefix == "" {
			hosts[e.Settings.HTTP.PublicOrigin.Host()] = id
		}
	}
	return next
}

// admit marks a managed tenant whose ID a route or the file has come to take.
func (r *roster) admit(e *entry) *entry {
	var faults validate.Faults
	if e.file != nil {
		r.ids[strings.ToLower(e.ID)] = "the tenant " + e.ID
	} else {
		r.checkID("the tenant "+e.ID, e.ID, &faults)
	}
	if len(faults) == 0 || e.unserved {
		return e
	}
	marked := *e
	marked.unserved, marked.served, marked.faults = true, nil, slices.Concat(faults, e.faults)
	return &marked
}

func (s *state) top() *entry { return s.entries[tenant.DefaultID] }

// composer returns one for a change to the tenant with that ID.
func (s *state) composer(d *decoder, keyring *crypto.Keyring, id string) composer {
	c := composer{decoder: d, cfg: s.cfg, keyring: keyring, hostOwner: func(host string) string {
		for _, e := range s.entries {
			if e.Prefix == "" && e.Settings.HTTP.PublicOrigin.Host() == host {
				return e.ID
			}
		}
		return ""
	}}
	if id != tenant.DefaultID {
		c.top = s.top()
	}
	return c
}

func (s *state) checkNewID(id string) (faults validate.Faults) {
	ids := &roster{routes: slices.Concat(s.cfg.routes, s.cfg.laterRoutes), ids: map[string]string{}}
	for _, other := range s.order {
		if strings.EqualFold(other, id) {
			ids.ids[strings.ToLower(id)] = "the tenant " + other
		}
	}
	ids.checkID("", id, &faults)
	return faults
}

// config returns the configuration that is in force.
func (s *state) config() *Config {
	cfg := *s.cfg
	cfg.Tenants, cfg.SetAside = nil, nil
	for _, id := range s.order {
		e := s.entries[id]
		if !e.unserved {
			cfg.Tenants = append(cfg.Tenants, e.Definition)
		}
		cfg.SetAside = append(cfg.SetAside, e.complaints()...)
	}
	return &cfg
}

func (e *entry) complaints() (lines []string) {
	for _, f := range e.faults {
		lines = append(lines, fmt.Sprintf("tenant %s: %v", e.ID, f))
	}
	if e.Halted != "" {
		lines = append(lines, fmt.Sprintf("tenant %s signs nobody in, since %s", e.ID, e.Halted))
	}
	return lines
}

// WithManaged returns the configuration with the tenants' stored documents laid under it.
func (c *Config) WithManaged(documents map[string][]byte, keyring *crypto.Keyring) *Config {
	d, docs := newDecoder(), map[string]*managedDoc{}
	for id, data := range documents {
		docs[id] = d.readDocument(data, "")
	}
	return new(state).with(d, keyring, c, docs).config()
}
