package guess

import (
	"context"
	"errors"

	"authflow/store"
)

// Tab holds a right guess, still counted, until the commit of its request gives it back. That spares a login
// one commit. The guess keeps its place in the queue meanwhile, so a Tab must be closed.
type Tab struct {
	// Store is the request's.
	Store *store.Store

	owed  *stake
	leave func()
}

// Repay gives the guess back if the transaction commits. A nil Tab owes nothing.
func (t *Tab) Repay(ctx context.Context, tx *store.Tx) error {
	if t == nil || t.owed == nil {
		return nil
	}
	s := t.owed
	tx.AfterCommit(t.release)
	err := errors.Join(s.strike.undo(ctx, tx), tx.Refund(ctx, s.hourly))
	if s.code.Nonce != nil {
		err = errors.Join(err, tx.Refund(ctx, s.code))
	}
	return err
}

// Close gives the guess back in a transaction of its own, if no other has. The Tab can be used again.
func (t *Tab) Close(ctx context.Context) error {
	if t.owed == nil {
		return nil
	}
	defer t.release()
	ctx = context.WithoutCancel(ctx)
	return t.Store.Write(ctx, func(tx *store.Tx) error { return t.Repay(ctx, tx) })
}

// Forfeit leaves the guess counted. It is for a commit of unknown outcome, which may have given it back already.
func (t *Tab) Forfeit() {
	if t != nil {
		t.release()
	}
}

func (t *Tab) release() {
	if t.owed != nil {
		t.leave()
		t.owed, t.leave = nil, nil
	}
}
