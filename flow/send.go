package flow

import (
	"context"
	"errors"
	"strings"

	"authflow/crypto"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const (
	purposeCooldown crypto.Purpose = "cooldown"
	purposeQuota    crypto.Purpose = "send-quota"
)

// errCooling means that the address was sent a secret for the same purpose a moment ago.
var errCooling = errors.New("the address is in its cooldown")

// parcel is a message that has been paid for, with the counters that paid.
type parcel struct {
	message         notify.Message
	cooldown, quota store.Counter
}

// send delivers the secret on the way into a step. During a cooldown it does nothing.
func (t *turn) send(d *dispatch) error { return unlessCooling(t.resend(d)) }

func unlessCooling(err error) error {
	if errors.Is(err, errCooling) {
		return nil
	}
	return err
}

// resend delivers the secret and waits for the service to take it. A failure costs no cooldown.
func (t *turn) resend(d *dispatch) error {
	p, err := t.pack(d, link{FlowID: d.flowID})
	if err != nil {
		return err
	}
	// A caller who hangs up must not get the message sent and its cost back.
	ctx := context.WithoutCancel(t.ctx)
	failure := t.deliver(ctx, p.message)
	if failure == nil {
		return nil
	}
	err = t.Store.Write(ctx, func(tx *store.Tx) error {
		_, err := tx.Drop(ctx, t.cooldownKey(d), p.cooldown.Nonce)
		return errors.Join(err, tx.Refund(ctx, p.quota))
	})
	return errUndelivered(d, errors.Join(failure, err))
}

// pack charges the limits on sending, and makes the secret unless a live one can be repeated.
func (t *turn) pack(d *dispatch, target link) (parcel, error) {
	limits := &t.Settings.RateLimits
	perIP, perAddress, quotaKey := limits.EmailPerIP, limits.EmailPerAddress, "email_per_address"
	if d.to.Type == loginid.Phone {
		perIP, perAddress, quotaKey = limits.SMSPerIP, limits.SMSPerNumber, "sms_per_number"
	}
	refund, err := t.throttle(bucket{name: "Messaging" + d.medium() + "PerIP", group: "rate_limits." + strings.ToLower(d.medium()), limit: perIP})
	if err != nil {
		return parcel{}, err
	}
	var p parcel
	err = t.Store.Write(t.ctx, func(tx *store.Tx) (err error) {
		if p.cooldown, err = t.startCooldown(tx, d); err != nil {
			return err
		}
		if p.quota, err = t.takeQuota(tx, d, perAddress, quotaKey); err != nil {
			return err
		}
		p.message, err = t.issue(tx, d, target)
		return err
	})
	if err != nil {
		refund()
	}
	return p, err
}

func (t *turn) startCooldown(tx *store.Tx, d *dispatch) (store.Counter, error) {
	if t.Settings.RateLimits.Disabled || d.limits.Cooldown == 0 {
		return store.Counter{}, nil
	}
	cooldown, taken, err := tx.Take(t.ctx, t.cooldownKey(d), 1, t.now, t.now.Add(d.limits.Cooldown))
	if err == nil && !taken {
		err = errRateLimited(d.name+"Cooldown"+d.medium(), cooldown.ExpiresAt.Sub(t.now)).Because(errCooling)
	}
	return cooldown, err
}

func (t *turn) takeQuota(tx *store.Tx, d *dispatch, limit Limit, key string) (store.Counter, error) {
	if t.Settings.RateLimits.Disabled || !limit.applies() {
		return store.Counter{}, nil
	}
	quota, taken, err := tx.Take(t.ctx, t.Keys.MAC(purposeQuota, d.to.id()), int64(limit.Burst), t.now, t.now.Add(limit.Period))
	if err == nil && !taken {
		name := "Messaging" + d.medium() + "PerTarget"
		err = errRateLimited(name, quota.ExpiresAt.Sub(t.now)).With(limitInfo(name, "rate_limits", key))
	}
	return quota, err
}

// issue gives the secret a full lifetime. A live one keeps its wrong guesses; a voided one is replaced.
func (t *turn) issue(tx *store.Tx, d *dispatch, target link) (notify.Message, error) {
	message := notify.Message{Kind: d.kind, Channel: d.channel, To: d.to.Value, ValidFor: d.validFor, Languages: t.languages()}
	fresh := store.Counter{Key: t.codeKey(d), TouchedAt: t.now, ExpiresAt: t.now.Add(d.validFor)}
	counter, err := t.prolong(tx, fresh)
	if err == nil && d.voids(counter) {
		fresh.Nonce = crypto.Random(len(counter.Nonce))
		_, err = tx.Swap(t.ctx, counter, fresh)
		counter = fresh
	}
	if err != nil {
		return message, err
	}
	if d.form == FormCode {
		message.Code = t.secret(d, counter)
		return message, nil
	}
	message.Link, err = t.publish(tx, t.secret(d, counter), target, counter.ExpiresAt)
	return message, err
}

// prolong starts a counter, or gives the live one under its key the same subject and times.
func (t *turn) prolong(tx *store.Tx, fresh store.Counter) (store.Counter, error) {
	live, started, err := tx.Start(t.ctx, fresh, t.now)
	if started || err != nil {
		return live, err
	}
	fresh.Count, fresh.Nonce = live.Count, live.Nonce
	_, err = tx.Swap(t.ctx, live, fresh)
	return fresh, err
}

func (t *turn) cooldownKey(d *dispatch) store.Key {
	return t.Keys.MAC(purposeCooldown, d.name, d.to.id())
}

// medium names the limits that apply. WhatsApp shares those of SMS.
func (d *dispatch) medium() string {
	if d.to.Type == loginid.Phone {
		return "SMS"
	}
	return "Email"
}

func (e *Engine) deliver(ctx context.Context, message notify.Message) error {
	err := e.Sender.Send(ctx, message)
	if err != nil {
		e.Events.Emit(events.Event{Type: events.DeliveryFailed, Method: string(message.Channel), Detail: err.Error()})
	}
	return err
}

// deliverLater sends a message that no request waits for. Only the audit log hears of a failure.
func (e *Engine) deliverLater(message notify.Message) {
	if !e.inBackground(func() { _ = e.deliver(context.Background(), message) }) {
		e.Events.Emit(events.Event{Type: events.DeliveryFailed, Method: string(message.Channel), Detail: "too many messages are being sent"})
	}
}

func errUndelivered(d *dispatch, cause error) error {
	switch {
	case errors.Is(cause, notify.ErrCountryNotAllowed):
		blocked := fault.Cause{Kind: loginid.KindBlocked, Details: fault.Details{Reason: "PhoneNumberCountryCodeAllowlist"}}
		return fault.Validation("messages are not sent to this country", blocked)
	case errors.Is(cause, notify.ErrBadRecipient):
		return fault.Validation("this address cannot receive messages", shape.Format("", string(d.to.Type))).Because(cause)
	}
	return fault.New(fault.DeliveryFailed, "the message could not be sent by "+string(d.channel)).Because(cause)
}
