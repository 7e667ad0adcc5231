package flow

import (
	"strings"
	"time"

	"authflow/internal/base/throttle"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/store"
)

// noticeRate keeps whoever holds an account from flooding its address.
var noticeRate = throttle.Rate{Burst: 20, Period: time.Hour}

func (t *turn) emit(eventType events.Type, method store.Method, detail string) {
	event := events.Event{Type: eventType, Method: string(method), Detail: detail}
	if t.caller.IP.IsValid() {
		event.IP = t.caller.IP.String()
	}
	if t.user != nil && !t.stranger {
		event.UserID = t.user.ID
	}
	if t.token.Request != nil {
		event.ClientID = t.token.Request.ClientID
	}
	t.Events.Emit(event)
}

// report tells the audit log, and the user, what a finished flow has done.
func (t *turn) report() {
	if t.stored == nil {
		t.emit(events.UserCreated, "", "")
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
		t.emit(events.SignedIn, store.Method(strings.Join(methods, " ")), string(t.token.Type))
	}
}

func (t *turn) reportChange(e *entry) {
	tell := func(eventType events.Type, method store.Method, kind notify.Kind, detail string) {
		t.emit(eventType, method, "")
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
		t.emit(events.UserUpdated, "", "")
	case e.Enrolled == nil:
	case t.token.Type == Recovery, e.Proved == store.PasswordReset:
		t.emit(events.PasswordReset, e.Enrolled.Method, "")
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
