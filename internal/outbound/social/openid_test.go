package social_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/outbound/social"
)

func setClaims(claims providertest.Claims) func(providertest.Claims) {
	return func(c providertest.Claims) { maps.Copy(c, claims) }
}

func TestIDTokenIsRefused(t *testing.T) {
	f := start(t, "google")
	for name, claims := range map[string]providertest.Claims{
		"another issuer":    {"iss": "https://other.example"},
		"no issuer":         {"iss": nil},
		"another audience":  {"aud": "other"},
		"no audience":       {"aud": nil},
		"for another party": {"aud": []string{providertest.ClientID, "other"}, "azp": "other"},
		"expired":           {"exp": f.now().Add(-5 * time.Minute).Unix()},
		"no expiry":         {"exp": nil},
		"not yet valid":     {"nbf": f.now().Add(5 * time.Minute).Unix()},
		"no nonce":          {"nonce": nil},
		"no subject":        {"sub": ""},
		"endless subject":   {"sub": strings.Repeat("x", 256)},
		"two subjects":      {"sub": []string{"1", "2"}},
		"unreadable start":  {"nbf": "tomorrow"},
	} {
		f.server.EditIDToken(setClaims(claims))
		if _, err := f.signIn(ada); !errors.Is(err, social.ErrProtocol) {
			t.Errorf("%s: %v", name, err)
		}
	}
	f.server.EditIDToken(setClaims(providertest.Claims{"aud": []string{"other", providertest.ClientID}, "nbf": f.now().Unix() + 30}))
	f.mustSignIn(ada)
}

func TestIDTokenNeedsTheProvidersSignature(t *testing.T) {
	f, attempt := start(t, "google"), newAttempt()
	encode := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }
	payload := encode(fmt.Sprintf(`{"iss":%q,"aud":%q,"exp":9999999999,"nonce":%q,"sub":"1","email":"jo@example.com","email_verified":true}`,
		f.server.URL, providertest.ClientID, attempt.Nonce))
	for _, token := range []string{
		encode(`{"alg":"none","kid":"first"}`) + "." + payload + ".",
		encode(`{"alg":"RS256","kid":"first"}`) + "." + payload + "." + encode(strings.Repeat("x", 256)),
		"not a token",
	} {
		f.server.Answer(answer(http.StatusOK, fmt.Sprintf(`{"id_token":%q}`, token)), providertest.Token)
		if _, err := f.exchange(attempt, f.server.Approve(t, f.authorizationURL(attempt), ada)); !errors.Is(err, social.ErrProtocol) {
			t.Errorf("%s: %v", token, err)
		}
	}
}

func TestUserInfoMustNameTheSamePerson(t *testing.T) {
	f := start(t, "oidc")
	f.server.EditIDToken(setClaims(providertest.Claims{"sub": "someone-else"}))
	f.wantFailure(social.ErrProtocol)
}

func TestCallbackFromAnotherIssuerIsNotRedeemed(t *testing.T) {
	f := start(t, "oidc")
	attempt, callback := f.approve(ada)
	callback.Set("iss", "https://other.example")
	if _, err := f.exchange(attempt, callback); !errors.Is(err, social.ErrProtocol) {
		t.Errorf("got %v", err)
	}
	callback.Set("iss", f.server.URL)
	if _, err := f.exchange(attempt, callback); err != nil {
		t.Error(err)
	}
}

func TestDiscoveryDocumentIsChecked(t *testing.T) {
	f := start(t, "oidc", func(s *social.ProviderSettings) { s.Issuer += "/" })
	for _, c := range [][2]string{{"https://other.example", f.server.URL}, {f.server.URL, "javascript:alert(1)"}, {f.server.URL, ""}} {
		document := fmt.Sprintf(`{"issuer":%q,"authorization_endpoint":%q,"token_endpoint":%[3]q,"jwks_uri":%[3]q}`, c[0], c[1], f.server.URL)
		f.server.Answer(answer(http.StatusOK, document), providertest.Discovery)
		if _, err := f.provider.AuthorizationURL(t.Context(), newAttempt()); !errors.Is(err, social.ErrProtocol) {
			t.Errorf("%s: %v", document, err)
		}
	}
	f.server.Up()
	f.mustSignIn(ada)
}

func TestOverriddenEndpoints(t *testing.T) {
	all := start(t, "google", func(s *social.ProviderSettings) {
		origin := strings.TrimSuffix(s.Discovery, string(providertest.Discovery))
		s.Endpoints = social.Endpoints{Issuer: origin, Authorization: origin + "/authorize", Token: origin + "/token", JWKS: origin + "/keys"}
	})
	all.mustSignIn(ada)
	all.wantRequests(0, 1)

	one := start(t, "oidc", func(s *social.ProviderSettings) { s.Authorization = s.Issuer + "/authorize?realm=staff" })
	one.mustSignIn(ada)
	if address := one.authorizationURL(newAttempt()); !strings.Contains(address, "?realm=staff&") {
		t.Error(address)
	}
}

func (f *fixture) wantRequests(discovery, keys int) {
	f.Helper()
	if d, k := f.server.Requests(providertest.Discovery), f.server.Requests(providertest.Keys); d != discovery || k != keys {
		f.Errorf("fetched discovery %d times and keys %d times, want %d and %d", d, k, discovery, keys)
	}
}

func TestDocumentsAreFetchedLazilyAndOnceAnHour(t *testing.T) {
	f := start(t, "oidc")
	f.wantRequests(0, 0)
	for hour := 1; hour <= 2; hour++ {
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() { f.wantFailure(nil) })
		}
		group.Wait()
		f.wantRequests(hour, hour)
		f.wait(time.Hour)
	}
}

func TestUnknownKeyReloadsOnceAMinute(t *testing.T) {
	f := start(t, "oidc")
	f.mustSignIn(ada)
	f.server.RotateKey()
	f.mustSignIn(ada)
	f.server.RotateKey()
	for range 3 {
		f.wantFailure(social.ErrProtocol)
	}
	f.wantRequests(1, 2)
	f.wait(time.Minute)
	f.mustSignIn(ada)
}

func TestOldDocumentsServeForADay(t *testing.T) {
	f := start(t, "oidc")
	f.mustSignIn(ada)
	f.server.Nonsense(providertest.Discovery, providertest.Keys)
	f.wait(2 * time.Hour)
	f.mustSignIn(ada)
	f.mustSignIn(ada)
	f.wantRequests(2, 2)
	f.wait(23 * time.Hour)
	f.server.Up()
	f.server.Down(providertest.Keys)
	f.wantFailure(social.ErrUnreachable)
}
