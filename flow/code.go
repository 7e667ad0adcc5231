package flow

import (
	"strings"

	"authflow/flow/internal/guess"
	"authflow/flow/internal/sent"
	"authflow/internal/access/policy"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/shape"
	"authflow/store"
)

func (e *Engine) newOffice() *sent.Office {
	limits := &e.Settings.RateLimits
	return &sent.Office{
		Keys: e.Keys, Store: e.Store, Guesses: e.guesses, BaseURL: e.BaseURL, Deliver: e.deliver,
		Email: sent.Quota{PerIP: limits.EmailPerIP, PerAddress: limits.EmailPerAddress},
		SMS:   sent.Quota{PerIP: limits.SMSPerIP, PerAddress: limits.SMSPerNumber},
	}
}

// secretOf returns the secret that an open entry waits for.
func secretOf(t *turn, e *entry, use sent.Use, limits *ChannelLimits, periods ValidPeriods) *sent.Secret {
	s := &sent.Secret{
		Use: use, To: e.Address, Channel: e.Channel, Form: e.Form,
		Limits: limits.of(e.Address.Type), ValidFor: periods.of(e.Form), Languages: t.languages(), Report: t.emit,
	}
	if s.Form == FormLink && use != sent.Recovery {
		s.Target.FlowID, s.Owner = t.token.ID, t.user.String()
	}
	return s
}

// authenticatorSecret returns the secret with which a method is enrolled or, given another use, proved.
func authenticatorSecret(t *turn, e *entry, use sent.Use, method store.Method) *sent.Secret {
	periods := t.Settings.Authenticator.OOB.Email.ValidPeriods
	if e.Address.Type == loginid.Phone {
		periods = t.Settings.Authenticator.OOB.SMS.ValidPeriods
	}
	s := secretOf(t, e, use, &t.Settings.Authentication.RateLimits.OOB, periods)
	s.Wrong = guess.Wrong(method)
	if use != sent.Verification {
		s.Owner, s.UserID, s.Method = t.user.String(), t.user.ID, method
	}
	return s
}

// sendOnce delivers the secret on the way into a step, unless that very message has just gone out.
func sendOnce(t *turn, s *sent.Secret) error { return sent.UnlessOut(t.post.Send(t.ctx, t.meter, s)) }

// spendCode uses a secret up when the request commits.
func spendCode(t *turn, s *sent.Secret, counter store.Counter) {
	t.spends = append(t.spends, func(c *commit) error { return t.post.Spend(t.ctx, c.Tx, s, counter) })
}

// codeForms are the inputs of a step that waits for a secret. done makes the step's entry.
func codeForms(t *turn, s *sent.Secret, done func(Input) *entry, extra ...shape.Field) []form {
	formFor := func(field shape.Field, check func(Input) (store.Counter, error)) form {
		return formOf(func(input Input) (*entry, error) {
			counter, err := check(input)
			if err != nil {
				return nil, err
			}
			spendCode(t, s, counter)
			return done(input), nil
		}, append([]shape.Field{field}, extra...)...)
	}
	resend := formOf(func(Input) (*entry, error) { return nil, t.post.Send(t.ctx, t.meter, s) }, shape.True("resend"))
	typed := formFor(shape.Text("code"), func(input Input) (store.Counter, error) {
		return t.post.Check(t.ctx, t.meter, t.tab, s, input.Text("code"))
	})
	if s.Form == FormCode {
		return []form{resend, typed}
	}
	clicked := formFor(shape.True("check"), func(Input) (store.Counter, error) {
		data, counter, err := readCode(t, s)
		if err == nil && !data.CanCheck {
			err = s.Wrong
		}
		return counter, err
	})
	return []form{resend, clicked, typed.asSynonym()}
}

func showCode(t *turn, s *sent.Secret) (*CodeData, error) {
	data, _, err := readCode(t, s)
	return data, err
}

func readCode(t *turn, s *sent.Secret) (*CodeData, store.Counter, error) {
	status, counter, err := t.post.Status(t.ctx, t.meter, s)
	data := &CodeData{Typed: Typed{"verify_oob_otp_data"}, CodeStatus: status, MaskedClaimValue: s.To.Masked(), DeliveryStatus: "sent"}
	if err == nil && s.Form == FormLink {
		data.WebsocketURL = "ws" + strings.TrimPrefix(t.BaseURL, "http") + SocketPath + "?flow_id=" + t.token.ID
		data.CanCheck, err = t.post.Approved(t.ctx, s, counter, t.now)
	}
	return data, counter, err
}

func (s *Settings) authenticatorForm(kind loginid.Type) Form {
	if kind == loginid.Email && s.Authenticator.OOB.Email.Mode == "login_link" {
		return FormLink
	}
	return FormCode
}

func (s *Settings) showChannels(to *sent.Address) *ChannelData {
	return &ChannelData{Typed{"select_oob_otp_channels_data"}, s.channels(to.Type), to.Masked()}
}

func (s *Settings) channelField(kind loginid.Type) shape.Field {
	return shape.Enum("channel", s.channels(kind)...)
}

// onlyChannel returns the one way to reach a type of address, or "" if the user must choose.
func (s *Settings) onlyChannel(kind loginid.Type) notify.Channel {
	if channels := s.channels(kind); len(channels) == 1 {
		return channels[0]
	}
	return ""
}

// AddressType returns the type of address to which a method's codes go, or "" if it sends none.
func AddressType(method store.Method) loginid.Type { return policy.AddressType(method) }

// codeMethod returns what a code to a login ID proves.
func codeMethod(kind loginid.Type) store.Method {
	if kind == loginid.Phone {
		return store.PrimarySMSCode
	}
	return store.PrimaryEmailCode
}
