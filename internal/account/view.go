package account

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"strings"
	"time"

	"authflow/store"
)

// View is a user without hashes, keys or secrets. Its lists are never nil.
type View struct {
	ID             string    `json:"id"`
	CreatedAt      time.Time `json:"created_at"`
	UpdatedAt      time.Time `json:"updated_at,omitzero"`
	Disabled       bool      `json:"disabled"`
	DisabledReason string    `json:"disabled_reason,omitempty"`
	GraceEnd       time.Time `json:"mfa_grace_period_end_at,omitzero"`
	// LastSignInAt is zero if none has been recorded. ViewOf leaves it out.
	LastSignInAt time.Time `json:"last_sign_in_at,omitzero"`

	// These are the first login ID of each type.
	Email         string `json:"email,omitempty"`
	EmailVerified bool   `json:"email_verified"`
	Phone         string `json:"phone_number,omitempty"`
	PhoneVerified bool   `json:"phone_number_verified"`
	Username      string `json:"username,omitempty"`

	Profile           store.Profile              `json:"profile"`
	Custom            map[string]json.RawMessage `json:"custom_attributes"`
	Groups            []string                   `json:"groups"`
	Identities        []Identity                 `json:"identities"`
	Authenticators    []Authenticator            `json:"authenticators"`
	RecoveryCodesLeft int                        `json:"recovery_codes_left"`
	Consents          []store.Consent            `json:"consents"`
}

// Identity is a login ID or an account at a provider.
type Identity struct {
	// ID is for RemoveIdentity.
	ID       string             `json:"id"`
	Type     store.IdentityType `json:"type"`
	Value    string             `json:"value,omitempty"`
	Verified bool               `json:"verified"`
	// Provider is an alias, and Subject the user's ID there.
	Provider     string `json:"provider,omitempty"`
	ProviderType string `json:"provider_type,omitempty"`
	Subject      string `json:"subject,omitempty"`
}

// Authenticator is a password, a passkey or a second factor.
type Authenticator struct {
	ID         string       `json:"id"`
	Method     store.Method `json:"method"`
	Name       string       `json:"name,omitempty"`
	CreatedAt  time.Time    `json:"created_at,omitzero"`
	Target     string       `json:"target,omitempty"`
	MustChange bool         `json:"must_change,omitempty"`
}

// ViewOf returns what may be shown of a user.
func ViewOf(u *store.User) View {
	v := View{
		ID: u.ID, CreatedAt: u.CreatedAt, UpdatedAt: u.UpdatedAt, GraceEnd: u.GraceEnd, Disabled: u.Disabled, DisabledReason: u.DisabledReason,
		Profile: u.Profile, Custom: map[string]json.RawMessage{}, Groups: append([]string{}, u.Groups...),
		Identities: []Identity{}, Authenticators: []Authenticator{}, RecoveryCodesLeft: len(u.RecoveryCodes),
		Consents: append([]store.Consent{}, u.Consents...),
	}
	maps.Copy(v.Custom, u.Profile.Custom)
	v.Profile.Custom = nil
	v.Email, v.EmailVerified = firstLoginID(u, store.ByEmail)
	v.Phone, v.PhoneVerified = firstLoginID(u, store.ByPhone)
	v.Username, _ = firstLoginID(u, store.ByUsername)
	for _, i := range u.Identities {
		shown := Identity{ID: identityID(i), Type: i.Type, Value: i.Value, Verified: i.Verified, Provider: i.Provider, ProviderType: i.ProviderType}
		if i.Type == store.ByProvider {
			shown.Subject = strings.TrimPrefix(i.Key, store.ProviderKey(i.Provider, ""))
		}
		v.Identities = append(v.Identities, shown)
	}
	for _, a := range u.Authenticators {
		v.Authenticators = append(v.Authenticators, Authenticator{
			ID: a.ID, Method: a.Method, Name: a.Name, CreatedAt: a.CreatedAt, Target: a.Target, MustChange: a.MustChange,
		})
	}
	return v
}

func firstLoginID(u *store.User, kind store.IdentityType) (value string, verified bool) {
	if identity := u.FirstIdentity(kind); identity != nil {
		return identity.Value, identity.Verified
	}
	return "", false
}

// identityID keeps addresses out of URLs, and so out of access logs.
func identityID(identity store.Identity) string {
	sum := sha256.Sum256([]byte(string(identity.Type) + ":" + identity.Key))
	return hex.EncodeToString(sum[:10])
}
