package social_test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/outbound/social"
)

func answer(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// endpointsOf lists what a first exchange cannot do without.
func endpointsOf(providerType string) []providertest.Endpoint {
	switch providerType {
	case "github":
		return []providertest.Endpoint{providertest.Token, providertest.UserInfo, providertest.Emails}
	case "wechat":
		return []providertest.Endpoint{providertest.Token}
	case "facebook":
		return []providertest.Endpoint{providertest.Token, providertest.UserInfo}
	case "oidc":
		return []providertest.Endpoint{providertest.Token, providertest.Keys, providertest.UserInfo}
	}
	return []providertest.Endpoint{providertest.Token, providertest.Keys}
}

func TestBrokenEndpointGivesAClearErrorAndRecovers(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		f := start(t, providerType)
		for _, endpoint := range endpointsOf(providerType) {
			f.server.Down(endpoint)
			f.wantFailure(social.ErrUnreachable)
			for _, status := range []int{http.StatusServiceUnavailable, http.StatusTooManyRequests} {
				f.server.Answer(answer(status, `{"error":"busy"}`), endpoint)
				f.wantFailure(social.ErrUnreachable)
			}
			f.server.Nonsense(endpoint)
			f.wantFailure(social.ErrProtocol)
			for _, body := range []string{"", "{}", "[1]", `"text"`, strings.Repeat(" ", 600<<10) + "{}"} {
				f.server.Answer(answer(http.StatusOK, body), endpoint)
				f.wantFailure(social.ErrProtocol)
			}
			f.server.Up()
		}
		f.mustSignIn(ada)
	})
}

func TestSlowProviderIsGivenUpOn(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		f := start(t, providerType, func(s *social.ProviderSettings) { s.Timeout = 50 * time.Millisecond })
		f.server.Slow()
		_, err := f.exchange(newAttempt(), map[string][]string{"code": {"SOME-LONG-CODE"}})
		if !errors.Is(err, social.ErrUnreachable) || !strings.Contains(err.Error(), "in time") {
			t.Errorf("got %v", err)
		}
	})
}

func TestSlowDiscoveryBoundsTheAuthorizationURL(t *testing.T) {
	f := start(t, "adfs", func(s *social.ProviderSettings) { s.Timeout = 50 * time.Millisecond })
	f.server.Slow()
	if _, err := f.provider.AuthorizationURL(t.Context(), newAttempt()); !errors.Is(err, social.ErrUnreachable) {
		t.Errorf("got %v", err)
	}
}

func TestSecretDoesNotFollowARedirect(t *testing.T) {
	f, elsewhere := start(t, "github"), providertest.Start(t, "github")
	f.server.Answer(http.RedirectHandler(elsewhere.At(providertest.Token), http.StatusTemporaryRedirect).ServeHTTP, providertest.Token)
	f.wantFailure(social.ErrProtocol)
	if elsewhere.Requests(providertest.Token) != 0 {
		t.Error("the redirect was followed")
	}
}

func TestRefusalThatRepeatsTheRequestHidesItsSecrets(t *testing.T) {
	for _, providerType := range []string{"google", "wechat"} {
		f := start(t, providerType)
		f.server.Answer(func(w http.ResponseWriter, r *http.Request) {
			sent := r.Form.Encode()
			_, _ = io.WriteString(w, `{"error":"bad","error_description":"`+sent+`","errcode":1,"errmsg":"`+sent+`"}`)
		}, providertest.Token)
		if _, err := f.signIn(ada); refusalCode(err) == "" || !strings.Contains(err.Error(), "secret=[hidden]") {
			t.Errorf("got %v", err)
		}
	}
}
