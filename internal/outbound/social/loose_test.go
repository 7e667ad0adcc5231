package social_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/outbound/social"
)

func (f *fixture) wantCause(parts ...string) {
	f.Helper()
	_, err := f.signIn(ada)
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			f.Errorf("got %v, want an error with %q", err, part)
		}
	}
}

func TestTheClientsMethodIsFoundAndRemembered(t *testing.T) {
	for way, tries := range map[providertest.ClientAuth]int{providertest.Post: 1, providertest.Basic: 2, providertest.RawBasic: 3} {
		f := start(t, "oidc")
		f.server.RegisterClientFor(way)
		f.mustSignIn(ada)
		f.mustSignIn(ada)
		if n := f.server.Requests(providertest.Token); n != tries+1 {
			t.Errorf("way %d: %d token requests", way, n)
		}
	}
}

func TestTheClientsMethodCanBeSet(t *testing.T) {
	f := start(t, "oidc", func(s *social.ProviderSettings) { s.AuthMethod = "client_secret_basic" })
	f.server.RegisterClientFor(providertest.Basic)
	if f.mustSignIn(ada); f.server.Requests(providertest.Token) != 1 {
		t.Error("another method was tried")
	}
	f.server.RegisterClientFor(providertest.Post)
	f.wantCause("invalid_client")

	settings := f.server.Settings("idp")
	if settings.AuthMethod = "basic"; len(faultsOf(settings)) != 1 {
		t.Error("an unknown method passes the check")
	}
}

func TestSignedUserInfo(t *testing.T) {
	f := start(t, "oidc")
	f.server.SignUserInfo(setClaims(nil))
	if got := f.mustSignIn(ada); got.Email != ada.Email || !got.EmailVerified {
		t.Errorf("got %+v", got)
	}
	for _, claims := range []providertest.Claims{{"aud": "other"}, {"iss": "https://other.example"}, {"sub": "other"}} {
		f.server.SignUserInfo(setClaims(claims))
		f.wantFailure(social.ErrProtocol)
	}
	f.server.Answer(answer(http.StatusOK, token(`{"alg":"RS256"}`, `{"sub":"`+ada.Subject+`","email":"jo@example.com"}`)), providertest.UserInfo)
	f.wantCause("userinfo answer is not signed")
}

func TestASoundIDTokenOutlivesAnOptionalCall(t *testing.T) {
	optional := false
	withAddress, without := start(t, "oidc"), start(t, "oidc", func(s *social.ProviderSettings) { s.Claims.Email.Required = &optional })
	withAddress.server.EditIDToken(setClaims(providertest.Claims{"email": ada.Email}))
	for _, f := range []*fixture{withAddress, without, start(t, "wechat")} {
		for _, broken := range []http.HandlerFunc{
			answer(http.StatusInternalServerError, ""), answer(http.StatusForbidden, "{}"), answer(http.StatusOK, "<html>"),
			answer(http.StatusOK, `{"email":"other@example.com","email_verified":true}`),
		} {
			f.server.Answer(broken, providertest.UserInfo)
			if got := f.mustSignIn(ada); got.Subject != ada.Subject || got.EmailVerified || (got.Email == ada.Email) != (f == withAddress) {
				t.Errorf("got %+v", got)
			}
		}
	}
}

func TestClaimsInAnyShape(t *testing.T) {
	f := start(t, "google")
	f.server.EditIDToken(setClaims(providertest.Claims{
		"sub": 9007199254740993, "exp": fmt.Sprint(f.now().Unix() + 60), "nbf": 1.5,
		"email": []string{ada.Email}, "email_verified": []string{"true"},
		"name": []string{"Ada\x00L", "Countess"}, "given_name": providertest.Claims{"en": "Ada"}, "family_name": false, "nickname": 1815,
		"picture": providertest.Claims{"data": providertest.Claims{"url": "https://pictures.example/a"}}, "locale": []string{"en_GB"},
		"emails": []providertest.Claims{{"value": "x"}}, "tid": 7, "oid": []int{1}, "upn": []string{"a", "b"},
	}))
	want := social.Account{
		Subject: ada.Subject, Email: ada.Email, EmailVerified: true, Name: "Ada L", Nickname: "1815",
		Picture: "https://pictures.example/a", Locale: "en-GB",
	}
	if got := f.mustSignIn(ada); got != want {
		t.Errorf("got %+v", got)
	}
}

func TestLooseDocuments(t *testing.T) {
	f := start(t, "google")
	document := fmt.Sprintf("\ufeff"+`{"issuer":%q,"authorization_endpoint":%q,"token_endpoint":%q,"jwks_uri":%q,
		"userinfo_endpoint":"/relative","token_endpoint_auth_methods_supported":"client_secret_post"}`,
		f.server.URL, f.server.At(providertest.Authorize), f.server.At(providertest.Token), f.server.At("/moved"))
	f.server.Answer(answer(http.StatusOK, document), providertest.Discovery)
	f.server.Answer(http.RedirectHandler(string(providertest.Keys), http.StatusMovedPermanently).ServeHTTP, "/moved")
	f.mustSignIn(ada)

	f = start(t, "github")
	f.server.Answer(answer(http.StatusOK, "error=bad_verification_code"), providertest.Token)
	f.wantCause("bad_verification_code")
	f.server.Answer(answer(http.StatusOK, "access_token=t&token_type=bearer"), providertest.Token)
	f.server.Answer(answer(http.StatusOK, `{"id": "5", "email": "public@example.com"}`), providertest.UserInfo)
	f.server.Answer(http.NotFound, providertest.Emails)
	if got := f.mustSignIn(ada); got.Subject != "5" {
		t.Errorf("got %+v", got)
	}
}

func token(parts ...string) string {
	for i, part := range parts {
		parts[i] = base64.RawURLEncoding.EncodeToString([]byte(part))
	}
	return strings.Join(parts, ".") + ".c2lnbmF0dXJl"
}

func TestAnUnverifiableIDTokenNamesItsFormAndTheCure(t *testing.T) {
	f := start(t, "oidc")
	f.server.Answer(answer(http.StatusOK, "{}"), providertest.Keys)
	for header, cause := range map[string]string{
		`{"alg":"HS256"}`: "HS256", `{"alg":"HS512"}`: "HS512", `{"alg":"none"}`: "not signed", `{"alg":"RSA-OAEP","enc":"A256GCM"}`: "encrypted",
	} {
		f.server.Answer(answer(http.StatusOK, `{"id_token":"`+token(header, "{}")+`"}`), providertest.Token)
		f.wantCause(cause, "RS256")
	}
}

func TestAppleGetsItsScopesWithPercent20(t *testing.T) {
	f := start(t, "apple")
	if address := f.authorizationURL(newAttempt()); !strings.Contains(address, "scope=name%20email") || !strings.Contains(address, "a%2Bb") {
		t.Error(address)
	}
}

func TestWeChatRefusalsNameTheirCause(t *testing.T) {
	f := start(t, "wechat", func(s *social.ProviderSettings) { s.Scopes = []string{"snsapi_base"} })
	f.server.Answer(answer(http.StatusOK, `{"access_token":"t","openid":"o","unionid":"u","is_snapshotuser":1}`), providertest.Token)
	f.wantCause("is_snapshotuser")
	f.server.Answer(answer(http.StatusOK, `{"access_token":"t","openid":"o","is_snapshotuser":0}`), providertest.Token)
	f.wantCause("snsapi_base", "snsapi_userinfo")
}

func TestGitHubsPrimaryAddressOnALaterPage(t *testing.T) {
	f := start(t, "github")
	for _, others := range []int{40, 99, 250} {
		f.server.AddEmails(others)
		if got := f.mustSignIn(ada); got.Email != ada.Email || !got.EmailVerified {
			t.Errorf("after %d others: %+v", others, got)
		}
	}
}

func TestPublicOnlyKeepsAProviderOffLoopback(t *testing.T) {
	f := start(t, "oidc", func(s *social.ProviderSettings) { s.PublicOnly = true })
	_, err := f.provider.AuthorizationURL(t.Context(), newAttempt())
	if !errors.Is(err, social.ErrUnreachable) || !strings.Contains(err.Error(), "private") || f.server.Requests(providertest.Discovery) != 0 {
		t.Errorf("got %v", err)
	}
}
