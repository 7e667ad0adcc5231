package flow

import (
	"cmp"
	"slices"

	"authflow/flow/internal/passkey"
	"authflow/flow/internal/sent"
	"authflow/internal/access/policy"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// authenticateStep asks the user for one proof.
type authenticateStep struct{}

// choice is one proof that the user could give.
type choice struct {
	branch int
	method store.Method
	// to is where the code goes, for a method that sends one.
	to *sent.Address
}

func (authenticateStep) demand(s *Settings, step *Step) policy.Step { return s.demandOneOf(step) }

func (s authenticateStep) enter(t *turn) (*entry, error) {
	step := t.step()
	if step.StepUp && (t.token.level() == 0 || session.Level(t.methods()) >= t.token.level()) {
		return skipped(), nil
	}
	switch offered := len(s.choices(t)) > 0; {
	case offered && takesDeviceToken(t) && onKnownDevice(t) && !t.any(func(e *entry) bool { return e.Proved == store.DeviceToken }):
		branch := slices.IndexFunc(step.OneOf, func(b Branch) bool { return b.Authentication == store.DeviceToken })
		return &entry{Branch: branch, Proved: store.DeviceToken}, nil
	case offered:
		return nil, nil
	case (step.EnrollmentAllowed || enrolsByGrace(t)) && !t.stored.HasSecondFactor():
		return &entry{Skipped: true, Enrol: true}, nil
	case step.Optional:
		return skipped(), nil
	}
	return nil, errNoAuthenticator()
}

func (authenticateStep) choices(t *turn) (choices []choice) {
	step, given := t.step(), t.proofs()
	for i, branch := range step.OneOf {
		var target *loginid.ID
		if branch.TargetStep != "" {
			target = new(t.named(branch.TargetStep).Address.LoginID())
		}
		offers, plain := policy.Offers(t.stored, branch.Authentication, target, given), policy.Proof{Method: branch.Authentication}
		// A stranger is not told who has a password, and a prehashed one is no reason to skip a step.
		asked := (!step.Optional && !step.EnrollmentAllowed) || (!step.StepUp && t.stored.Authenticator(store.PrehashedPassword) != nil)
		if plain.Method == store.PrimaryPassword && t.token.Type == Login && asked && !slices.Contains(given, plain) {
			offers = []policy.Proof{plain}
		}
		for _, offer := range offers {
			c := choice{branch: i, method: offer.Method}
			if offer.To.Type != "" {
				c.to = sent.AddressOf(offer.To)
			}
			if !step.StepUp || raises(t.standing(), offer) {
				choices = append(choices, c)
			}
		}
	}
	return choices
}

func (s authenticateStep) show(t *turn) (Data, error) {
	remembers := takesDeviceToken(t)
	if open := t.state.open; open != nil {
		data, err := showCode(t, s.code(t, open))
		data.OffersDeviceToken = remembers
		return data, err
	}
	data := &AuthenticationData{Typed{"authentication_data"}, []AuthenticationOption{}, remembers, remembers, nil}
	for _, identity := range t.stored.Identities {
		if identity.Type == store.ByProvider && !slices.Contains(data.Providers, identity.Provider) {
			data.Providers = append(data.Providers, identity.Provider)
		}
	}
	for _, c := range s.choices(t) {
		option := AuthenticationOption{Authentication: c.method}
		option.Lacking = c.method == store.PrimaryPassword && t.stored.Authenticator(c.method) == nil
		if c.to != nil {
			option.Form, option.MaskedDisplayName = t.Settings.authenticatorForm(c.to.Type), c.to.Masked()
			option.Channels = t.Settings.channels(c.to.Type)
			named := t.at(Identify).Address
			option.Named = named != nil && *named == *c.to
		}
		if c.method == store.PrimaryPasskey {
			option.RequestOptions = t.party.Request(challenge(t), t.stored)
		}
		var err error
		if option.BotProtection, err = pendingGuardOf(t, &t.step().OneOf[c.branch]); err != nil {
			return nil, err
		}
		data.Options = append(data.Options, option)
	}
	return data, nil
}

func (authenticateStep) code(t *turn, e *entry) *sent.Secret {
	method, use := t.step().OneOf[e.Branch].Authentication, sent.FirstFactor
	if method.IsSecondFactor() {
		use = sent.SecondFactor
	}
	return authenticatorSecret(t, e, use, method)
}

func (s authenticateStep) forms(t *turn) (forms []form) {
	remember := shape.Field{Name: "request_device_token", Type: shape.Boolean, Optional: true}
	if !takesDeviceToken(t) {
		remember.Values = []string{"false"}
	}
	if open := t.state.open; open != nil {
		d := s.code(t, open)
		return codeForms(t, d, func(input Input) *entry {
			return rememberIfAsked(&entry{Branch: open.Branch, Proved: d.Method, Address: open.Address, Verified: true}, input)
		}, remember)
	}
	for index, c := range s.choices(t) {
		chosen, branch := shape.Const("authentication", c.method), &t.step().OneOf[c.branch]
		if c.to != nil {
			forms = append(forms, s.sendForm(t, c, chosen, indexField(index)).guardedBy(t, branch))
			continue
		}
		field, prove := s.proof(t, c.method)
		judge := func(input Input) (*entry, error) {
			e, err := prove(input)
			if err != nil {
				return nil, err
			}
			return rememberIfAsked(e, input), nil
		}
		forms = append(forms, formOf(judge, chosen, field, remember).onBranch(c.branch).guardedBy(t, branch))
		if c.method == store.PrimaryPasskey {
			forms = append(forms, formOf(judge, shape.Optional(chosen), field).onBranch(c.branch).guardedBy(t, branch).asSynonym())
		}
	}
	return forms
}

// rememberIfAsked takes only a second factor's word for a device, since that is what the token will skip.
func rememberIfAsked(e *entry, input Input) *entry {
	e.RememberDevice = input.Flag("request_device_token") && (e.Proved.IsSecondFactor() || e.Proved == store.RecoveryCode)
	return e
}

// proof returns the field that holds a method's proof, and its judge.
func (authenticateStep) proof(t *turn, method store.Method) (shape.Field, func(Input) (*entry, error)) {
	switch method {
	case store.SecondaryTOTP:
		return shape.Text("code"), func(input Input) (*entry, error) { return proveTOTP(t, input.Text("code")) }
	case store.RecoveryCode:
		return shape.Text("recovery_code"), func(input Input) (*entry, error) { return proveRecoveryCode(t, input.Text("recovery_code")) }
	case store.PrimaryPasskey:
		return credentialField(passkey.AssertionField), func(input Input) (*entry, error) {
			assertion, err := passkey.ParseAssertion(input[passkey.AssertionField])
			if err != nil {
				return nil, err
			}
			return provePasskey(t, assertion)
		}
	case store.PrimaryPassword, store.SecondaryPassword:
		return passwordField("password"), func(input Input) (*entry, error) { return provePassword(t, method, input.Text("password")) }
	default:
		return shape.Text("code"), func(Input) (*entry, error) { return nil, errNoMethod(method) }
	}
}

func (s authenticateStep) sendForm(t *turn, c choice, fields ...shape.Field) form {
	channel, only := t.Settings.channelField(c.to.Type), t.Settings.onlyChannel(c.to.Type)
	channel.Optional = only != ""
	return formOf(func(input Input) (*entry, error) {
		e := &entry{
			Branch: c.branch, Open: true, Address: c.to,
			Channel: cmp.Or(only, notify.Channel(input.Text("channel"))), Form: t.Settings.authenticatorForm(c.to.Type),
		}
		return e, sendOnce(t, s.code(t, e))
	}, append(fields, channel)...)
}

func (authenticateStep) check(c checker, at string, step *Step, _ known) {
	if step.EnrollmentAllowed && step.enrolment()[0].OneOf == nil {
		c.faults.Addf(at+".enrollment_allowed", "only a second factor can be enrolled, and this step offers none")
	}
}
