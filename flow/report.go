package flow

import (
	"context"
	"strings"
	"time"

	"authflow/internal/access/credential"
	"authflow/internal/base/throttle"
	"authflow/internal/oauth"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
	"authflow/internal/text/i18n"
	"authflow/store"
)

// noticeRate keeps whoever holds an account from flooding its address.
var noticeRate = throttle.Rate{Burst: 20, Period: time.Hour}

func (t *turn) emit(eventType events.Type, method store.Method) {
	t.Events.Emit(t.sign(events.Event{Type: eventType, Method: string(method)}))
}

// sign says who an event of this flow is about, and where it came from.
func (t *turn) sign(event events.Event) events.Event {
	if t.user != nil {
		event.UserID = t.user.ID
	}
	return t.origin().Sign(event)
}

func (t *turn) origin() session.Origin {
	origin := t.caller.Origin()
	if t.token.Request != nil {
		origin.ClientID = oauth.ShortID(t.token.Request.ClientID)
	}
	return origin
}

func (e *Engine) newLedger() *credential.Ledger {
	return &credential.Ledger{
		Events: e.Events, Notify: e.NotifyFrom, ProviderName: e.providerName, Outdated: e.Sessions.Outdated,
		Unlock: func(ctx context.Context, tx *store.Tx, userID string) error {
			return e.guesses.Unlock(ctx, tx, userID, e.Now())
		},
	}
}

// report records what a finishing flow has done, credentials apart.
func report(t *turn, tx *store.Tx, outcome *Outcome) error {
	var happened []events.Event
	if t.stored == nil {
		happened = append(happened, t.sign(events.Event{Type: events.UserCreated}))
	} else if t.any(func(e *entry) bool { return e.Attributes != nil || e.Moved != nil }) {
		happened = append(happened, t.sign(events.Event{Type: events.UserUpdated}))
	}
	if t.token.Type != Recovery && t.token.Type != Account {
		var methods []string
		for _, method := range t.methods() {
			methods = append(methods, string(method))
		}
		happened = append(happened, t.sign(events.Event{Type: events.SignedIn, Method: strings.Join(methods, " "), Detail: string(t.token.Type)}))
		if err := tx.NoteSignIn(t.ctx, outcome.User.ID, t.now); err != nil {
			return err
		}
	}
	if outcome.Session != nil {
		if err := t.Sessions.Remember(t.ctx, tx, outcome.Session, t.origin()); err != nil {
			return err
		}
	}
	return t.Events.Record(t.ctx, tx, happened...)
}

// Notify tells a user of a change to their account, by email or else by SMS, without waiting.
// Pass the user as they were before the change, so that it reaches the address they knew.
func (e *Engine) Notify(user *store.User, kind notify.Kind, detail string, languages ...string) {
	e.NotifyFrom(notify.Origin{}, user, kind, detail, languages...)
}

// NotifyFrom is Notify for a change whose device is known.
func (e *Engine) NotifyFrom(from notify.Origin, user *store.User, kind notify.Kind, detail string, languages ...string) {
	message := notify.Message{Kind: kind, Channel: notify.Email, Detail: detail, Languages: append(languages, user.Profile.Locale)}
	message.At, message.From = i18n.InZone(e.Now(), user.Profile.Zoneinfo), from
	message.To = user.ReliableEmail()
	if phone := user.FirstIdentity(store.ByPhone); message.To == "" && phone != nil {
		message.Channel, message.To = notify.SMS, phone.Value
	}
	if message.To == "" {
		return
	}
	if _, allowed := e.limiter.Take(e.TenantID+" notice "+message.To, noticeRate, e.Now()); allowed {
		e.deliverLater(message)
	}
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
