package hooks

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"authflow/store"
)

// User is a user as Authgear's hooks know one.
type User struct {
	meta
	Anonymous      bool                       `json:"is_anonymous"`
	Verified       bool                       `json:"is_verified"`
	Disabled       bool                       `json:"is_disabled"`
	DisabledReason string                     `json:"disable_reason,omitempty"`
	Deactivated    bool                       `json:"is_deactivated"`
	Anonymized     bool                       `json:"is_anonymized"`
	CanReauth      bool                       `json:"can_reauthenticate"`
	Standard       standardAttributes         `json:"standard_attributes"`
	Custom         map[string]json.RawMessage `json:"custom_attributes"`
	Roles          []string                   `json:"roles"`
	Groups         []string                   `json:"groups"`
}

type meta struct {
	ID        string    `json:"id"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
}

func metaOf(id string, user *store.User) meta {
	m := meta{id, user.CreatedAt, user.UpdatedAt}
	if m.UpdatedAt.IsZero() {
		m.UpdatedAt = m.CreatedAt
	}
	return m
}

type standardAttributes struct {
	store.Profile
	Email         string `json:"email,omitempty"`
	EmailVerified *bool  `json:"email_verified,omitempty"`
	Phone         string `json:"phone_number,omitempty"`
	PhoneVerified *bool  `json:"phone_number_verified,omitempty"`
	Username      string `json:"preferred_username,omitempty"`
	UpdatedAt     int64  `json:"updated_at"`
}

// UserOf returns nil for no user.
func UserOf(user *store.User) *User {
	if user == nil {
		return nil
	}
	u := &User{
		meta: metaOf(user.ID, user), Disabled: user.Disabled, DisabledReason: user.DisabledReason, CanReauth: len(user.Authenticators) > 0,
		Verified: slices.ContainsFunc(user.Identities, func(i store.Identity) bool { return i.Verified }),
		Standard: standardAttributes{Profile: user.Profile}, Custom: map[string]json.RawMessage{}, Roles: []string{}, Groups: append([]string{}, user.Groups...),
	}
	maps.Copy(u.Custom, user.Profile.Custom)
	s := &u.Standard
	s.Custom, s.UpdatedAt = nil, u.UpdatedAt.Unix()
	if address, verified := user.Email(); address != "" {
		s.Email, s.EmailVerified = address, &verified
	}
	if phone := user.FirstIdentity(store.ByPhone); phone != nil {
		s.Phone, s.PhoneVerified = phone.Value, &phone.Verified
	}
	if name := user.FirstIdentity(store.ByUsername); name != nil {
		s.Username = name.Value
	}
	return u
}

// Identity is a login ID, an account at a provider, or a passkey.
type Identity struct {
	meta
	Type   string            `json:"type"`
	UserID string            `json:"user_id"`
	Claims map[string]string `json:"claims"`
}

// IdentityOf describes one of a user's identities, which has no ID or times of its own.
func IdentityOf(user *store.User, i *store.Identity) *Identity {
	const prefix = "https://authgear.com/claims/"
	id := uuid.NewHash(sha256.New(), uuid.Nil, []byte(user.ID+" "+string(i.Type)+" "+i.Key), 8)
	identity := &Identity{meta: metaOf(id.String(), user), Type: string(i.Type), UserID: user.ID, Claims: map[string]string{}}
	switch kind, claims := string(i.Type), identity.Claims; i.Type {
	case store.ByPasskey:
	case store.ByProvider:
		claims[prefix+"oauth/provider_type"], claims[prefix+"oauth/provider_alias"] = i.ProviderType, i.Provider
		claims[prefix+"oauth/subject_id"] = strings.TrimPrefix(i.Key, store.ProviderKey(i.Provider, ""))
		if i.Value != "" {
			claims["email"] = i.Value
		}
	default:
		identity.Type = "login_id"
		claims[prefix+"login_id/type"], claims[prefix+"login_id/key"] = kind, kind
		claims[prefix+"login_id/value"], claims[prefix+"login_id/original_value"] = i.Value, i.Value
		claims[map[store.IdentityType]string{store.ByEmail: "email", store.ByPhone: "phone_number", store.ByUsername: "preferred_username"}[i.Type]] = i.Value
	}
	return identity
}

func identitiesOf(user *store.User) []*Identity {
	identities := []*Identity{}
	for i := range user.Identities {
		identities = append(identities, IdentityOf(user, &user.Identities[i]))
	}
	return identities
}

// UserMutation replaces parts of a user, each as a whole. Addresses among the standard attributes
// are ignored, as they are identities; so are roles, which this server does not have.
type UserMutation struct {
	Standard *looseProfile               `json:"standard_attributes"`
	Custom   *map[string]json.RawMessage `json:"custom_attributes"`
	Groups   *[]string                   `json:"groups"`
	Roles    *[]string                   `json:"roles"`
}

// looseProfile takes back what a handler was sent, with the claims that are no part of a profile.
type looseProfile store.Profile

func (p *looseProfile) UnmarshalJSON(text []byte) error {
	return json.Unmarshal(text, (*store.Profile)(p))
}

// Apply writes the mutation, which may be nil, onto a user.
func (m *UserMutation) Apply(user *store.User) {
	if m == nil {
		return
	}
	if custom := user.Profile.Custom; m.Standard != nil {
		user.Profile = store.Profile(*m.Standard)
		user.Profile.Custom = custom
	}
	if m.Custom != nil {
		user.Profile.Custom = maps.Clone(*m.Custom)
		maps.DeleteFunc(user.Profile.Custom, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
	}
	if m.Groups != nil {
		user.Groups = slices.Compact(slices.Sorted(slices.Values(*m.Groups)))
	}
}

// keepEchoes gives a custom attribute that was only sent back its stored text, however the handler's encoder spelt it.
func (m *UserMutation) keepEchoes(sent map[string]json.RawMessage) {
	if m.Custom == nil {
		return
	}
	for name, value := range *m.Custom {
		if sameJSON(value, sent[name]) {
			(*m.Custom)[name] = sent[name]
		}
	}
}

// UserCheck holds what a handler has set to the limits of a user. sent is the profile that the handler was given.
type UserCheck func(set *store.User, sent *store.Profile) error

type userPayload struct {
	User       *User       `json:"user"`
	Identities []*Identity `json:"identities,omitempty"`

	subject store.User
	check   UserCheck
	sum     UserMutation
}

func (p *userPayload) take(approval *answer) error {
	mutations := approval.Mutations
	switch {
	case approval.Demands != (Demands{}), mutations != nil && (mutations.JWT != nil || mutations.IDToken != nil):
		return errors.New("this event takes only mutations.user")
	case mutations == nil || mutations.User == nil:
		return nil
	}
	own, sent := mutations.User, p.subject.Profile
	own.keepEchoes(sent.Custom)
	own.Apply(&p.subject)
	p.sum = UserMutation{Standard: cmp.Or(own.Standard, p.sum.Standard), Custom: cmp.Or(own.Custom, p.sum.Custom), Groups: cmp.Or(own.Groups, p.sum.Groups)}
	p.User = UserOf(&p.subject)
	var set store.User // What the user had before is not the handler's fault.
	own.Apply(&set)
	return p.check(&set, &sent)
}

// AskAboutUser runs PreCreate or PreUpdate for a user as they would be saved, and returns what the
// handlers change in them.
func (r *Runner) AskAboutUser(ctx context.Context, event Event, user *store.User, from Origin, check UserCheck) (*UserMutation, error) {
	p := &userPayload{User: UserOf(user), subject: *user, check: check}
	if event == PreCreate {
		p.Identities = identitiesOf(user)
	}
	return &p.sum, r.run(ctx, event, user.ID, from, p)
}
