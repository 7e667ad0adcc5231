package social_test

import (
	"errors"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"authflow/internal/base/validate"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/outbound/social"
)

func TestAppleTellsTheNameOnceAndUnsigned(t *testing.T) {
	f := start(t, "apple")
	attempt, callback := f.approve(ada)
	callback.Set("user", strings.Replace(callback.Get("user"), ada.Email, "other@example.com", 1))
	if got, err := f.exchange(attempt, callback); err != nil || got.FamilyName != "Lovelace" || got.Email != ada.Email {
		t.Errorf("first: %+v, %v", got, err)
	}
	f.server.EditIDToken(func(c providertest.Claims) { c["iss"] = "https://account.apple.com" })
	if got := f.mustSignIn(ada); got.Name != "" {
		t.Errorf("second: %+v", got)
	}
}

func TestAppleKeyWithOtherLineEnds(t *testing.T) {
	for _, lineEnd := range []string{`\n`, "\r\n"} {
		start(t, "apple", func(s *social.ProviderSettings) {
			s.ClientSecret = validate.Secret(strings.ReplaceAll(string(s.ClientSecret), "\n", lineEnd))
		}).mustSignIn(ada)
	}
}

func TestEntraIDAcrossTenants(t *testing.T) {
	const tenant = "9188040d-6c67-4c5b-b112-36a304b66dad"
	f := start(t, "azureadv2")
	f.server.ServeManyTenants(tenant)
	if got := f.mustSignIn(ada); got.Subject != tenant+"/"+ada.Subject {
		t.Errorf("got %+v", got)
	}
	f.server.EditIDToken(func(c providertest.Claims) { c["tid"] = "00000000-0000-0000-0000-000000000001" })
	f.wantFailure(social.ErrProtocol)
	f.server.EditIDToken(nil)
	f.server.ServeManyTenants("{tenantid}")
	f.wantFailure(social.ErrProtocol)
}

func TestWhereTheAddressAndItsFlagComeFrom(t *testing.T) {
	for name, c := range map[string]struct {
		providerType string
		claims       providertest.Claims
		verified     bool
	}{
		"B2C custom policy":        {"azureadb2c", providertest.Claims{"signInNames.emailAddress": "jo@example.com"}, true},
		"B2C with a flag":          {"azureadb2c", providertest.Claims{"emails": "jo@example.com", "email_verified": false}, false},
		"AD FS email before upn":   {"adfs", providertest.Claims{"email": "jo@example.com", "upn": "jo@corp.example"}, true},
		"Entra ID has its own":     {"azureadv2", providertest.Claims{"email": "jo@example.com", "email_verified": true}, false},
		"Entra ID with a boolean":  {"azureadv2", providertest.Claims{"email": "jo@example.com", "xms_edov": true}, true},
		"OpenID with no flag":      {"oidc", providertest.Claims{"email": "jo@example.com"}, false},
		"OpenID with an odd flag":  {"oidc", providertest.Claims{"email": "jo@example.com", "email_verified": "maybe"}, false},
		"Apple with a boolean one": {"apple", providertest.Claims{"email": "jo@example.com", "email_verified": true}, true},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, c.providerType)
			f.server.EditIDToken(setClaims(c.claims))
			if got := f.mustSignIn(providertest.Person{Subject: "1"}); got.Email != "jo@example.com" || got.EmailVerified != c.verified {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestProfileDetails(t *testing.T) {
	for providerType, want := range map[string][3]string{
		"facebook": {"", "https://pictures.example/facebook.png", ""},
		"github":   {"octo", "https://pictures.example/github.png", ""},
		"wechat":   {ada.Name, "https://pictures.example/wechat.png", "zh-CN"},
		"linkedin": {"", "", "en-US"},
	} {
		if got := start(t, providerType).mustSignIn(ada); [3]string{got.Nickname, got.Picture, got.Locale} != want {
			t.Errorf("%s: %+v", providerType, got)
		}
	}
}

func TestFacebookTakesPKCEWithTheOpenIDScope(t *testing.T) {
	f := start(t, "facebook", func(s *social.ProviderSettings) { s.Scopes = []string{"openid email"} })
	f.mustSignIn(ada)
	if address := f.authorizationURL(newAttempt()); !strings.Contains(address, "code_challenge=") {
		t.Error(address)
	}
}

func TestGitHubWithoutTheEmailList(t *testing.T) {
	f := start(t, "github", func(s *social.ProviderSettings) { s.Emails = "" })
	f.server.Answer(http.NotFound, providertest.Emails)
	f.server.Answer(answer(http.StatusOK, `{"id": 5, "email": "public@example.com"}`), providertest.UserInfo)
	if got := f.mustSignIn(ada); got.Email != "public@example.com" || got.EmailVerified || f.server.Requests(providertest.Emails) != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestWeChatMobileHasNoURL(t *testing.T) {
	f := start(t, "wechat", func(s *social.ProviderSettings) { s.AppType = "mobile" })
	if address := f.authorizationURL(newAttempt()); address != "" || f.provider.WeChatAppType() != "mobile" {
		t.Errorf("got %q for %q", address, f.provider.WeChatAppType())
	}
	if got := f.mustSignIn(ada); got.Subject != ada.Subject || got.Name != ada.Name {
		t.Errorf("got %+v", got)
	}
}

func TestWeChatNeverFallsBackToOpenID(t *testing.T) {
	for sandbox, want := range map[bool]string{true: "per-app-1", false: ""} {
		f := start(t, "wechat", func(s *social.ProviderSettings) { s.IsSandboxAccount = sandbox })
		f.server.Answer(answer(http.StatusOK, `{"access_token": "t", "openid": "per-app-1"}`))
		if got, err := f.signIn(ada); got.Subject != want || errors.Is(err, social.ErrProtocol) == sandbox {
			t.Errorf("sandbox %v: %+v, %v", sandbox, got, err)
		}
	}
}

func TestWeChatSilentScopeAsksForNoProfile(t *testing.T) {
	f := start(t, "wechat", func(s *social.ProviderSettings) { s.Scopes = []string{"snsapi_base"} })
	if got := f.mustSignIn(ada); got.Subject != ada.Subject || f.server.Requests(providertest.UserInfo) != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestResponseModeAndScopes(t *testing.T) {
	attempt := newAttempt()
	attempt.ResponseMode = "form_post"
	for providerType, want := range map[string][2]string{"google": {"form_post", "openid email"}, "github": {"", "email"}} {
		f := start(t, providerType, func(s *social.ProviderSettings) { s.Scopes = []string{"email"} })
		u, err := url.Parse(f.authorizationURL(attempt))
		if err != nil || [2]string{u.Query().Get("response_mode"), u.Query().Get("scope")} != want {
			t.Errorf("got %v, %v", u, err)
		}
	}
}

func TestAnyStateSurvivesAndKeepsTheFragmentLast(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		state := rapid.String().Draw(t, "state")
		u, err := url.Parse(social.WithState("https://idp.example/qr?appid=1#wechat_redirect", state))
		if err != nil || u.Query().Get("state") != state || u.Query().Get("appid") != "1" || u.Fragment != "wechat_redirect" {
			t.Fatalf("got %v, %v", u, err)
		}
	})
}
