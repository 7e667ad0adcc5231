package sent

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/limit"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const (
	purposeCooldown crypto.Purpose = "cooldown"
	purposeQuota    crypto.Purpose = "send-quota"

	// maxLives bounds how many times its own lifetime resends can keep one secret alive.
	maxLives = 3
)

// ErrOut is the cause of refusing, during its cooldown, to repeat a secret that is on its way and still live.
var ErrOut = errors.New("this secret was sent a moment ago")

// UnlessOut forgives ErrOut, for a caller who only needs the secret to have been sent.
func UnlessOut(err error) error {
	if errors.Is(err, ErrOut) {
		return nil
	}
	return err
}

// Quota bounds the messages of one medium.
type Quota struct{ PerIP, PerAddress limit.Limit }

// Parcel is a message that has been paid for, with the counters that paid.
type Parcel struct {
	Message         notify.Message
	cooldown, quota store.Counter
	// made is the secret's counter, if no earlier message has carried the secret.
	made store.Counter
}

// Send delivers the secret and waits for the service to take it. A failure costs no cooldown, and leaves no new secret.
func (o *Office) Send(ctx context.Context, m limit.Meter, s *Secret) error {
	p, err := o.Pack(ctx, m, s)
	if err != nil {
		return err
	}
	// A caller who hangs up must not get the message sent and its cost back.
	ctx = context.WithoutCancel(ctx)
	failure := o.Deliver(ctx, p.Message)
	if failure == nil {
		return nil
	}
	err = o.Store.Write(ctx, func(tx *store.Tx) error {
		_, err := tx.Drop(ctx, o.cooldownKey(s.Use, s.To), p.cooldown.Nonce)
		if err == nil && p.made.Nonce != nil { // A secret that never left would count as out until it expired.
			_, err = tx.Drop(ctx, p.made.Key, p.made.Nonce)
		}
		return errors.Join(err, tx.Refund(ctx, p.quota))
	})
	return errUndelivered(s, errors.Join(failure, err))
}

// Pack charges the limits on sending, and makes the secret unless a live one can be repeated.
func (o *Office) Pack(ctx context.Context, m limit.Meter, s *Secret) (p Parcel, err error) {
	quota, quotaKey := o.Email, "email_per_address"
	if s.Channel != notify.Email {
		quota, quotaKey = o.SMS, "sms_per_number"
	}
	name := "Messaging" + s.medium()
	refund, err := m.Take(limit.Bucket{Name: name + "PerIP", Group: "rate_limits." + strings.ToLower(s.medium()), Limit: quota.PerIP})
	if err != nil {
		return p, err
	}
	err = o.Store.Write(ctx, func(tx *store.Tx) (err error) {
		if p.cooldown, err = o.startCooldown(ctx, tx, m, s); err != nil {
			return err
		}
		if most := quota.PerAddress; !m.Off && most.Applies() {
			var taken bool
			p.quota, taken, err = tx.Take(ctx, o.Keys.MAC(purposeQuota, s.To.ID()), int64(most.Burst), m.Now, m.Now.Add(most.Period))
			if err == nil && !taken {
				err = limit.Exceeded(name+"PerTarget", "rate_limits", quotaKey, p.quota.ExpiresAt.Sub(m.Now))
			}
		}
		if err == nil {
			err = o.issue(ctx, tx, m.Now, s, &p)
		}
		return err
	})
	if err != nil {
		refund()
	}
	return p, err
}

// startCooldown notes which message began the cooldown, so that no other is said to have been sent during it.
func (o *Office) startCooldown(ctx context.Context, tx *store.Tx, m limit.Meter, s *Secret) (store.Counter, error) {
	if m.Off || s.Limits.Cooldown == 0 {
		return store.Counter{}, nil
	}
	key := o.key(s)
	message := o.Keys.MAC(purposeCooldown, string(key[:]), s.To.Value, string(s.Channel))
	cooldown, started, err := tx.Start(ctx, store.Counter{
		Key: o.cooldownKey(s.Use, s.To), Count: 1, Subject: message[:], TouchedAt: m.Now, ExpiresAt: m.Now.Add(s.Limits.Cooldown),
	}, m.Now)
	if started || err != nil {
		return cooldown, err
	}
	refusal := limit.Wait(s.Use.name+"Cooldown"+s.medium(), cooldown.ExpiresAt.Sub(m.Now))
	_, live, err := tx.Counter(ctx, key, m.Now)
	if err != nil {
		return cooldown, err
	}
	if live && bytes.Equal(cooldown.Subject, message[:]) {
		return cooldown, refusal.Because(ErrOut)
	}
	return cooldown, refusal
}

// EndCooldown is for an address whose message was wanted: the next need not wait.
func (o *Office) EndCooldown(ctx context.Context, tx *store.Tx, use Use, to *Address) error {
	return tx.Clear(ctx, o.cooldownKey(use, to))
}

func (o *Office) cooldownKey(use Use, to *Address) store.Key {
	return o.Keys.MAC(purposeCooldown, use.name, to.ID())
}

// issue gives the secret a full lifetime. A live one keeps its wrong guesses; one that is voided or too old is replaced.
func (o *Office) issue(ctx context.Context, tx *store.Tx, now time.Time, s *Secret, p *Parcel) error {
	p.Message = notify.Message{Kind: s.Use.kind, Channel: s.Channel, To: s.To.Value, ValidFor: s.ValidFor, Languages: s.Languages}
	// The subject is the latest that the secret may expire.
	next := store.Counter{
		Key: o.key(s), Subject: []byte(now.Add(maxLives * s.ValidFor).Format(time.RFC3339Nano)), TouchedAt: now, ExpiresAt: now.Add(s.ValidFor),
	}
	live, started, err := tx.Start(ctx, next, now)
	if next.Nonce = live.Nonce; err == nil && !started {
		latest, unknown := time.Parse(time.RFC3339Nano, string(live.Subject))
		switch {
		case s.voids(live) || (unknown == nil && next.ExpiresAt.After(latest)):
			next.Nonce = crypto.Random(len(live.Nonce))
		case unknown == nil:
			next.Count, next.Subject = live.Count, live.Subject
		default:
			next.Count = live.Count
		}
		_, err = tx.Swap(ctx, live, next)
	}
	if err != nil {
		return err
	}
	if started || !bytes.Equal(next.Nonce, live.Nonce) {
		p.made = next
	}
	if s.Form == Code {
		p.Message.Code = o.text(s, next.Nonce)
		return nil
	}
	p.Message.Link, err = o.publish(ctx, tx, o.text(s, next.Nonce), s.Target, next)
	return err
}

// Prolong starts a counter, or gives the live one under its key the same subject and times.
func Prolong(ctx context.Context, tx *store.Tx, fresh store.Counter) error {
	live, started, err := tx.Start(ctx, fresh, fresh.TouchedAt)
	if started || err != nil {
		return err
	}
	fresh.Count, fresh.Nonce = live.Count, live.Nonce
	_, err = tx.Swap(ctx, live, fresh)
	return err
}

func errUndelivered(s *Secret, cause error) error {
	switch {
	case errors.Is(cause, notify.ErrCountryNotAllowed):
		blocked := fault.Cause{Kind: loginid.KindBlocked, Details: fault.Details{Reason: "PhoneNumberCountryCodeAllowlist"}}
		return fault.Validation("messages are not sent to this country", blocked)
	case errors.Is(cause, notify.ErrBadRecipient):
		return fault.Validation("this address cannot receive messages", shape.Format("", string(s.To.Type))).Because(cause)
	}
	return fault.New(fault.DeliveryFailed, "the message could not be sent by "+string(s.Channel)).Because(cause)
}
