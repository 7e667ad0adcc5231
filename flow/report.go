package flow

import (
	"context"
	"strings"
	"time"

	"authflow/internal/base/throttle"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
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
	if t.token.Request != nil {
		event.ClientID = t.token.Request.ClientID
	}
	return t.caller.sign(event)
}

// report tells the audit log, and the user, what a finished flow has done.
func (t *turn) report() {
	if t.stored == nil {
		t.emit(events.UserCreated, "")
	} else {
		for _, p := range t.passed {
			t.reportChange(p.entry)
		}
		if linking := t.token.Linking; linking != nil {
			t.reportChange(&entry{Provider: &linking.Identity})
		}
	}
	if t.token.Type != Recovery && t.token.Type != Account {
		var methods []string
		for _, method := range t.methods() {
			methods = append(methods, string(method))
		}
		t.Events.Emit(t.sign(events.Event{Type: events.SignedIn, Method: strings.Join(methods, " "), Detail: string(t.token.Type)}))
	}
}

func (t *turn) reportChange(e *entry) {
	tell := func(eventType events.Type, method store.Method, kind notify.Kind, detail string) {
		t.emit(eventType, method)
		// Other flows made their change in front of the user, who had just proved themselves.
		if t.token.Type == Account {
			t.Notify(t.stored, kind, detail, t.languages()...)
		}
	}
	switch identity := e.claim(); {
	case identity != nil && identity.Type == store.ByProvider:
		tell(events.IdentityAdded, store.ProviderLogin, notify.IdentityAdded, t.providerName(identity.Provider))
	case identity != nil:
		tell(events.IdentityAdded, store.Method(identity.Type), notify.IdentityAdded, identity.Value)
	case e.RecoverySeed != "" && t.token.Name == NewRecoveryCodes:
		tell(events.AuthenticatorAdded, store.RecoveryCode, notify.RecoveryCodesReplaced, "")
	case e.Attributes != nil:
		t.emit(events.UserUpdated, "")
	case e.Enrolled == nil:
	case t.token.Type == Recovery, e.Proved == store.PasswordReset:
		t.emit(events.PasswordReset, e.Enrolled.Method)
	case e.Enrolled.Method.IsSecondFactor():
		tell(events.AuthenticatorAdded, e.Enrolled.Method, notify.SecondFactorAdded, "")
	case e.Enrolled.Method == store.PrimaryPasskey:
		tell(events.AuthenticatorAdded, store.PrimaryPasskey, notify.PasskeyAdded, "")
	case e.Enrolled.Hash != "":
		tell(events.PasswordChanged, e.Enrolled.Method, notify.PasswordChanged, "")
	}
}

// Notify tells a user of a change to their account, by email or else by SMS, without waiting.
// Pass the user as they were before the change, so that it reaches the address they knew.
func (e *Engine) Notify(user *store.User, kind notify.Kind, detail string, languages ...string) {
	message := notify.Message{Kind: kind, Channel: notify.Email, Detail: detail, Languages: append(languages, user.Profile.Locale)}
	message.To, _ = user.Email()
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
