package social

import (
	"context"
	"net/url"
	"slices"
)

// The types that shared code has to tell apart.
const (
	typeApple  = "apple"
	typeWeChat = "wechat"
	typeOpenID = "oidc"
)

// kind is what sets one brand of provider apart.
type kind struct {
	name, brand string
	scopes      []string
	// endpoints gives the brand's addresses, or only where to discover them.
	endpoints func(*ProviderSettings) Endpoints
	// check notes faults in the settings that only this kind has.
	check func(*ProviderSettings, checker)
	// identify redeems the code and learns whose it is.
	identify func(context.Context, *exchange) (claims, error)

	// openID kinds give an ID token.
	openID bool
	// otherIssuers names what an ID token may say in place of the issuer.
	otherIssuers func(issuer string) []string
	nonce        bool
	pkce         pkceSupport
	// formPost kinds know the parameter response_mode.
	formPost bool
	// noVerifiedFlag kinds never say whether an address is verified; noEmail kinds never give one.
	noVerifiedFlag, noEmail bool
}

// pkceSupport says when a kind takes a code challenge.
type pkceSupport int

const (
	never pkceSupport = iota
	always
	withOpenIDScope
)

func kinds() []kind {
	return []kind{google(), facebook(), github(), linkedIn(), entraID(), azureB2C(), adfs(), apple(), weChat(), anyOpenID()}
}

func kindOf(name string) (kind, bool) {
	all := kinds()
	i := slices.IndexFunc(all, func(k kind) bool { return k.name == name })
	if i < 0 {
		return kind{}, false
	}
	return all[i], true
}

// Types lists the values that a provider's type can take.
func Types() []string {
	var names []string
	for _, k := range kinds() {
		names = append(names, k.name)
	}
	return names
}

// anyOpenID is a provider that keeps to the standard. Other kinds start from it.
func anyOpenID() kind {
	return kind{
		name: typeOpenID, scopes: []string{"openid", "profile", "email"},
		endpoints: fixed(Endpoints{}), check: requireDiscovery, identify: identifyByOpenID,
		openID: true, nonce: true, pkce: always, formPost: true,
	}
}

func google() kind {
	k := anyOpenID()
	k.name, k.brand, k.check = "google", "Google", nil
	k.endpoints = fixed(Endpoints{
		Issuer:        "https://accounts.google.com",
		Authorization: "https://accounts.google.com/o/oauth2/v2/auth",
		Token:         "https://oauth2.googleapis.com/token",
		UserInfo:      "https://openidconnect.googleapis.com/v1/userinfo",
		JWKS:          "https://www.googleapis.com/oauth2/v3/certs",
	})
	k.otherIssuers = withoutScheme
	return k
}

// linkedIn echoes no nonce, and refuses a code verifier unless it has enabled PKCE for the app.
func linkedIn() kind {
	return kind{
		name: "linkedin", brand: "LinkedIn", scopes: []string{"openid", "profile", "email"},
		openID: true, pkce: never, identify: identifyByOpenID,
		endpoints: fixed(Endpoints{
			Issuer:        "https://www.linkedin.com/oauth",
			Authorization: "https://www.linkedin.com/oauth/v2/authorization",
			Token:         "https://www.linkedin.com/oauth/v2/accessToken",
			UserInfo:      "https://api.linkedin.com/v2/userinfo",
			JWKS:          "https://www.linkedin.com/oauth/openid/jwks",
		}),
	}
}

func fixed(e Endpoints) func(*ProviderSettings) Endpoints {
	return func(*ProviderSettings) Endpoints { return e }
}

func requireDiscovery(s *ProviderSettings, c checker) {
	if s.discoveryURL() == "" {
		c.fault("issuer", "is required, unless discovery_document_endpoint is set")
	}
}

func withoutScheme(issuer string) []string {
	u, err := url.Parse(issuer)
	if err != nil {
		return nil
	}
	return []string{u.Host + u.Path}
}
