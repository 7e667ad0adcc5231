package flow

import (
	"errors"

	"authflow/internal/access/credential"
	"authflow/internal/outbound/notify"
	"authflow/store"
)

// commit is the one transaction in which a request spends what it proved with, and ends its flow.
type commit struct {
	*store.Tx
	// user is locked for the transaction. It is nil until the user exists.
	user *store.User
	// changed asks for the user to be saved.
	changed bool
	cause   credential.Cause
	// ending says that the flow's own end is marked in this transaction.
	ending bool
	// saved, if set, runs last, when the user has their final credential version.
	saved func() error
}

func (t *turn) commit(changes ...func(*commit) error) error {
	err := t.Store.Write(t.ctx, func(tx *store.Tx) (err error) {
		c := &commit{Tx: tx, ending: t.finished(), cause: credential.Cause{Sign: t.sign, Languages: t.languages()}}
		c.cause.From = notify.Origin{IP: t.caller.IP, UserAgent: t.caller.UserAgent}
		if t.session != nil {
			c.cause.SessionID = t.session.ID
		}
		var before *store.User
		if t.stored != nil {
			if c.user, err = tx.User(t.ctx, t.user.ID); err != nil {
				return err
			}
			if c.user.Version != t.user.Version {
				return errFlowNotFound()
			}
			before = credential.Snapshot(c.user)
		}
		if err := t.tab.Repay(t.ctx, tx); err != nil {
			return err
		}
		for _, change := range changes {
			if err := change(c); err != nil {
				return err
			}
		}
		if c.changed {
			err = t.Credentials.Save(t.ctx, tx, before, c.user, c.cause)
		}
		if err != nil || c.saved == nil {
			return err
		}
		return c.saved()
	})
	if errors.Is(err, store.ErrUnavailable) {
		t.tab.Forfeit()
	}
	if errors.Is(err, store.ErrNotFound) {
		return errFlowNotFound()
	}
	if taken, ok := errors.AsType[*store.DuplicateError](err); ok {
		identity := &store.Identity{Type: taken.Type}
		err = errDuplicate(identity, identity)
	}
	return t.placed(err)
}

// once marks a key for the rest of the flow's life, and fails with again if it is marked already.
func (t *turn) once(key store.Key, again error) func(*commit) error {
	return func(c *commit) error {
		_, first, err := c.Take(t.ctx, key, 1, t.now, t.token.expiry().Add(clockSkew))
		if err == nil && !first {
			return again
		}
		return err
	}
}
