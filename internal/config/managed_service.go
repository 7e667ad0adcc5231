package config

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"

	"authflow/internal/account"
	"authflow/internal/base/validate"
	"authflow/internal/outbound/events"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
	"authflow/store"
)

var errOperatorsOnly = fault.New(fault.Forbidden, "only an operator manages tenants")

func noTenant(id string) error {
	return fault.New(fault.NotFound, fmt.Sprintf("there is no tenant %q", id))
}

// reach refuses in the same words whether or not the tenant exists.
func reach(by managed.Actor, id string) error {
	if !by.Operator && (id == "" || by.Tenant != id) {
		return errOperatorsOnly
	}
	return nil
}

// proposal is a change that has passed every check.
type proposal struct {
	*edit
	after   *state
	data    []byte
	created bool
}

func (l *Live) propose(s *state, by managed.Actor, id string, change managed.Change) (*proposal, error) {
	d := l.decoder.fresh()
	c, now := s.composer(d, l.shared.Keyring, id), s.entries[id]
	p := &proposal{created: now == nil}
	switch {
	case now == nil && (!change.Create || !by.Operator):
		return nil, noTenant(id)
	case !now.isAt(change.Revision):
		return nil, managed.ErrStale
	case now == nil || change.MustBeNew:
		if faults := s.checkNewID(id); len(faults) > 0 {
			return nil, &managed.Refusal{Faults: faults}
		}
		now = c.settle(id, s.docs[id])
	case now.doc != nil && now.doc.damage != nil && !change.Replace:
		return nil, &managed.Refusal{Faults: now.faults}
	}
	p.edit = &edit{decoder: d, by: by, now: now, guards: s.cfg.guards(), before: now.doc.draft(), next: now.doc.draft()}
	if err := p.apply(change); err != nil {
		return nil, err
	}
	if len(p.faults) > 0 {
		return nil, p.refusal(p.faults)
	}
	// Faults that were there before do not stand in the way, so that a key can always be revoked.
	next := c.compose(id, p.next, p.next.Values)
	if faults := slices.Concat(newAmong(next.faults, now.faults), newAmong(next.Settings.Undelivered(), now.Settings.Undelivered())); len(faults) > 0 {
		return nil, p.refusal(faults)
	}
	return p, p.finish(l, s, id)
}

func (p *proposal) finish(l *Live, s *state, id string) (err error) {
	p.seal(p.next.Values, l.shared.Keyring.Tenant(id))
	p.next.Revision, p.next.KeySalt = rand.Text(), s.docs[id].keySalt()
	p.next.AddsToFile = p.now.file != nil && (p.now.doc == nil || p.now.doc.AddsToFile)
	if p.data, err = p.writeDocument(p.next); err != nil {
		return err
	}
	if len(p.data) > maxDocumentBytes {
		return fault.New(fault.TooLarge, fmt.Sprintf("a tenant's managed settings can take %d MiB; remove what is not in use", maxDocumentBytes>>20))
	}
	docs := maps.Clone(s.docs)
	docs[id] = p.next
	p.after = s.with(p.decoder, l.shared.Keyring, s.cfg, docs)
	if faults := p.after.worseThan(s, id, true); len(faults) > 0 {
		return &managed.Refusal{Faults: faults}
	}
	return nil
}

// newAmong goes by the problem and the key's last name, since an item's index moves with those before it.
func newAmong(faults, old validate.Faults) validate.Faults {
	return slices.DeleteFunc(slices.Clone(faults), func(f validate.Fault) bool {
		return slices.ContainsFunc(old, func(o validate.Fault) bool {
			return o.Problem == f.Problem && lastName(o.Key) == lastName(f.Key) && (o.Key == f.Key || itemKey.MatchString(o.Key))
		})
	})
}

// worseThan returns what tenants other than one can no longer send, and if asked, the faults that they have gained.
func (s *state) worseThan(before *state, except string, withFaults bool) (faults validate.Faults) {
	const enough = 10
	for _, id := range s.order {
		e, was := s.entries[id], before.entries[id]
		if id == except || was == nil || e == was || len(faults) >= enough {
			continue
		}
		gained := newAmong(e.Settings.Undelivered(), was.Settings.Undelivered())
		if withFaults {
			gained = append(gained, newAmong(e.faults, was.faults)...)
		}
		for _, f := range gained {
			faults.Addf(f.Key, "%s (in the tenant %s)", f.Problem, id)
		}
	}
	return faults
}

// Edit makes all of a change or none of it.
func (l *Live) Edit(ctx context.Context, by managed.Actor, id string, change managed.Change) (saved *managed.Saved, err error) {
	if err := reach(by, id); err != nil {
		return nil, err
	}
	if change.Create && by.Operator { // Nothing of a deleted namesake may be left for the new tenant.
		if err := l.erase(ctx, id); err != nil {
			return nil, err
		}
	}
	err = l.retrying(ctx, func(s *state) error {
		p, err := l.propose(s, by, id, change)
		if err != nil {
			return err
		}
		if summary := p.summary(); summary != "" || p.created || p.now.doc != nil && p.now.doc.damage != nil {
			event := events.Event{Type: events.SettingsChanged, Method: summary}
			if p.created {
				event.Type = events.TenantCreated
			}
			if err := l.commit(ctx, s, p.after, id, p.data, signed(event, by)); err != nil {
				return err
			}
		}
		saved = &managed.Saved{View: l.state.Load().entries[id].view(l.decoder, by), Created: p.created, Secrets: p.secrets}
		for _, named := range p.named {
			saved.Items = append(saved.Items, named.SavedItem)
		}
		return nil
	})
	return saved, err
}

// commit stores a document with its event, and puts it in force. The caller's leaving changes nothing.
func (l *Live) commit(ctx context.Context, s, after *state, id string, data []byte, event events.Event) error {
	ctx = context.WithoutCancel(ctx)
	witness := cmp.Or(after.entries[id], after.top())
	recorder := l.shared.Events.Tenant(witness.ID, witness.Settings.Events)
	err := l.shared.DB.Tenant(witness.ID).Write(ctx, func(tx *store.Tx) error {
		if err := recorder.Record(ctx, tx, event); err != nil {
			return err
		}
		return tx.PutSettings(ctx, s.stamp, id, data)
	})
	if err != nil {
		return err
	}
	after.stamp = s.stamp // The next look at the stamp finds it moved, and learns the document's version.
	l.publish(after)
	return nil
}

func signed(event events.Event, by managed.Actor) events.Event {
	return account.Operator{Via: by.Via, IP: by.IP, Actor: by.UserID}.Sign(event, "")
}

// Preview returns the tenant as it would be after a change, and saves nothing.
func (l *Live) Preview(ctx context.Context, by managed.Actor, id string, change managed.Change) (definition *tenant.Definition, err error) {
	if err := reach(by, id); err != nil {
		return nil, err
	}
	err = l.retrying(ctx, func(s *state) error {
		p, err := l.propose(s, by, id, change)
		if err == nil {
			definition = &p.after.entries[id].Definition
		}
		return err
	})
	return definition, err
}

// DeleteTenant erases a tenant with all its users.
func (l *Live) DeleteTenant(ctx context.Context, by managed.Actor, id, revision string) error {
	if !by.Operator {
		return errOperatorsOnly
	}
	err := l.retrying(ctx, func(s *state) error {
		switch e := s.entries[id]; {
		case e == nil:
			return noTenant(id)
		case id == tenant.DefaultID:
			return &managed.Refusal{Faults: validate.Faults{{Key: "id", Problem: "the top level cannot be deleted"}}}
		case e.file != nil:
			return &managed.Refusal{Faults: validate.Faults{{Key: "id", Problem: fmt.Sprintf("%q %s; remove it there", id, setByFile)}}}
		case !e.isAt(revision):
			return managed.ErrStale
		}
		docs := maps.Clone(s.docs)
		docs[id] = &managedDoc{Revision: rand.Text(), Deleted: l.shared.Now().UTC(), KeySalt: rand.Text()}
		data, err := l.decoder.writeDocument(docs[id])
		if err != nil {
			return err
		}
		event := signed(events.Event{Type: events.TenantDeleted, Method: id}, by)
		return l.commit(ctx, s, s.with(l.decoder, l.shared.Keyring, s.cfg, docs), id, data, event)
	})
	if err != nil {
		return err
	}
	return l.erase(context.WithoutCancel(ctx), id)
}
