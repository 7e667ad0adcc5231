package oauth

import (
	"slices"
	"strings"
	"time"

	"authflow/store"
)

// ClaimStyle says what decides a client's claims.
type ClaimStyle string

// The styles.
const (
	ClaimsByScope ClaimStyle = "by_scope"
	// ClaimsAsAuthgear tells the operator's own clients everything at userinfo, whatever their scope.
	ClaimsAsAuthgear ClaimStyle = "authgear"
)

const (
	everyClaim Scope = ScopeProfile + " " + ScopeEmail + " " + ScopePhone + " " + ScopeAddress

	// briefIDToken is the life of a front end's ID token under ClaimsAsAuthgear.
	briefIDToken = 5 * time.Minute
)

// standingClaims are what Authgear's SDKs read in an ID token and at userinfo. Nobody is anonymous or has a role.
type standingClaims struct {
	Anonymous         *bool    `json:"https://authgear.com/claims/user/is_anonymous,omitempty"`
	Verified          *bool    `json:"https://authgear.com/claims/user/is_verified,omitempty"`
	CanReauthenticate *bool    `json:"https://authgear.com/claims/user/can_reauthenticate,omitempty"`
	Roles             []string `json:"https://authgear.com/claims/user/roles,omitzero"`
}

// credentialClaims are what full access adds at userinfo.
type credentialClaims struct {
	RecoveryCodes  *bool                `json:"https://authgear.com/claims/user/recovery_code_enabled,omitempty"`
	Authenticators []authenticatorClaim `json:"https://authgear.com/claims/user/authenticators,omitzero"`
	Identities     []identityClaim      `json:"https://authgear.com/claims/user/identities,omitzero"`
}

type datesClaim struct {
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
}

type authenticatorClaim struct {
	Type string `json:"type"`
	Kind string `json:"kind"`
	datesClaim
}

type identityClaim struct {
	Type          string             `json:"type"`
	LoginIDKey    store.IdentityType `json:"login_id_key,omitempty"`
	LoginIDType   store.IdentityType `json:"login_id_type,omitempty"`
	ProviderType  string             `json:"oauth_provider_type,omitempty"`
	ProviderAlias string             `json:"oauth_provider_alias,omitempty"`
	datesClaim
}

func (o *Server) standingOf(user *store.User, client *Client, scope Scope) standingClaims {
	if o.Settings.Claims != ClaimsAsAuthgear && !client.hasFullAccess(scope) {
		return standingClaims{}
	}
	verified := slices.ContainsFunc(user.Identities, func(i store.Identity) bool { return i.Verified && i.Type != store.ByUsername })
	return standingClaims{Anonymous: new(false), Verified: &verified, CanReauthenticate: new(len(o.authenticatorsOf(user)) > 0), Roles: []string{}}
}

func (o *Server) credentialsOf(user *store.User) credentialClaims {
	claims := credentialClaims{RecoveryCodes: new(len(user.RecoveryCodes) > 0), Authenticators: o.authenticatorsOf(user), Identities: []identityClaim{}}
	for _, identity := range user.Identities {
		claim := identityClaim{Type: "login_id", LoginIDKey: identity.Type, LoginIDType: identity.Type}
		if identity.Type == store.ByProvider {
			claim = identityClaim{Type: "oauth", ProviderType: identity.ProviderType, ProviderAlias: identity.Provider}
		}
		claim.datesClaim = datesOf(user, time.Time{})
		claims.Identities = append(claims.Identities, claim)
	}
	for _, held := range user.Authenticators {
		if held.Method == store.PrimaryPasskey {
			claims.Identities = append(claims.Identities, identityClaim{Type: "passkey", datesClaim: datesOf(user, held.CreatedAt)})
		}
	}
	return claims
}

// authenticatorsOf includes the codes that can go to a login ID, of which nothing is stored.
func (o *Server) authenticatorsOf(user *store.User) []authenticatorClaim {
	claims := []authenticatorClaim{}
	add := func(method store.Method, since time.Time) {
		if method == store.PrehashedPassword {
			method = store.PrimaryPassword
		}
		kind, name, _ := strings.Cut(string(method), "_")
		claims = append(claims, authenticatorClaim{Type: name, Kind: kind, datesClaim: datesOf(user, since)})
	}
	for _, held := range user.Authenticators {
		add(held.Method, held.CreatedAt)
	}
	codes := map[store.IdentityType]store.Method{store.ByEmail: store.PrimaryEmailCode, store.ByPhone: store.PrimarySMSCode}
	for _, identity := range user.Identities {
		if slices.Contains(o.FirstFactors, codes[identity.Type]) {
			add(codes[identity.Type], time.Time{})
		}
	}
	return claims
}

// datesOf dates by its user whatever has no date of its own.
func datesOf(user *store.User, since time.Time) datesClaim {
	if since.IsZero() {
		since = user.CreatedAt
	}
	return datesClaim{since, since}
}
