package social

import (
	"cmp"
	"context"
	"net/url"
	"strings"

	"authflow/internal/outbound/guarded"
)

const wellKnownPath = "/.well-known/openid-configuration"

// Endpoints are a provider's addresses. In the settings, each replaces the built-in or discovered one.
type Endpoints struct {
	Discovery     string `mapstructure:"discovery_document_endpoint" json:"-"`
	Issuer        string `mapstructure:"issuer" json:"issuer"`
	Authorization string `mapstructure:"authorization_endpoint" json:"authorization_endpoint"`
	Token         string `mapstructure:"token_endpoint" json:"token_endpoint"`
	UserInfo      string `mapstructure:"userinfo_endpoint" json:"userinfo_endpoint"`
	JWKS          string `mapstructure:"jwks_uri" json:"jwks_uri"`
	// Emails is GitHub's list of a person's addresses.
	Emails string `mapstructure:"emails_endpoint" json:"-"`
}

type namedURL struct{ key, url string }

func (e Endpoints) named() []namedURL {
	return []namedURL{
		{"discovery_document_endpoint", e.Discovery}, {"issuer", e.Issuer},
		{"authorization_endpoint", e.Authorization}, {"token_endpoint", e.Token},
		{"userinfo_endpoint", e.UserInfo}, {"jwks_uri", e.JWKS}, {"emails_endpoint", e.Emails},
	}
}

// or fills e's gaps from fallback.
func (e Endpoints) or(fallback Endpoints) Endpoints {
	return Endpoints{
		Discovery:     cmp.Or(e.Discovery, fallback.Discovery),
		Issuer:        cmp.Or(e.Issuer, fallback.Issuer),
		Authorization: cmp.Or(e.Authorization, fallback.Authorization),
		Token:         cmp.Or(e.Token, fallback.Token),
		UserInfo:      cmp.Or(e.UserInfo, fallback.UserInfo),
		JWKS:          cmp.Or(e.JWKS, fallback.JWKS),
		Emails:        cmp.Or(e.Emails, fallback.Emails),
	}
}

// suffice reports whether an OpenID sign-in needs no other address.
func (e Endpoints) suffice() bool {
	return e.Issuer != "" && e.Authorization != "" && e.Token != "" && e.JWKS != ""
}

func (e Endpoints) discoveryURL() string {
	if e.Discovery != "" || e.Issuer == "" {
		return e.Discovery
	}
	return strings.TrimSuffix(e.Issuer, "/") + wellKnownPath
}

// metadata is a discovery document, or its equal from built-in addresses.
type metadata struct {
	Endpoints
	AuthMethods stringList `json:"token_endpoint_auth_methods_supported"`
}

// metadata finds the provider's addresses: the operator's first, then discovered or built-in ones.
func (p *Provider) metadata(ctx context.Context) (metadata, error) {
	own, builtIn := p.settings.Endpoints, p.kind.endpoints(&p.settings)
	if own.Discovery == "" && own.suffice() {
		return metadata{Endpoints: own}, nil
	}
	address := cmp.Or(own.discoveryURL(), builtIn.Discovery)
	if !p.kind.openID || address == "" {
		return metadata{Endpoints: own.or(builtIn)}, nil
	}
	return p.discovered.get(ctx, func() (metadata, error) { return p.discover(ctx, address, own) })
}

func (p *Provider) discover(ctx context.Context, address string, own Endpoints) (metadata, error) {
	var found metadata
	if err := p.getDocument(ctx, "discovery document", address, &found); err != nil {
		return metadata{}, err
	}
	// People leave out or add the last slash; tokens are held to the provider's own spelling.
	if own.Issuer != "" && strings.TrimSuffix(own.Issuer, "/") != strings.TrimSuffix(found.Issuer, "/") {
		return metadata{}, protocolError("the discovery document names the issuer %q, not %q", clip(found.Issuer), own.Issuer)
	}
	own.Issuer = ""
	if !guarded.IsSecureURL(found.UserInfo) {
		found.UserInfo = "" // A sign-in can do without it.
	}
	found.Endpoints = own.or(found.Endpoints)
	if !found.suffice() {
		return metadata{}, protocolError("the discovery document lacks issuer, authorization_endpoint, token_endpoint or jwks_uri")
	}
	for _, e := range found.named() {
		if e.url != "" && !guarded.IsSecureURL(e.url) {
			return metadata{}, protocolError("the discovery document's %s is not an https URL", e.key)
		}
	}
	return found, nil
}

// withQuery adds parameters after those that the address already has.
func withQuery(address string, query url.Values) string {
	if strings.Contains(address, "?") {
		return address + "&" + query.Encode()
	}
	return address + "?" + query.Encode()
}
