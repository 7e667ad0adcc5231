package store

import (
	"crypto/rand"
	"encoding/binary"
	"slices"
	"time"
)

// User is everything kept about one person. It is read and written whole, so a change to
// credentials and the raising of Version can never be seen apart.
type User struct {
	ID string `json:"id"`
	// Version is the credential version. Every token that names the user carries it and dies when it moves.
	Version        int64     `json:"version"`
	CreatedAt      time.Time `json:"created_at"`
	UpdatedAt      time.Time `json:"updated_at,omitzero"`
	Disabled       bool      `json:"disabled,omitempty"`
	DisabledReason string    `json:"disabled_reason,omitempty"`
	// GraceEnd is until when the user may set up a missing second factor while signing in.
	GraceEnd       time.Time       `json:"mfa_grace_period_end_at,omitzero"`
	Profile        Profile         `json:"profile,omitzero"`
	Groups         []string        `json:"groups,omitempty"`
	Identities     []Identity      `json:"identities,omitempty"`
	Authenticators []Authenticator `json:"authenticators,omitempty"`
	// RecoveryCodes holds keyed hashes of the codes not yet used.
	RecoveryCodes   [][]byte       `json:"recovery_codes,omitempty"`
	PasswordHistory []PastPassword `json:"password_history,omitempty"`
	Consents        []Consent      `json:"consents,omitempty"`
	// Administrator opens the tenant's console. Only package account grants it.
	Administrator bool `json:"administrator,omitempty"`
}

// FirstVersion returns the credential version of a new user. It is random, so that a user who is
// deleted and made again under the same ID does not revive the tokens of the first.
func FirstVersion() int64 {
	var random [4]byte
	rand.Read(random[:])
	return 1<<32 + int64(binary.BigEndian.Uint32(random[:]))
}

// IdentityType says how a user is found.
type IdentityType string

// The identity types. ByPasskey is only ever looked up: its key is a credential ID in unpadded
// base64url, indexed from the user's authenticators.
const (
	ByEmail    IdentityType = "email"
	ByPhone    IdentityType = "phone"
	ByUsername IdentityType = "username"
	ByProvider IdentityType = "oauth"
	ByPasskey  IdentityType = "passkey"
)

// Identity is a login ID or an account at a sign-in provider. Type and Key are unique in a tenant.
type Identity struct {
	Type IdentityType `json:"type"`
	// Key is the normalised login ID, or the result of ProviderKey.
	Key string `json:"key"`
	// Value is what is shown and where messages go. For a provider it is the address it gave, if any.
	Value    string `json:"value,omitempty"`
	Verified bool   `json:"verified,omitempty"`
	// Claimed marks an address that was typed at signup and that nobody has proved. Whoever proves it takes the account.
	Claimed bool `json:"claimed,omitempty"`
	// MustVerify marks an address under which nobody signs in until it is proved.
	MustVerify bool `json:"must_verify,omitempty"`
	// Provider is the provider's alias.
	Provider     string `json:"provider,omitempty"`
	ProviderType string `json:"provider_type,omitempty"`
	// EmailKey is a provider's address, normalised like an email login ID. It is indexed but not unique.
	EmailKey string `json:"email_key,omitempty"`
}

// ProviderKey names one account at one provider. An alias holds no colon.
func ProviderKey(alias, subject string) string { return alias + ":" + subject }

// PastPassword is a hash that the user has replaced.
type PastPassword struct {
	Hash       string    `json:"hash"`
	ReplacedAt time.Time `json:"replaced_at"`
}

// Consent is what the user has allowed one client.
type Consent struct {
	ClientID  string    `json:"client_id"`
	Scopes    []string  `json:"scopes"`
	GrantedAt time.Time `json:"granted_at"`
	// Resources holds the scopes that count at one resource only.
	Resources []ResourceConsent `json:"resources,omitempty"`
	// Unverified is set for a client that registered itself, which no setting describes.
	Unverified *UnverifiedClient `json:"unverified,omitempty"`
}

// ResourceConsent is what the user has allowed a client at one resource.
type ResourceConsent struct {
	URI    string   `json:"uri"`
	Scopes []string `json:"scopes"`
}

// UnverifiedClient is what the user was shown of a client that registered itself.
type UnverifiedClient struct {
	Name string `json:"name"`
	// Destination is the host or the scheme to which the user was sent. A device has none.
	Destination string `json:"destination,omitempty"`
}

// Identity returns the user's identity with that key, or nil.
func (u *User) Identity(kind IdentityType, key string) *Identity {
	return find(u.Identities, func(i Identity) bool { return i.Type == kind && i.Key == key })
}

// FirstIdentity returns the user's primary identity of a type, or nil. It is the oldest, unless they chose another.
func (u *User) FirstIdentity(kind IdentityType) *Identity {
	return find(u.Identities, func(i Identity) bool { return i.Type == kind })
}

// Email returns the user's own address, or failing that one given by a provider.
func (u *User) Email() (address string, verified bool) {
	identity := u.FirstIdentity(ByEmail)
	if identity == nil {
		identity = find(u.Identities, func(i Identity) bool { return i.EmailKey != "" })
	}
	if identity == nil {
		return "", false
	}
	return identity.Value, identity.Verified
}

// Label returns the text by which the user knows the account.
func (u *User) Label() string {
	if identity := find(u.Identities, func(i Identity) bool { return i.Value != "" }); identity != nil {
		return identity.Value
	}
	return u.ID
}

// Authenticator returns the user's oldest authenticator of a method, or nil.
func (u *User) Authenticator(method Method) *Authenticator {
	return find(u.Authenticators, func(a Authenticator) bool { return a.Method == method })
}

// HasSecondFactor reports whether the user has enrolled any second factor.
func (u *User) HasSecondFactor() bool {
	return slices.ContainsFunc(u.Authenticators, func(a Authenticator) bool { return a.Method.IsSecondFactor() })
}

// RemoveAuthenticators drops every authenticator of the given methods.
func (u *User) RemoveAuthenticators(methods ...Method) {
	u.Authenticators = slices.DeleteFunc(u.Authenticators, func(a Authenticator) bool {
		return slices.Contains(methods, a.Method)
	})
}

func find[T any](items []T, match func(T) bool) *T {
	if i := slices.IndexFunc(items, match); i >= 0 {
		return &items[i]
	}
	return nil
}
