package flow

import (
	"cmp"

	"authflow/flow/internal/sent"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// createAuthenticatorStep has the user enrol one method.
type createAuthenticatorStep struct{}

func (s createAuthenticatorStep) enter(t *turn) (*entry, error) {
	choices := s.choices(t)
	if len(choices) == 0 {
		return nil, errNoAuthenticator()
	}
	if isLinkedSignup(t) {
		return heldAuthenticator(t, choices), nil
	}
	return nil, nil
}

// choices leaves out a branch whose target step took no address of its type.
func (createAuthenticatorStep) choices(t *turn) (choices []choice) {
	for i, branch := range t.step().OneOf {
		c := choice{branch: i, method: branch.Authentication}
		if branch.TargetStep != "" {
			if c.to = t.named(branch.TargetStep).Address; c.to == nil || c.to.Type != AddressType(c.method) {
				continue
			}
		}
		choices = append(choices, c)
	}
	return choices
}

func (s createAuthenticatorStep) show(t *turn) (Data, error) {
	switch open := t.state.open; {
	case open == nil:
	case open.Address == nil:
		return showTOTP(t)
	case open.Channel == "":
		return t.Settings.showChannels(open.Address), nil
	default:
		return showCode(t, s.code(t, open))
	}
	data := &CreateAuthenticatorData{Typed: Typed{"create_authenticator_data"}}
	for _, c := range s.choices(t) {
		option := AuthenticationOption{Authentication: c.method}
		if kind := AddressType(c.method); kind != "" {
			option.Form, option.Channels = t.Settings.authenticatorForm(kind), t.Settings.channels(kind)
		} else if c.method != store.SecondaryTOTP {
			option.PasswordPolicy = &showNewPassword(t).PasswordPolicy
		}
		if c.to != nil {
			option.Target = &Target{c.to.Masked(), s.mustVerify(t, c.branch, c.to)}
		}
		var err error
		if option.BotProtection, err = pendingGuardOf(t, &t.step().OneOf[c.branch]); err != nil {
			return nil, err
		}
		data.Options = append(data.Options, option)
	}
	return data, nil
}

func (createAuthenticatorStep) mustVerify(t *turn, branch int, to *sent.Address) bool {
	required := t.step().OneOf[branch].VerificationRequired
	return (required == nil || *required) && !isVerified(t, to)
}

func (createAuthenticatorStep) code(t *turn, e *entry) *sent.Secret {
	return authenticatorSecret(t, e, sent.Verification, t.step().OneOf[e.Branch].Authentication)
}

func (s createAuthenticatorStep) forms(t *turn) (forms []form) {
	if open := t.state.open; open != nil {
		return s.openForms(t, open)
	}
	for _, c := range s.choices(t) {
		chosen := shape.Const("authentication", c.method)
		var f form
		switch {
		case c.method == store.SecondaryTOTP:
			f = formOf(func(Input) (*entry, error) { return &entry{Open: true}, nil }, chosen)
		case AddressType(c.method) != "":
			f = s.addressForm(t, c, chosen)
		case c.method == store.PrimaryPassword, c.method == store.SecondaryPassword:
			f = newPasswordForm(t, c.method, chosen)
		default:
			return failing(errNoMethod(c.method))
		}
		forms = append(forms, f.onBranch(c.branch).guardedBy(t, &t.step().OneOf[c.branch]))
	}
	return forms
}

func (s createAuthenticatorStep) openForms(t *turn, open *entry) []form {
	switch {
	case open.Address == nil:
		confirm := func(input Input) (*entry, error) { return enrolTOTP(t, input.Text("code")) }
		return []form{formOf(confirm, shape.Text("code")).onBranch(open.Branch)}
	case open.Channel == "":
		choose := func(input Input) (*entry, error) { return s.begin(t, open.Branch, open.Address, input) }
		return []form{formOf(choose, t.Settings.channelField(open.Address.Type))}
	}
	return codeForms(t, s.code(t, open), func(Input) *entry {
		e := s.enrolled(t, open.Branch, open.Address)
		e.Verified = true
		return e
	})
}

func (s createAuthenticatorStep) addressForm(t *turn, c choice, fields ...shape.Field) form {
	kind := AddressType(c.method)
	if c.to == nil {
		fields = append(fields, shape.Text("target"))
	}
	return formOf(func(input Input) (*entry, error) {
		to := c.to
		if to == nil {
			parse := t.Settings.Identity.LoginID.Parse
			if kind == loginid.Phone { // ui.phone_input binds every new number; the lists of domains bind only login IDs.
				parse = t.Settings.Identity.LoginID.ParseNew
			}
			id, err := parse(kind, input.Text("target"))
			if err != nil {
				return nil, InvalidLoginID("invalid target", "", err)
			}
			to = sent.AddressOf(id)
		}
		if !s.mustVerify(t, c.branch, to) {
			return s.enrolled(t, c.branch, to), nil
		}
		return s.begin(t, c.branch, to, input)
	}, append(fields, shape.Optional(t.Settings.channelField(kind)))...)
}

// begin sends the code, unless the user has yet to choose a channel.
func (s createAuthenticatorStep) begin(t *turn, branch int, to *sent.Address, input Input) (*entry, error) {
	e := &entry{Branch: branch, Open: true, Address: to, Form: t.Settings.authenticatorForm(to.Type)}
	if e.Channel = cmp.Or(t.Settings.onlyChannel(to.Type), notify.Channel(input.Text("channel"))); e.Channel == "" {
		return e, nil
	}
	return e, sendOnce(t, s.code(t, e))
}

func (createAuthenticatorStep) enrolled(t *turn, branch int, to *sent.Address) *entry {
	authenticator := &store.Authenticator{Method: t.step().OneOf[branch].Authentication}
	// A first factor's code goes to any login ID, so only another address needs keeping.
	if authenticator.Method.IsSecondFactor() || (t.step().OneOf[branch].TargetStep == "" && to.In(t.subject()) == nil) {
		authenticator.Target = to.Value
	}
	return &entry{Branch: branch, Address: to, Enrolled: authenticator}
}
