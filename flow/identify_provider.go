package flow

import (
	"encoding/base64"
	"errors"
	"net/url"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/social"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const (
	purposeProviderVisit crypto.Purpose = "provider-visit"

	maxRedirectURIBytes = 1024
)

// providerVisit is a trip to a sign-in provider that has not come back yet.
type providerVisit struct {
	Alias        string `json:"a"`
	RedirectURI  string `json:"r"`
	ResponseMode string `json:"m,omitempty"`
}

func describe(provider *social.Provider) *ProviderInfo {
	info := &ProviderInfo{
		ProviderType: provider.Type(), OAuthProviderType: provider.Type(), Alias: provider.Alias(),
		OAuthProviderAlias: provider.Alias(), Status: "active", WeChatAppType: provider.WeChatAppType(),
	}
	if !provider.HasCredentials() {
		info.Status = "missing_credentials"
	}
	return info
}

func (e *Engine) providerName(alias string) string {
	if provider := e.Providers.Get(alias); provider != nil {
		return provider.Name()
	}
	return alias
}

// visitForm is the input that chooses a provider.
func visitForm(t *turn, alias string, fields ...shape.Field) form {
	return formOf(func(input Input) (*entry, error) {
		visit := &providerVisit{alias, input.Text("redirect_uri"), input.Text("response_mode")}
		if back, err := url.Parse(visit.RedirectURI); err != nil || !back.IsAbs() {
			return nil, fault.Validation("invalid value", shape.Format("/redirect_uri", "uri"))
		}
		return &entry{Branch: t.step().branchFor(WithProvider), Open: true, Visit: visit}, nil
	}, append(fields,
		shape.Field{Name: "redirect_uri", Type: shape.String, MaxBytes: maxRedirectURIBytes},
		shape.Optional(shape.Enum("response_mode", "query", "form_post")))...)
}

// visiting returns the provider of a visit, and the nonce and verifier that tie its answer to this state.
func visiting(t *turn, visit *providerVisit) (*social.Provider, social.Attempt, error) {
	secret := func(name string) string {
		secret := t.Keys.Derive(purposeProviderVisit, name, t.token.Seed)
		return base64.RawURLEncoding.EncodeToString(secret[:])
	}
	attempt := social.Attempt{RedirectURI: visit.RedirectURI, ResponseMode: visit.ResponseMode, Nonce: secret("nonce"), Verifier: secret("verifier")}
	provider := t.Providers.Get(visit.Alias)
	if provider == nil {
		return nil, attempt, errFlowNotFound()
	}
	return provider, attempt, nil
}

func showProvider(t *turn, visit *providerVisit) (Data, error) {
	provider, attempt, err := visiting(t, visit)
	if err != nil {
		return nil, err
	}
	data := &ProviderData{Typed: Typed{"oauth_data"}, ProviderInfo: *describe(provider)}
	data.ProviderType = ""
	data.AuthorizationURL, err = provider.AuthorizationURL(t.ctx, attempt)
	return data, errProvider(provider, err)
}

// callbackForms take the provider's answer as its whole query, or as the parameters in it.
func callbackForms(t *turn, visit *providerVisit) []form {
	whole := func(input Input) (*entry, error) {
		// What parses is enough: the provider's own parameters are well formed.
		callback, _ := url.ParseQuery(strings.TrimLeft(input.Text("query"), "?"))
		return identifyByProvider(t, visit, callback)
	}
	parts := func(input Input) (*entry, error) {
		callback := url.Values{}
		for _, name := range []string{"code", "error", "error_description", "error_uri"} {
			if value := input.Text(name); value != "" {
				callback.Set(name, value)
			}
		}
		return identifyByProvider(t, visit, callback)
	}
	return []form{formOf(whole, shape.Text("query")), formOf(parts, shape.Text("code")).asSynonym(), formOf(parts, shape.Text("error")).asSynonym()}
}

func identifyByProvider(t *turn, visit *providerVisit, callback url.Values) (*entry, error) {
	provider, attempt, err := visiting(t, visit)
	if err != nil {
		return nil, err
	}
	account, err := provider.Exchange(t.ctx, attempt, callback)
	if err != nil {
		return nil, errProvider(provider, err)
	}
	identity := identityAt(t, provider, account)
	if t.token.Type == Signup || t.token.Type == Account {
		return claimProvider(t, provider, identity, account)
	}
	user, err := holder(t, store.ByProvider, identity.Key)
	switch {
	case err != nil:
		return nil, err
	case user == nil && t.token.Type == SignupLogin:
		if err := handOver(t, WithProvider, Signup); err != nil {
			return nil, err
		}
		return claimProvider(t, provider, identity, account)
	case user == nil:
		_, namesake, err := emailHolder(t, t.Store, identity.EmailKey)
		if err != nil {
			return nil, err
		}
		t.emit(events.SignInFailed, store.ProviderLogin)
		return nil, errUserNotFound(identity, namesake)
	}
	e, err := identified(t, WithProvider, user)
	if err != nil {
		return nil, err
	}
	e.Proved = store.ProviderLogin
	if hooked(t) {
		e.Account = identity.Key
	}
	// Some providers give the address only once, so its absence is no news.
	if own := user.Identity(store.ByProvider, identity.Key); identity.Value != "" && (own.Value != identity.Value || (identity.Verified && !own.Verified)) {
		e.Moved = identity
	}
	return e, nil
}

func identityAt(t *turn, provider *social.Provider, account social.Account) *store.Identity {
	identity := &store.Identity{
		Type: store.ByProvider, Key: store.ProviderKey(provider.Alias(), account.Subject),
		Provider: provider.Alias(), ProviderType: provider.Type(),
	}
	if email, err := t.Settings.Identity.LoginID.Parse(loginid.Email, account.Email); err == nil {
		// The provider vouches for the mailbox as it spells it, and a mended spelling may be another's.
		identity.Value, identity.EmailKey, identity.Verified = email.Value, email.Key, account.EmailVerified && email.Literal == ""
	}
	return identity
}

func claimProvider(t *turn, provider *social.Provider, identity *store.Identity, account social.Account) (*entry, error) {
	e := &entry{Branch: t.step().branchFor(WithProvider), Provider: identity}
	rules := t.Settings.Linking.searchesForAccount(provider.Alias(), account)
	if err := linkOrRequireFree(t, e, rules); err != nil {
		if fault.Is(err, fault.InvariantViolated) && provider.LinkByLogin() && rules == nil && t.user == nil {
			return offerLinkByLogin(t, e, err)
		}
		return nil, err
	}
	if t.stored == nil && !e.Open {
		if err := requireDomain(t.Settings, identity); err != nil && (t.invited == nil || t.invited.Email == "") {
			return nil, err
		}
		e.User, e.Proved, e.Attributes = newUser(t), store.ProviderLogin, profileFrom(account)
	}
	return e, nil
}

// requireDomain holds a signup through a provider to the lists of domains, as if its address had been typed.
func requireDomain(s *Settings, identity *store.Identity) error {
	lists := s.Identity.LoginID
	lists.Types.Email.BlockPlusSign = false
	_, err := lists.ParseNew(loginid.Email, identity.Value)
	unproved := identity.Value == "" || (!identity.Verified && s.mustVerify(loginid.Email))
	switch {
	case unproved && len(lists.Types.Email.DomainAllowlist) > 0:
		err = &loginid.Error{Kind: loginid.KindBlocked, Type: loginid.Email, Reason: "EmailDomainAllowlist"}
	case identity.Value == "":
		return nil
	}
	return InvalidLoginID("the provider gave no verified address at a domain that may sign up", "/login_id", err)
}

// profileFrom keeps what a profile can hold of a provider's account. A bad value must not stop a signup.
func profileFrom(account social.Account) []Attribute {
	return slices.DeleteFunc([]Attribute{
		TextAttribute("/name", account.Name), TextAttribute("/given_name", account.GivenName),
		TextAttribute("/family_name", account.FamilyName), TextAttribute("/nickname", account.Nickname),
		TextAttribute("/picture", account.Picture), TextAttribute("/locale", account.Locale),
	}, func(a Attribute) bool {
		_, bad := a.fault("")
		return bad || a.empty()
	})
}

func errProvider(provider *social.Provider, err error) error {
	if refused, ok := errors.AsType[*social.RefusedError](err); ok {
		return fault.New(fault.ProviderRefused, refused.Code).With(fault.Info{ProviderError: &fault.ProviderError{
			Code: refused.Code, Description: refused.Description, URI: refused.URI, ProviderType: provider.Type(),
		}})
	}
	switch {
	case errors.Is(err, social.ErrEmailRequired):
		return fault.New(fault.EmailRequired, social.ErrEmailRequired.Error())
	case errors.Is(err, social.ErrProtocol):
		return fault.New(fault.ProviderProtocol, err.Error())
	case errors.Is(err, social.ErrUnreachable):
		return fault.New(fault.ProviderDown, social.ErrUnreachable.Error()).Because(err)
	}
	return err
}
