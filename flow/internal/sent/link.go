package sent

import (
	"context"
	"encoding/json"
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/notify"
	"authflow/store"
)

// Where links lead, below the tenant's base URL. Each takes the secret as code=.
const (
	ApprovalPath = "/authflow/v2/verify_login_link"
	RecoveryPath = "/authflow/v2/reset_password"
)

const purposeLink crypto.Purpose = "link"

// Target is what a clicked secret leads back to. It is the sealed subject of a counter that the
// secret names, and whose count is 1 once the link is approved.
type Target struct {
	// FlowID is the flow that waits for an approval.
	FlowID   string          `json:"flow,omitempty"`
	Recovery *RecoveryTarget `json:"recovery,omitempty"`
}

// RecoveryTarget is what a link needs to take up a recovery with no state token.
type RecoveryTarget struct {
	Flow    string         `json:"flow"`
	LoginID *Address       `json:"id"`
	To      *Address       `json:"to"`
	Channel notify.Channel `json:"ch"`
}

// linkKey ends with the epoch, so that a restored database revives no link.
func (o *Office) linkKey(secret string) store.Key { return o.Keys.Derive(purposeLink, secret) }

// publish makes a secret lead somewhere for as long as its counter lives, and returns its URL.
func (o *Office) publish(ctx context.Context, tx *store.Tx, secret string, target Target, life store.Counter) (string, error) {
	subject, err := json.Marshal(target)
	if err != nil {
		return "", err
	}
	path := ApprovalPath
	if target.Recovery != nil {
		path = RecoveryPath
	}
	return o.BaseURL + path + "?code=" + secret, Prolong(ctx, tx, store.Counter{
		Key: o.linkKey(secret), Subject: o.Keys.Encrypt(purposeLink, subject), TouchedAt: life.TouchedAt, ExpiresAt: life.ExpiresAt,
	})
}

// Follow returns where a secret leads, which is nowhere if it is not a live link.
func (o *Office) Follow(ctx context.Context, secret string, now time.Time) (target Target, approved bool, err error) {
	counter, live, err := o.Store.Counter(ctx, o.linkKey(crypto.NormalizeCrockford(secret)), now)
	if !live {
		return target, false, err
	}
	subject, err := o.Keys.Decrypt(purposeLink, counter.Subject)
	if err == nil {
		err = json.Unmarshal(subject, &target)
	}
	return target, counter.Count > 0, err
}

// Approve marks a live link, and reports whether this was the first time.
func (o *Office) Approve(ctx context.Context, tx *store.Tx, secret string, now time.Time) (first bool, err error) {
	_, first, err = tx.Bump(ctx, o.linkKey(crypto.NormalizeCrockford(secret)), 1, now)
	return first, err
}

// Approved reports whether the link behind a secret's counter has been approved.
func (o *Office) Approved(ctx context.Context, s *Secret, counter store.Counter, now time.Time) (approved bool, err error) {
	if counter.Nonce != nil {
		_, approved, err = o.Follow(ctx, o.text(s, counter.Nonce), now)
	}
	return approved, err
}
