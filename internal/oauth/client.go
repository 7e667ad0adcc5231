package oauth

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"net/url"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/internal/base/secrethash"
	"authflow/internal/base/validate"
	"authflow/store"
)

// ApplicationType says what kind of program a client is.
type ApplicationType string

// The application types.
const (
	SPA          ApplicationType = "spa"
	Native       ApplicationType = "native"
	Traditional  ApplicationType = "traditional_webapp"
	Confidential ApplicationType = "confidential"
	ThirdParty   ApplicationType = "third_party_app"
	Machine      ApplicationType = "m2m"
)

// GrantType is a way to get tokens.
type GrantType string

// The grant types.
const (
	GrantCode              GrantType = "authorization_code"
	GrantRefresh           GrantType = "refresh_token"
	GrantClientCredentials GrantType = "client_credentials"
	GrantDevice            GrantType = "urn:ietf:params:oauth:grant-type:device_code"
	// The last two are Authgear's. A client needs no entry in grant_types for them.
	GrantIDToken        GrantType = "urn:authgear:params:oauth:grant-type:id-token"
	GrantSettingsAction GrantType = "urn:authgear:params:oauth:grant-type:settings-action"
)

// The response types. With none, the user signs in and the client gets no code.
const (
	ResponseCode = "code"
	ResponseNone = "none"
)

// Client is an app that may ask for tokens. A zero field means its default.
type Client struct {
	ID                     string           `mapstructure:"client_id"`
	Name                   string           `mapstructure:"name"`
	Secret                 validate.Secret  `mapstructure:"client_secret"`
	SecretHash             secrethash.Hash  `mapstructure:"client_secret_hash"`
	Type                   ApplicationType  `mapstructure:"x_application_type"`
	RedirectURIs           []string         `mapstructure:"redirect_uris"`
	PostLogoutRedirectURIs []string         `mapstructure:"post_logout_redirect_uris"`
	GrantTypes             []GrantType      `mapstructure:"grant_types"`
	ResponseTypes          []string         `mapstructure:"response_types"`
	Algorithm              crypto.Algorithm `mapstructure:"id_token_signed_response_alg"`
	// APIScopes are the scopes, beyond the standard ones, that the client may ask for.
	APIScopes []string `mapstructure:"scopes"`
	// AllowedGroups, if set, keeps out every user who is in none of them.
	AllowedGroups []string      `mapstructure:"allowed_groups"`
	Flows         FlowAllowlist `mapstructure:"x_authentication_flow_allowlist"`
	// Audience is the aud of the client's access tokens, in place of the issuer.
	Audience    string `mapstructure:"audience"`
	CustomUIURI string `mapstructure:"x_custom_ui_uri"`
	LogoURI     string `mapstructure:"logo_uri"`
	TermsURI    string `mapstructure:"tos_uri"`
	PolicyURI   string `mapstructure:"policy_uri"`
	// JWKS or JWKSURI holds the keys with which the client signs its assertions.
	JWKS    validate.JSON `mapstructure:"jwks"`
	JWKSURI string        `mapstructure:"jwks_uri"`
	// RequireDPoP refuses the client any token that is not bound to a key.
	RequireDPoP bool   `mapstructure:"dpop_bound_access_tokens"`
	LogoutURI   string `mapstructure:"backchannel_logout_uri"`
	// LogoutNeedsSession changes nothing, since every logout token names its session.
	LogoutNeedsSession bool `mapstructure:"backchannel_logout_session_required"`
	// PublicOnly is for addresses that somebody other than the operator chose.
	PublicOnly bool `mapstructure:"-" guards:"jwks_uri backchannel_logout_uri"`

	// origin says how a client that no setting names has introduced itself.
	origin origin
	// keysOptional lets a client with keys also come as a public one.
	keysOptional bool
}

// Label is what users are shown as the client's name.
func (c *Client) Label() string { return cmp.Or(c.Name, ShortID(c.ID)) }

// Public reports whether the client has no secret and no keys, so that anyone can claim to be it.
func (c *Client) Public() bool { return !c.holdsSecret() && !c.hasKeys() }

func (c *Client) holdsSecret() bool { return c.Secret != "" || c.SecretHash != "" }

func (c *Client) hasKeys() bool { return c.JWKS != "" || c.JWKSURI != "" }

// HasSecret reports whether a secret is the client's. That of a public client is empty.
func (c *Client) HasSecret(secret string) bool {
	switch {
	case c.SecretHash != "":
		return c.SecretHash.Matches(secret)
	case c.Secret == "" && c.hasKeys():
		return false
	}
	// Digests are compared, so that the time taken does not tell the secret's length.
	return crypto.Equal(digest(secret), digest(string(c.Secret)))
}

// Allows reports whether the client may use a grant type.
func (c *Client) Allows(grant GrantType) bool {
	switch {
	case len(c.GrantTypes) > 0:
		return slices.Contains(c.GrantTypes, grant)
	case c.Type == Machine:
		return grant == GrantClientCredentials
	default:
		return grant == GrantCode || grant == GrantRefresh
	}
}

// admits reports whether a user may use the client. One that is gone admits nobody.
func (c *Client) admits(user *store.User) bool {
	return c != nil && (len(c.AllowedGroups) == 0 || slices.ContainsFunc(user.Groups, func(group string) bool { return slices.Contains(c.AllowedGroups, group) }))
}

func (c *Client) require(grant GrantType) error {
	if !c.Allows(grant) {
		return Refuse(UnauthorizedClient, "the client's grant_types do not include "+string(grant))
	}
	return nil
}

func (c *Client) allowsResponse(responseType string) bool {
	if len(c.ResponseTypes) == 0 {
		return responseType == ResponseCode
	}
	return slices.Contains(c.ResponseTypes, responseType)
}

func (c *Client) algorithm() crypto.Algorithm { return cmp.Or(c.Algorithm, crypto.RS256) }

func (c *Client) redirectsTo(uri string) bool { return c.matches(c.RedirectURIs, uri) }

// matches compares exactly, but for the port on loopback: an installed app listens wherever it can (RFC 8252).
func (c *Client) matches(entries []string, uri string) bool {
	if slices.Contains(entries, uri) {
		return true
	}
	portless, loopback := withoutLoopbackPort(uri)
	return loopback && slices.ContainsFunc(entries, func(registered string) bool {
		if c.Type == Native || c.SelfRegistered() {
			registered, _ = withoutLoopbackPort(registered)
		}
		// Some clients register the root with its slash and then leave that out.
		return registered == portless || c.SelfRegistered() && canonicalURI(registered) == canonicalURI(portless) &&
			strings.TrimSuffix(registered, "/") == strings.TrimSuffix(portless, "/")
	})
}

func isLoopback(host string) bool { return host == "127.0.0.1" || host == "::1" || host == "localhost" }

func withoutLoopbackPort(uri string) (portless string, loopback bool) {
	u, err := url.Parse(uri)
	if err != nil || u.User != nil || !isLoopback(u.Hostname()) {
		return uri, false
	}
	rest, plain := strings.CutPrefix(uri, "http://"+u.Host)
	if !plain {
		return uri, false
	}
	return "http://" + strings.TrimSuffix(u.Host, ":"+u.Port()) + rest, true
}

// digest is also PKCE's S256.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}
