package flow

import (
	"cmp"
	"slices"

	"authflow/flow/internal/sent"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// linking says that the flow has become a login, to join an identity to the user who must pass it.
type linking struct {
	UserID string `json:"u"`
	// Identity is joined when the login finishes, under link_by_login.
	Identity store.Identity `json:"idp,omitzero"`
	// Paused, under account_linking, is the signup while the login runs, and then the login.
	Paused *pausedFlow `json:"p,omitempty"`
}

func (l *linking) paused() *pausedFlow {
	if l == nil {
		return nil
	}
	return l.Paused
}

// linkMatch is another user's identity that is like the one which a signup claims.
type linkMatch struct {
	UserID string             `json:"u"`
	Type   store.IdentityType `json:"t"`
	Key    string             `json:"k"`
	// Provider is an alias, and Shown the masked address.
	Provider  string `json:"p,omitempty"`
	Shown     string `json:"s"`
	LoginFlow string `json:"f"`
}

// matchOf returns false if the login flow cannot begin with the identity.
func matchOf(t *turn, user *store.User, existing *store.Identity, loginFlow string) (linkMatch, bool) {
	address := sent.To(existing)
	if existing.Type == store.ByProvider {
		address.Type = loginid.Email
	}
	match := linkMatch{user.ID, existing.Type, existing.Key, existing.Provider, displayName(address), loginFlow}
	return match, t.Steps(Login, loginFlow)[0].branchFor(Identification(existing.Type)) >= 0 &&
		(existing.Type != store.ByProvider || t.Providers.Get(existing.Provider) != nil)
}

// linkOrRequireFree holds a signup's entry open if its rules find accounts to link it to, and otherwise refuses a duplicate.
func linkOrRequireFree(t *turn, e *entry, searches []search) error {
	claim := e.claim()
	if searches == nil || t.token.Type != Signup || t.stored != nil || isChallenge(t.token.Name) {
		return requireFree(t, claim)
	}
	if same, err := holder(t, claim.Type, claim.Key); same != nil || err != nil {
		return cmp.Or(err, requireFree(t, claim))
	}
	ownName := DefaultName
	if t.Steps(Login, t.token.Name) != nil {
		ownName = t.token.Name
	}
	var unreachable error
	for _, s := range searches {
		override := t.step().OneOf[e.Branch].overrideOf(s.Name)
		user, found, err := seek(t, s)
		if err != nil {
			return err
		}
		for _, existing := range found {
			if cmp.Or(override.Action, s.Action) != linkByLogin {
				return errDuplicate(claim, existing)
			}
			match, usable := matchOf(t, user, existing, cmp.Or(override.LoginFlow, ownName))
			if !usable {
				unreachable = errDuplicate(claim, existing)
			} else if !slices.Contains(e.Matches, match) {
				e.Matches = append(e.Matches, match)
			}
		}
	}
	if e.Open = e.Matches != nil; e.Open {
		return nil
	}
	return cmp.Or(unreachable, requireFree(t, claim))
}

// seek returns the user who has a rule's value, and the identities by which they have it.
func seek(t *turn, s search) (user *store.User, found []*store.Identity, err error) {
	id, unfit := t.Settings.Identity.LoginID.Parse(claimKinds[s.Profile.Pointer], s.value)
	switch {
	case unfit != nil: // Nobody has a value that is empty or malformed.
	case id.Type == loginid.Email:
		user, _, err = emailHolder(t, t.Store, id.Key)
	default:
		user, err = holder(t, store.IdentityType(id.Type), id.Key)
	}
	if user == nil {
		return nil, nil, err
	}
	for i := range user.Identities {
		own := &user.Identities[i]
		if (loginid.Type(own.Type) == id.Type && own.Key == id.Key) || (id.Type == loginid.Email && own.EmailKey == id.Key) {
			found = append(found, own)
		}
	}
	return user, found, nil
}

// linkByLoginTarget returns who has the address of a provider's account, if the default login can find them.
func linkByLoginTarget(t *turn, incoming *store.Identity) ([]linkMatch, error) {
	taken, err := holder(t, store.ByProvider, incoming.Key)
	if taken != nil || err != nil {
		return nil, err
	}
	user, existing, err := emailHolder(t, t.Store, incoming.EmailKey)
	if user == nil {
		return nil, err
	}
	if match, usable := matchOf(t, user, existing, DefaultName); usable {
		return []linkMatch{match}, nil
	}
	return nil, nil
}

// offerLinkByLogin holds a signup open in place of refusing it as a duplicate.
func offerLinkByLogin(t *turn, e *entry, duplicate error) (*entry, error) {
	matches, err := linkByLoginTarget(t, e.Provider)
	if matches == nil {
		return nil, cmp.Or(err, duplicate)
	}
	e.Open, e.Existing = true, &store.Identity{Type: matches[0].Type, Provider: matches[0].Provider}
	return e, nil
}

func matchesOf(t *turn, open *entry) ([]linkMatch, error) {
	if open.Existing == nil {
		return open.Matches, nil
	}
	matches, err := linkByLoginTarget(t, open.Provider)
	if err == nil && (matches == nil || matches[0].Type != open.Existing.Type) {
		return nil, errFlowNotFound()
	}
	return matches, err
}

// opening returns the branch by which the match's login begins, or nil if the settings have changed.
func (m linkMatch) opening(t *turn) *Branch {
	steps := t.Steps(Login, m.LoginFlow)
	if steps == nil || steps[0].branchFor(Identification(m.Type)) < 0 {
		return nil
	}
	return &steps[0].OneOf[steps[0].branchFor(Identification(m.Type))]
}

func showLinking(t *turn, open *entry) (Data, error) {
	matches, err := matchesOf(t, open)
	data := &IdentificationData{Typed: Typed{LinkingIdentification}}
	for _, match := range matches {
		if match.opening(t) == nil {
			return nil, errFlowNotFound()
		}
		option := IdentificationOption{
			Identification: Identification(match.Type), Action: linkByLogin, MaskedDisplayName: match.Shown, BotProtection: guardOf(t, match.opening(t)),
		}
		if provider := t.Providers.Get(match.Provider); provider != nil {
			option.ProviderInfo = describe(provider)
		}
		data.Options = append(data.Options, option)
	}
	return data, err
}

// linkingForms turn the flow into a login of an existing user.
func linkingForms(t *turn, open *entry) (forms []form) {
	matches, err := matchesOf(t, open)
	if err != nil {
		return failing(err)
	}
	for i, match := range matches {
		if match.opening(t) == nil {
			return failing(errFlowNotFound())
		}
		login := formOf(nil, indexField(i))
		if match.Type == store.ByProvider {
			login = visitForm(t, match.Provider, indexField(i))
		}
		visit := login.judge
		login.judge = func(input Input) (*entry, error) {
			user, err := beginLinking(t, open, match)
			if err != nil {
				return nil, err
			}
			if visit != nil {
				return visit(input)
			}
			e, err := identified(t, Identification(match.Type), user)
			if err == nil {
				e.Address = sent.To(user.Identity(match.Type, match.Key))
			}
			return e, err
		}
		forms = append(forms, login.guardedBy(t, match.opening(t)))
	}
	return forms
}

func beginLinking(t *turn, open *entry, match linkMatch) (*store.User, error) {
	user, err := holder(t, match.Type, match.Key)
	if user == nil || user.ID != match.UserID {
		return nil, cmp.Or[error](err, errFlowNotFound())
	}
	link := &linking{UserID: user.ID}
	if open.Existing != nil {
		link.Identity = *open.Provider
	} else {
		link.Paused = pauseSignup(t, open, user)
	}
	t.token.Linking = link
	return user, t.switchTo(Login, match.LoginFlow)
}
