package oauth

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"authflow/crypto"
	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
)

// AuthMethod is how a client proves who it is.
type AuthMethod string

// The methods.
const (
	AuthNone  AuthMethod = "none"
	AuthBasic AuthMethod = "client_secret_basic"
	AuthPost  AuthMethod = "client_secret_post"
	AuthKey   AuthMethod = "private_key_jwt"
)

// AuthMethods lists them all. None is first, since some clients take the first.
func AuthMethods() []AuthMethod { return []AuthMethod{AuthNone, AuthBasic, AuthPost, AuthKey} }

const (
	maxNameRunes = 80
	maxRedirects = 20
	// maxHostBytes is the limit of DNS. A consent keeps the host, so it bounds a user's row too.
	maxHostBytes = 253
)

// Metadata is what is taken of a client's account of itself (RFC 7591). A logo or a link would let a stranger dress up as another.
type Metadata struct {
	Name            string           `json:"client_name,omitempty"`
	RedirectURIs    []string         `json:"redirect_uris"`
	GrantTypes      []GrantType      `json:"grant_types"`
	ResponseTypes   []string         `json:"response_types"`
	AuthMethod      AuthMethod       `json:"token_endpoint_auth_method"`
	ApplicationType string           `json:"application_type,omitempty"`
	JWKS            json.RawMessage  `json:"jwks,omitempty"`
	JWKSURI         string           `json:"jwks_uri,omitempty"`
	Algorithm       crypto.Algorithm `json:"id_token_signed_response_alg,omitempty"`
	RequireDPoP     bool             `json:"dpop_bound_access_tokens,omitempty"`
}

// decodeMetadata ignores the members that it does not know.
func decodeMetadata[T any](text []byte) (*T, error) {
	var into *T
	err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\uFEFF")), &into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return nil, Refuse(InvalidMetadata, strings.TrimPrefix(wrong.Field, "Metadata.")+" has a value of the wrong type")
	}
	if err != nil || into == nil {
		return nil, Refuse(InvalidMetadata, "the metadata must be a JSON object")
	}
	return into, nil
}

// settle fills in the defaults, drops what is not offered, and refuses what is unsound.
func (m *Metadata) settle(offered ...GrantType) error {
	m.Name, m.ApplicationType = plainName(m.Name), cmp.Or(m.ApplicationType, "web")
	if len(m.GrantTypes) == 0 {
		m.GrantTypes = []GrantType{GrantCode}
	}
	m.GrantTypes = slices.DeleteFunc(union(nil, m.GrantTypes), func(grant GrantType) bool { return !slices.Contains(offered, grant) })
	redirects := slices.Contains(m.GrantTypes, GrantCode)
	switch {
	case !redirects && !slices.Contains(m.GrantTypes, GrantDevice):
		return Refuse(InvalidMetadata, "grant_types must include authorization_code")
	case redirects && len(m.ResponseTypes) > 0 && !slices.Contains(m.ResponseTypes, ResponseCode):
		return Refuse(InvalidMetadata, "response_types must include code")
	case m.ApplicationType != "web" && m.ApplicationType != "native":
		return Refuse(InvalidMetadata, "application_type must be web or native")
	case m.Algorithm != "" && m.Algorithm != crypto.RS256 && m.Algorithm != crypto.ES256:
		return Refuse(InvalidMetadata, "id_token_signed_response_alg must be RS256 or ES256")
	case redirects && len(m.RedirectURIs) == 0, len(m.RedirectURIs) > maxRedirects:
		return Refuse(InvalidRedirectURI, "redirect_uris must list 1 to 20 addresses")
	}
	if m.ResponseTypes, m.RedirectURIs = []string{}, union(nil, m.RedirectURIs); redirects {
		m.ResponseTypes = []string{ResponseCode}
	}
	for _, uri := range m.RedirectURIs {
		if problem := strangersRedirectProblem(uri); problem != "" {
			return Refuse(InvalidRedirectURI, "one of redirect_uris "+problem)
		}
	}
	return m.settleKeys()
}

func (m *Metadata) settleKeys() error {
	if string(m.JWKS) == "null" {
		m.JWKS = nil
	}
	switch {
	case !slices.Contains(AuthMethods(), m.AuthMethod):
		return Refuse(InvalidMetadata, "token_endpoint_auth_method must be none, client_secret_basic, client_secret_post or private_key_jwt")
	case m.JWKS != nil && m.JWKSURI != "":
		return Refuse(InvalidMetadata, "jwks and jwks_uri exclude each other")
	case m.AuthMethod != AuthKey:
		m.JWKS, m.JWKSURI = nil, ""
	case m.JWKS != nil:
		if _, err := crypto.ParsePublicKeySet(m.JWKS); err != nil {
			return Refuse(InvalidMetadata, "jwks must hold public signing keys, and no private one")
		}
	case !isWord(m.JWKSURI) || !guarded.IsSecureURL(m.JWKSURI):
		return Refuse(InvalidMetadata, "private_key_jwt needs jwks, or a jwks_uri with https")
	}
	return nil
}

// browserSchemes belong to no app: the browser would run or show the address itself.
var browserSchemes = []string{
	"about", "blob", "filesystem", "view-source", "jar", "ftp", "ws", "wss", "intent", "android-app", "content", "resource",
	"chrome", "chrome-extension", "moz-extension", "edge", "microsoft-edge", "googlechrome", "googlechromes", "x-safari-http", "x-safari-https",
}

// strangersRedirectProblem allows ASCII only, so that the host which the consent page shows is what it seems.
func strangersRedirectProblem(uri string) string {
	if problem := redirectProblem(uri); problem != "" {
		return problem
	}
	switch u, err := url.Parse(uri); {
	case err != nil || !isWord(uri) || u.Host != "" && !isWord(u.Host):
		return "must be printable ASCII"
	case len(u.Hostname()) > maxHostBytes || len(u.Scheme) > maxHostBytes:
		return "has a host or scheme longer than 253 characters"
	case u.User != nil:
		return "must not have a user name"
	case slices.Contains(browserSchemes, u.Scheme):
		return "has a scheme that is not safe to redirect to"
	case u.Scheme == "http" && !isLoopback(u.Hostname()):
		return "must use https, unless it is on localhost"
	}
	return ""
}

// plainName returns a name on one line, with nothing invisible and nothing that turns the text around it.
func plainName(name string) string {
	visible := strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) && !unicode.IsSpace(r) {
			return -1
		}
		return r
	}, name)
	runes := []rune(strings.Join(strings.Fields(visible), " "))
	return strings.TrimSpace(string(runes[:min(len(runes), maxNameRunes)]))
}

func (m *Metadata) client(id string, from origin) *Client {
	return &Client{
		ID: id, Name: m.Name, Type: ThirdParty, RedirectURIs: m.RedirectURIs, GrantTypes: m.GrantTypes, Algorithm: m.Algorithm,
		JWKS: validate.JSON(m.JWKS), JWKSURI: m.JWKSURI, RequireDPoP: m.RequireDPoP, PublicOnly: true, origin: from,
	}
}
