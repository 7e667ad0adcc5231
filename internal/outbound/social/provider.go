package social

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"authflow/crypto"
)

// Provider is one configured provider. It is safe for concurrent use.
type Provider struct {
	kind     kind
	settings ProviderSettings
	scopes   []string
	now      func() time.Time

	discovered *cache[metadata]
	keys       *cache[*crypto.KeySet]
	// acceptedAuth is the clientAuth that worked last.
	acceptedAuth atomic.Int32
}

func newProvider(k kind, s ProviderSettings, now func() time.Time) *Provider {
	return &Provider{
		kind: k, settings: s, scopes: scopesOf(k, &s), now: now,
		discovered: newCache[metadata](now), keys: newCache[*crypto.KeySet](now),
	}
}

func scopesOf(k kind, s *ProviderSettings) []string {
	scopes := strings.Fields(strings.Join(s.Scopes, " "))
	if len(scopes) == 0 {
		return k.scopes
	}
	// Without this scope there would be no ID token.
	if slices.Contains(k.scopes, "openid") && !slices.Contains(scopes, "openid") {
		return slices.Insert(scopes, 0, "openid")
	}
	return scopes
}

// Alias names the provider in flows, in the callback route and in its identities' keys.
func (p *Provider) Alias() string { return p.settings.EffectiveAlias() }

// Type is one of Types.
func (p *Provider) Type() string { return p.kind.name }

// Name is what people see on the button.
func (p *Provider) Name() string { return cmp.Or(p.settings.Name, p.kind.brand, p.Alias()) }

// WeChatAppType is web or mobile for WeChat, and empty for any other provider.
func (p *Provider) WeChatAppType() string {
	if p.Type() != typeWeChat {
		return ""
	}
	return cmp.Or(p.settings.AppType, weChatWeb)
}

// LinkByLogin reports whether a person whose address is already a user's may link by signing in as that user.
func (p *Provider) LinkByLogin() bool { return p.settings.LinkByLogin }

// HasCredentials reports whether the client secret is set.
func (p *Provider) HasCredentials() bool { return p.settings.secret() != "" }

// NeedsFormPost reports whether the callback is a cross-site POST, whatever the Attempt asks for.
func (p *Provider) NeedsFormPost() bool {
	return p.Type() == typeApple && (p.hasScope("name") || p.hasScope("email"))
}

func (p *Provider) hasScope(scope string) bool { return slices.Contains(p.scopes, scope) }

func (p *Provider) usesPKCE() bool {
	return p.kind.pkce == always || p.kind.pkce == withOpenIDScope && p.hasScope("openid")
}

func (p *Provider) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, cmp.Or(p.settings.Timeout, defaultTimeout))
}

// AuthorizationURL is where to send the person. It has no state parameter: see WithState.
// It is empty for a WeChat mobile app, which gets its code from WeChat's SDK.
func (p *Provider) AuthorizationURL(ctx context.Context, attempt Attempt) (string, error) {
	ctx, cancel := p.withTimeout(ctx)
	defer cancel()
	meta, err := p.metadata(ctx)
	if err != nil {
		return "", err
	}
	if p.Type() == typeWeChat {
		return p.weChatURL(meta.Authorization, attempt), nil
	}
	config := oauth2.Config{
		ClientID: p.settings.ClientID, RedirectURL: attempt.RedirectURI, Scopes: p.scopes,
		Endpoint: oauth2.Endpoint{AuthURL: meta.Authorization},
	}
	address := config.AuthCodeURL("", p.authorizationOptions(attempt)...)
	if p.Type() == typeApple {
		// Apple documents %20 between scopes, and no other spelling of a space.
		address = strings.ReplaceAll(address, "+", "%20")
	}
	return address, nil
}

func (p *Provider) authorizationOptions(attempt Attempt) []oauth2.AuthCodeOption {
	var options []oauth2.AuthCodeOption
	if p.kind.nonce {
		options = append(options, oauth2.SetAuthURLParam("nonce", attempt.Nonce))
	}
	if p.usesPKCE() {
		options = append(options, oauth2.S256ChallengeOption(attempt.Verifier))
	}
	mode := attempt.ResponseMode
	if p.NeedsFormPost() {
		mode = "form_post"
	}
	if p.kind.formPost && mode != "" {
		options = append(options, oauth2.SetAuthURLParam("response_mode", mode))
	}
	return options
}

// WithState adds the state parameter to an authorization URL. WeChat's fragment stays last.
func WithState(authorizationURL, state string) string {
	address, fragment, hasFragment := strings.Cut(authorizationURL, "#")
	address = withQuery(address, url.Values{"state": {state}})
	if hasFragment {
		return address + "#" + fragment
	}
	return address
}

// Exchange redeems the callback's code and returns whose it is. An error is a *RefusedError,
// or wraps ErrUnreachable, ErrProtocol or ErrEmailRequired.
func (p *Provider) Exchange(ctx context.Context, attempt Attempt, callback url.Values) (Account, error) {
	ctx, cancel := p.withTimeout(ctx)
	defer cancel()
	x := &exchange{Provider: p, attempt: attempt, callback: callback, code: callback.Get("code")}
	if err := x.checkCallback(); err != nil {
		return Account{}, err
	}
	var err error
	if x.meta, err = p.metadata(ctx); err != nil {
		return Account{}, err
	}
	person, err := p.kind.identify(ctx, x)
	if err != nil {
		return Account{}, err
	}
	return p.account(person)
}
