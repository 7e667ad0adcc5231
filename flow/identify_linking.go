package flow

import (
	"authflow/flow/internal/sent"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// linking is a provider's account that joins an existing user, once a login has proved that user.
type linking struct {
	UserID   string         `json:"u"`
	Identity store.Identity `json:"idp"`
}

// linkTarget returns the user who has the address of a provider's account, and the identity by
// which the default login flow can find them. The user is nil if there is no such pair.
func linkTarget(t *turn, incoming *store.Identity) (*store.User, *store.Identity, error) {
	taken, err := holder(t, store.ByProvider, incoming.Key)
	if taken != nil || err != nil {
		return nil, nil, err
	}
	user, existing, err := emailHolder(t, t.Store, incoming.EmailKey)
	if user == nil || t.Steps(Login, DefaultName)[0].branchFor(Identification(existing.Type)) < 0 ||
		(existing.Type == store.ByProvider && t.Providers.Get(existing.Provider) == nil) {
		return nil, nil, err
	}
	return user, existing, nil
}

// offerLinking holds a signup open in place of refusing it as a duplicate.
func offerLinking(t *turn, e *entry, duplicate error) (*entry, error) {
	user, existing, err := linkTarget(t, e.Provider)
	if err != nil {
		return nil, err
	}
	if user == nil {
		return nil, duplicate
	}
	e.Open, e.Existing = true, &store.Identity{Type: existing.Type, Provider: existing.Provider}
	return e, nil
}

func showLinking(t *turn, open *entry) Data {
	option := IdentificationOption{
		Identification: Identification(open.Existing.Type), Action: "login_and_link",
		MaskedDisplayName: loginid.Mask(loginid.Email, open.Provider.Value),
	}
	if provider := t.Providers.Get(open.Existing.Provider); provider != nil {
		option.ProviderInfo = describe(provider)
	}
	return &IdentificationData{Typed{LinkingIdentification}, []IdentificationOption{option}}
}

// linkingForms turn the flow into a login of the existing user.
func linkingForms(t *turn, open *entry) []form {
	login := formOf(nil, indexField(0))
	if open.Existing.Type == store.ByProvider {
		login = visitForm(t, open.Existing.Provider, indexField(0))
	}
	visit := login.judge
	login.judge = func(input Input) (*entry, error) {
		user, existing, err := linkTarget(t, open.Provider)
		if err != nil {
			return nil, err
		}
		if user == nil || existing.Type != open.Existing.Type {
			return nil, errFlowNotFound()
		}
		t.token.Linking = &linking{user.ID, *open.Provider}
		if err := t.switchTo(Login, DefaultName); err != nil {
			return nil, err
		}
		if visit != nil {
			return visit(input)
		}
		e, err := identified(t, WithEmail, user)
		if err == nil {
			e.Address = sent.To(existing)
		}
		return e, err
	}
	return []form{login}
}
