package oauth

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
)

const maxClientIDBytes = 255

// check notes the client's faults. The key ends in a dot.
func (c *Client) check(faults *validate.Faults, key string) {
	if !isWord(c.ID) || len(c.ID) > maxClientIDBytes {
		faults.Addf(key+"client_id", "must be 1 to %d printable ASCII characters, without spaces or quotes", maxClientIDBytes)
	}
	c.checkType(faults, key)
	for _, grant := range c.GrantTypes {
		validate.OneOf(faults, key+"grant_types", grant, GrantCode, GrantRefresh, GrantClientCredentials, GrantDevice)
	}
	for _, responseType := range c.ResponseTypes {
		validate.OneOf(faults, key+"response_types", responseType, ResponseCode, ResponseNone)
	}
	validate.OneOf(faults, key+"id_token_signed_response_alg", c.algorithm(), crypto.RS256, crypto.ES256)
	for _, scope := range c.APIScopes {
		if !isWord(scope) {
			faults.Addf(key+"scopes", "%q must be one word of printable ASCII", scope)
		}
	}
	validate.Groups(faults, key+"allowed_groups", c.AllowedGroups)
	checkRedirects(faults, key+"redirect_uris", c.RedirectURIs)
	checkRedirects(faults, key+"post_logout_redirect_uris", c.PostLogoutRedirectURIs)
	c.checkKeys(faults, key)
	if u, err := url.Parse(c.LogoutURI); c.LogoutURI != "" && (err != nil || !isWeb(u) || strings.Contains(c.LogoutURI, "#")) {
		faults.Addf(key+"backchannel_logout_uri", "must be an http or https address with no fragment")
	}
	checkPage(faults, key+"x_custom_ui_uri", c.CustomUIURI)
	checkPage(faults, key+"logo_uri", c.LogoURI)
	checkPage(faults, key+"tos_uri", c.TermsURI)
	checkPage(faults, key+"policy_uri", c.PolicyURI)
}

func (c *Client) checkType(faults *validate.Faults, key string) {
	if c.Type != "" {
		validate.OneOf(faults, key+"x_application_type", c.Type, SPA, Traditional, Native, Confidential, ThirdParty, Machine)
	}
	switch {
	case c.Secret != "" && c.SecretHash != "":
		faults.Addf(key+"client_secret", "is set together with client_secret_hash; keep one")
	case c.hasKeys() && (c.Type == SPA || c.Type == Traditional || c.Type == Native):
		faults.Addf(key+"x_application_type", "a client of type %s cannot keep a private key; remove jwks and jwks_uri, or use the type confidential", c.Type)
	case !c.Public() && (c.Type == SPA || c.Type == Traditional || c.Type == Native):
		faults.Addf(key+"client_secret", "a client of type %s cannot keep a secret; remove it, or use the type confidential", c.Type)
	case c.Public() && (c.Type == Confidential || c.Type == Machine):
		faults.Addf(key+"client_secret", "is required for a client of type %s, unless it has jwks or jwks_uri", c.Type)
	case c.Public() && c.Allows(GrantClientCredentials):
		faults.Addf(key+"client_secret", "is required for the grant client_credentials, unless the client has jwks or jwks_uri")
	}
}

func (c *Client) checkKeys(faults *validate.Faults, key string) {
	switch {
	case c.JWKS != "" && c.JWKSURI != "":
		faults.Addf(key+"jwks", "is set together with jwks_uri; keep one")
	case c.JWKSURI != "" && !guarded.IsSecureURL(c.JWKSURI):
		faults.Addf(key+"jwks_uri", "%q must be an https address, or an http one on loopback", c.JWKSURI)
	case c.JWKS != "":
		if _, err := crypto.ParsePublicKeySet([]byte(c.JWKS)); err != nil {
			faults.Addf(key+"jwks", "%v", err)
		}
	}
}

func checkRedirects(faults *validate.Faults, key string, uris []string) {
	for i, uri := range uris {
		if problem := redirectProblem(uri); problem != "" {
			faults.Addf(fmt.Sprintf("%s[%d]", key, i), "%q %s", uri, problem)
		}
	}
}

func redirectProblem(uri string) string {
	u, err := url.Parse(uri)
	switch {
	case err != nil || u.Scheme == "" || u.Opaque != "" || strings.Contains(uri, " "),
		(u.Scheme == "http" || u.Scheme == "https") && !isWeb(u):
		return "must be an absolute address, such as https://app.example.com/callback"
	case slices.Contains([]string{"javascript", "data", "vbscript", "file"}, u.Scheme):
		return "has a scheme that is not safe to redirect to"
	case strings.Contains(uri, "#"):
		return "must not have a fragment"
	case strings.Contains(uri, "*"):
		return "is matched exactly, so it cannot hold a wildcard"
	}
	return ""
}

func checkPage(faults *validate.Faults, key, uri string) {
	if u, err := url.Parse(uri); uri != "" && (err != nil || !isWeb(u)) {
		faults.Addf(key, "%q must be an http or https address", uri)
	}
}

// isWord reports whether text is a scope-token of RFC 6749.
func isWord(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\\' })
}
