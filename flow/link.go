package flow

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"time"

	"authflow/crypto"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// Where links lead, below the tenant's base URL. Each takes the secret as code=.
const (
	ApprovalPath = "/authflow/v2/verify_login_link"
	RecoveryPath = "/authflow/v2/reset_password"
)

const purposeLink crypto.Purpose = "link"

// link is what a clicked secret leads back to. It is the sealed subject of a counter that the
// secret names, and whose count is 1 once the link is approved.
type link struct {
	// FlowID is the flow that waits for an approval.
	FlowID   string        `json:"flow,omitempty"`
	Recovery *recoveryLink `json:"recovery,omitempty"`
}

// linkKey ends with the epoch, so that a restored database revives no link.
func (e *Engine) linkKey(secret string) store.Key { return e.Keys.Derive(purposeLink, secret) }

// publish makes a secret lead somewhere, and returns its URL.
func (t *turn) publish(tx *store.Tx, secret string, target link, expires time.Time) (string, error) {
	subject, err := json.Marshal(target)
	if err != nil {
		return "", err
	}
	counter := store.Counter{Key: t.linkKey(secret), Subject: t.Keys.Encrypt(purposeLink, subject), TouchedAt: t.now, ExpiresAt: expires}
	path := ApprovalPath
	if target.Recovery != nil {
		path = RecoveryPath
	}
	_, err = t.prolong(tx, counter)
	return t.BaseURL + path + "?code=" + secret, err
}

// follow returns where a secret leads, which is nowhere if it is not a live link.
func (t *turn) follow(secret string) (target link, counter store.Counter, err error) {
	counter, live, err := t.Store.Counter(t.ctx, t.linkKey(crypto.NormalizeCrockford(secret)), t.now)
	if !live {
		return target, counter, err
	}
	subject, err := t.Keys.Decrypt(purposeLink, counter.Subject)
	if err == nil {
		err = json.Unmarshal(subject, &target)
	}
	return target, counter, err
}

// pending returns a link that its flow still waits for.
func (t *turn) pending(secret string) (flowID string, counter store.Counter, err error) {
	target, counter, err := t.follow(secret)
	if err != nil {
		return "", counter, err
	}
	over, err := t.isOver(t.ctx, target.FlowID, t.now)
	if err == nil && (over || counter.Count > 0) {
		err = errDeadLink()
	}
	return target.FlowID, counter, err
}

// CheckLink reports whether a sign-in link can still be approved. It changes nothing.
func (e *Engine) CheckLink(ctx context.Context, caller Caller, secret string) error {
	t, err := e.newTurn(ctx, caller)
	if err == nil {
		_, _, err = t.pending(secret)
	}
	return err
}

// ApproveLink lets the flow that sent a link go on. It works once, and signs nobody in by itself.
func (e *Engine) ApproveLink(ctx context.Context, caller Caller, secret string) error {
	t, err := e.newTurn(ctx, caller)
	if err != nil {
		return err
	}
	flowID, counter, err := t.pending(secret)
	if err != nil {
		return err
	}
	return e.Store.Write(ctx, func(tx *store.Tx) error {
		_, first, err := tx.Bump(ctx, counter.Key, 1, t.now)
		if err != nil {
			return err
		}
		if !first {
			return errDeadLink()
		}
		_, _, err = tx.Take(ctx, e.approvalsKey(flowID), math.MaxInt32, t.now, e.flowExpiry(flowID))
		return errors.Join(err, tx.Announce(ctx, e.approvalsKey(flowID)))
	})
}

func (t *turn) approved(d *dispatch, code store.Counter) (bool, error) {
	if code.Nonce == nil {
		return false, nil
	}
	counter, _, err := t.Store.Counter(t.ctx, t.linkKey(t.secret(d, code)), t.now)
	return counter.Count > 0, err
}

// checkApproval returns the counter behind a link that has been approved.
func (t *turn) checkApproval(d *dispatch) (store.Counter, error) {
	code, _, err := t.Store.Counter(t.ctx, t.codeKey(d), t.now)
	if err != nil {
		return code, err
	}
	approved, err := t.approved(d, code)
	if err == nil && !approved {
		err = d.wrong
	}
	return code, err
}

func errDeadLink() error {
	return fault.New(fault.InvalidCode, "this link has expired or has been used").With(fault.Info{OTPForm: string(FormLink)})
}
