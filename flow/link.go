package flow

import (
	"context"
	"errors"
	"math"

	"authflow/flow/internal/sent"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// Where links lead, below the tenant's base URL. Each takes the secret as code=.
const (
	ApprovalPath = sent.ApprovalPath
	RecoveryPath = sent.RecoveryPath
)

// pending returns the flow that still waits for a link.
func (e *Engine) pending(ctx context.Context, caller Caller, secret string) (flowID string, err error) {
	if err := e.countRequest(e.meterOf(caller.IP)); err != nil {
		return "", err
	}
	target, approved, err := e.post.Follow(ctx, secret, e.Now())
	if err != nil {
		return "", err
	}
	over, err := e.isOver(ctx, target.FlowID, e.Now())
	if err == nil && (over || approved) {
		err = errDeadLink()
	}
	return target.FlowID, err
}

// CheckLink reports whether a sign-in link can still be approved. It changes nothing.
func (e *Engine) CheckLink(ctx context.Context, caller Caller, secret string) error {
	_, err := e.pending(ctx, caller, secret)
	return err
}

// ApproveLink lets the flow that sent a link go on. It works once, and signs nobody in by itself.
func (e *Engine) ApproveLink(ctx context.Context, caller Caller, secret string) error {
	flowID, err := e.pending(ctx, caller, secret)
	if err != nil {
		return err
	}
	return e.Store.Write(ctx, func(tx *store.Tx) error {
		first, err := e.post.Approve(ctx, tx, secret, e.Now())
		if err != nil {
			return err
		}
		if !first {
			return errDeadLink()
		}
		_, _, err = tx.Take(ctx, e.approvalsKey(flowID), math.MaxInt32, e.Now(), e.flowExpiry(flowID))
		return errors.Join(err, tx.Announce(ctx, e.approvalsKey(flowID)))
	})
}

func errDeadLink() error {
	return fault.New(fault.InvalidCode, "this link has expired or has been used").With(fault.Info{OTPForm: string(FormLink)})
}
