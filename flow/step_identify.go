package flow

import (
	"cmp"
	"errors"

	"authflow/flow/internal/passkey"
	"authflow/internal/access/policy"
	"authflow/internal/outbound/events"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// identifyStep finds the flow's user, or gives a new one an identity. Login IDs, providers and
// linking each have a file of their own.
type identifyStep struct{}

func (identifyStep) demand(s *Settings, step *Step) policy.Step { return s.demandOneOf(step) }

func (identifyStep) enter(t *turn) (*entry, error) {
	if branch := t.step().branchFor(WithIDToken); branch >= 0 && t.session != nil {
		return &entry{Branch: branch, User: refTo(t.stored)}, nil
	}
	if isLinkedSignup(t) {
		return heldIdentity(t.stored, t.step()), nil
	}
	return nil, nil
}

func (identifyStep) show(t *turn) (Data, error) {
	switch open := t.state.open; {
	case open != nil && open.Visit != nil:
		return showProvider(t, open.Visit)
	case open != nil:
		return showLinking(t, open)
	}
	data := &IdentificationData{Typed: Typed{PlainIdentification}, Options: make([]IdentificationOption, 0, len(t.step().OneOf))}
	if t.token.Type == Recovery {
		data.Type = RecoveryIdentification
	}
	for i := range t.step().OneOf {
		branch := &t.step().OneOf[i]
		option := IdentificationOption{Identification: branch.Identification, BotProtection: guardOf(t, branch)}
		switch branch.Identification {
		case WithProvider:
			for _, provider := range t.Providers.All() {
				option.ProviderInfo = describe(provider)
				data.Options = append(data.Options, option)
			}
			continue
		case WithPasskey:
			option.RequestOptions = t.party.Request(challenge(t), nil)
		default:
		}
		data.Options = append(data.Options, option)
	}
	return data, nil
}

func (identifyStep) forms(t *turn) (forms []form) {
	switch open := t.state.open; {
	case open != nil && open.Visit != nil:
		return callbackForms(t, open.Visit)
	case open != nil:
		return linkingForms(t, open)
	}
	for i := range t.step().OneOf {
		branch, first := &t.step().OneOf[i], len(forms)
		way := branch.Identification
		chosen := shape.Const("identification", way)
		switch way {
		case WithProvider:
			for _, provider := range t.Providers.All() {
				forms = append(forms, visitForm(t, provider.Alias(), chosen, shape.Const("alias", provider.Alias())))
			}
		case WithPasskey:
			forms = append(forms, formOf(t.with(identifyByPasskey), chosen, credentialField(passkey.AssertionField)),
				formOf(t.with(identifyByPasskey), shape.Optional(chosen), credentialField(passkey.AssertionField)).asSynonym())
		case WithIDToken:
			forms = append(forms, formOf(t.with(identifyByIDToken), chosen, shape.Text("id_token")))
		default:
			judge := func(input Input) (*entry, error) { return identifyByLoginID(t, way, input.Text("login_id")) }
			forms = append(forms, formOf(judge, chosen, shape.Text("login_id")))
		}
		for j := first; j < len(forms); j++ {
			forms[j] = forms[j].guardedBy(t, branch)
		}
	}
	return forms
}

// handOver moves a signup_login flow on to the flow that a branch names. Other flows stay as they are.
func handOver(t *turn, way Identification, to Type) error {
	if t.token.Type != SignupLogin {
		return nil
	}
	if err := t.switchTo(to, t.step().OneOf[t.step().branchFor(way)].leadsTo(to)); err != nil {
		return err
	}
	// A hook may want a check of this flow that it did not want of the one before.
	return passGuard(t, &t.step().OneOf[t.step().branchFor(way)])
}

// leadsTo returns the name of the signup or login flow that a branch of signup_login goes on in.
func (b *Branch) leadsTo(flowType Type) string {
	if flowType == Signup {
		return cmp.Or(b.SignupFlow, DefaultName)
	}
	return cmp.Or(b.LoginFlow, DefaultName)
}

// identified returns the entry of a step that has found an existing user.
func identified(t *turn, way Identification, user *store.User) (*entry, error) {
	if err := handOver(t, way, Login); err != nil {
		return nil, err
	}
	// The user may have been found by another branch than the one that was chosen.
	branch := t.step().branchFor(way)
	if err := passGuard(t, &t.step().OneOf[branch]); err != nil {
		return nil, err
	}
	ref, err := t.meet(user)
	return &entry{Branch: branch, User: ref}, err
}

// holder returns the user who has an identity, or nil.
func holder(t *turn, kind store.IdentityType, key string) (*store.User, error) {
	if t.found.user != nil && t.found.kind == kind && t.found.key == key {
		return t.found.user, nil
	}
	return orNobody(t.Store.UserByIdentity(t.ctx, kind, key))
}

func orNobody(user *store.User, err error) (*store.User, error) {
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return user, err
}

func identifyByPasskey(t *turn, input Input) (*entry, error) {
	assertion, err := passkey.ParseAssertion(input[passkey.AssertionField])
	if err != nil {
		return nil, err
	}
	user, err := holder(t, store.ByPasskey, assertion.ID)
	if err != nil {
		return nil, err
	}
	if user == nil {
		t.emit(events.SignInFailed, store.PrimaryPasskey)
		return nil, errUserNotFound(&store.Identity{Type: store.ByPasskey}, nil)
	}
	e, err := identified(t, WithPasskey, user)
	if err != nil {
		return nil, err
	}
	e.Proved = store.PrimaryPasskey
	_, err = provePasskey(t, assertion)
	return e, err
}

func identifyByIDToken(t *turn, input Input) (*entry, error) {
	named, err := t.OAuth.FromIDToken(t.ctx, input.Text("id_token"))
	var user *store.User
	if err == nil {
		user, err = t.Sessions.Check(t.ctx, named)
	}
	if errors.Is(err, session.ErrEnded) {
		return nil, fault.New(fault.Invalid, "invalid ID token")
	}
	if err != nil {
		return nil, err
	}
	if t.caller.Browser != nil {
		visit, err := t.caller.Browser.VisitIfAny()
		if err != nil {
			return nil, err
		}
		if visit.Session != nil && visit.Session.ID == named.ID {
			named = visit.Session
		}
	}
	e, err := identified(t, WithIDToken, user)
	if err == nil {
		e.Session = named
	}
	return e, err
}
