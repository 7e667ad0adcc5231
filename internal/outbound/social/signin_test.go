package social_test

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/outbound/social"
)

func TestSignIn(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		got := start(t, providerType).mustSignIn(ada)
		email := ada.Email
		if providerType == "wechat" {
			email = ""
		}
		if got.Subject != ada.Subject || got.Name != ada.Name || got.Email != email || got.EmailVerified != (email != "") {
			t.Errorf("got %+v", got)
		}
	})
}

func TestOnlyProvidersWithNoFlagAreAssumedVerified(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		noFlag := slices.Contains([]string{"facebook", "adfs", "azureadb2c"}, providerType)
		unverified := ada
		unverified.Verified = false
		if got := start(t, providerType).mustSignIn(unverified); got.EmailVerified != noFlag {
			t.Errorf("by default: %+v", got)
		}
		doubting := start(t, providerType, func(s *social.ProviderSettings) { s.Claims.Email.AssumeVerified = new(false) })
		if got := doubting.mustSignIn(ada); got.EmailVerified != (!noFlag && providerType != "wechat") {
			t.Errorf("without assume_verified: %+v", got)
		}
	})
}

func TestMissingEmail(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		nameless := providertest.Person{Subject: "7", Verified: true}
		if _, err := start(t, providerType).signIn(nameless); errors.Is(err, social.ErrEmailRequired) == (providerType == "wechat") {
			t.Errorf("by default: %v", err)
		}
		optional := start(t, providerType, func(s *social.ProviderSettings) { s.Claims.Email.Required = new(false) })
		if got := optional.mustSignIn(nameless); got.Email != "" || got.EmailVerified {
			t.Errorf("got %+v", got)
		}
	})
}

func TestRacedCodeWorksOnce(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		const racers = 6
		f := start(t, providerType)
		attempt, callback := f.approve(ada)
		var wins atomic.Int32
		var group sync.WaitGroup
		for range racers {
			group.Go(func() {
				if _, err := f.exchange(attempt, callback); err == nil {
					wins.Add(1)
				} else if refusalCode(err) == "" {
					t.Errorf("got %v, want a refusal", err)
				}
			})
		}
		group.Wait()
		if calls := f.server.Requests(providertest.Token); wins.Load() != 1 || calls != racers {
			t.Errorf("%d wins in %d calls", wins.Load(), calls)
		}
	})
}

func TestCodeIsBoundToItsAttempt(t *testing.T) {
	changes := map[string]struct {
		change    func(*social.Attempt)
		unchecked []string
	}{
		"nonce":    {func(a *social.Attempt) { a.Nonce += "x" }, []string{"facebook", "github", "linkedin", "wechat"}},
		"verifier": {func(a *social.Attempt) { a.Verifier += "x" }, []string{"facebook", "apple", "linkedin", "wechat"}},
		"redirect": {func(a *social.Attempt) { a.RedirectURI += "x" }, []string{"wechat"}},
	}
	forEachType(t, func(t *testing.T, providerType string) {
		f := start(t, providerType)
		for name, c := range changes {
			attempt, callback := f.approve(ada)
			c.change(&attempt)
			if _, err := f.exchange(attempt, callback); (err == nil) != slices.Contains(c.unchecked, providerType) {
				t.Errorf("another %s: %v", name, err)
			}
		}
	})
}

func TestCancellingIsARefusal(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		f, attempt := start(t, providerType), newAttempt()
		_, err := f.exchange(attempt, f.server.Cancel(t, f.authorizationURL(attempt)))
		if code := refusalCode(err); code != "access_denied" && !strings.HasPrefix(code, "user_cancelled_") {
			t.Errorf("got %v", err)
		}
	})
}

func TestCallbackWithoutACode(t *testing.T) {
	f := start(t, "adfs")
	_, err := f.exchange(newAttempt(), url.Values{"error": {"access_denied"}, "error_description": {"no"}, "error_uri": {"https://help.example"}})
	want := social.RefusedError{Code: "access_denied", Description: "no", URI: "https://help.example"}
	if got, ok := errors.AsType[*social.RefusedError](err); !ok || *got != want {
		t.Errorf("got %v", err)
	}
	if _, err := f.exchange(newAttempt(), nil); !errors.Is(err, social.ErrProtocol) {
		t.Errorf("got %v", err)
	}
}

func TestWrongOrMissingSecretIsARefusal(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		other := providertest.Start(t, "apple").Settings("").ClientSecret
		wrong := start(t, providerType, func(s *social.ProviderSettings) { s.ClientSecret = other })
		missing := start(t, providerType, func(s *social.ProviderSettings) { s.ClientSecret = "" })
		if !wrong.provider.HasCredentials() || missing.provider.HasCredentials() {
			t.Error("HasCredentials does not follow the secret")
		}
		for _, f := range []*fixture{wrong, missing} {
			if _, err := f.signIn(ada); refusalCode(err) == "" {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestSecretAsPeopleSaveIt(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		start(t, providerType, func(s *social.ProviderSettings) { s.ClientSecret += "\r\n" }).mustSignIn(ada)
	})
}

func TestStateComesBackThroughABrowser(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		f, attempt := start(t, providerType), newAttempt()
		f.server.SignInAs(ada)
		address := f.authorizationURL(attempt)
		if strings.Contains(address, "state=") {
			t.Errorf("%s has a state already", address)
		}
		header, page := visit(t, social.WithState(address, "abc123"))
		if f.provider.NeedsFormPost() {
			if providerType != "apple" || !strings.Contains(page, `name="state" value="abc123"`) {
				t.Errorf("got %s", page)
			}
			return
		}
		back, err := url.Parse(header.Get("Location"))
		if err != nil || back.Query().Get("state") != "abc123" {
			t.Fatalf("got %v, %v, %s", back, err, page)
		}
		if _, err := f.exchange(attempt, back.Query()); err != nil {
			t.Error(err)
		}
	})
}

func visit(t *testing.T, address string) (http.Header, string) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	if err != nil {
		t.Fatal(err)
	}
	res, err := http.DefaultTransport.RoundTrip(req)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = res.Body.Close() }()
	page, err := io.ReadAll(res.Body)
	if err != nil {
		t.Fatal(err)
	}
	return res.Header, string(page)
}
