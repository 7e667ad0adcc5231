package social_test

import (
	"errors"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"authflow/crypto"
	"authflow/internal/base/validate"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/outbound/social"
)

var ada = providertest.Person{Subject: "9007199254740993", Email: "ada@example.com", Verified: true, Name: "Ada Lovelace"}

// fixture is a provider, configured against a local server with which it shares a clock.
type fixture struct {
	*testing.T
	server   *providertest.Provider
	provider *social.Provider
	elapsed  atomic.Int64
}

func start(t *testing.T, providerType string, edits ...func(*social.ProviderSettings)) *fixture {
	t.Helper()
	f := &fixture{T: t, server: providertest.Start(t, providerType)}
	f.server.SetClock(f.now)
	s := f.server.Settings("idp")
	for _, edit := range edits {
		edit(&s)
	}
	if faults := faultsOf(s); len(faults) > 0 {
		t.Fatal(faults.Err())
	}
	f.provider = social.New(social.Settings{Providers: []social.ProviderSettings{s}}, f.now).Get("idp")
	return f
}

func faultsOf(providers ...social.ProviderSettings) validate.Faults {
	var faults validate.Faults
	(&social.Settings{Providers: providers}).Check(&faults)
	return faults
}

func forEachType(t *testing.T, test func(t *testing.T, providerType string)) {
	for _, providerType := range social.Types() {
		t.Run(providerType, func(t *testing.T) {
			t.Parallel()
			test(t, providerType)
		})
	}
}

func (f *fixture) now() time.Time { return time.Unix(1_800_000_000, f.elapsed.Load()) }

func (f *fixture) wait(d time.Duration) { f.elapsed.Add(int64(d)) }

func newAttempt() social.Attempt {
	return social.Attempt{RedirectURI: "https://app.example/back?to=a+b", Nonce: crypto.RandomText(26), Verifier: crypto.RandomText(52)}
}

func (f *fixture) authorizationURL(attempt social.Attempt) string {
	f.Helper()
	address, err := f.provider.AuthorizationURL(f.Context(), attempt)
	if err != nil {
		f.Fatal(err)
	}
	return address
}

func (f *fixture) approve(person providertest.Person) (social.Attempt, url.Values) {
	f.Helper()
	attempt := newAttempt()
	return attempt, f.server.Approve(f.T, f.authorizationURL(attempt), person)
}

// exchange also holds every error to the rule that it shows no secret.
func (f *fixture) exchange(attempt social.Attempt, callback url.Values) (social.Account, error) {
	f.Helper()
	account, err := f.provider.Exchange(f.Context(), attempt, callback)
	if err == nil {
		return account, nil
	}
	if account != (social.Account{}) {
		f.Errorf("got %+v beside the error %v", account, err)
	}
	secrets := []string{
		providertest.ClientSecret, url.QueryEscape(providertest.ClientSecret),
		callback.Get("code"), attempt.Verifier, "access-", "eyJ",
	}
	for _, secret := range secrets {
		if secret != "" && strings.Contains(err.Error(), secret) {
			f.Errorf("the error shows %q: %v", secret, err)
		}
	}
	return account, err
}

func (f *fixture) signIn(person providertest.Person) (social.Account, error) {
	f.Helper()
	return f.exchange(f.approve(person))
}

func (f *fixture) mustSignIn(person providertest.Person) social.Account {
	f.Helper()
	account, err := f.signIn(person)
	if err != nil {
		f.Fatal(err)
	}
	return account
}

func (f *fixture) wantFailure(want error) {
	f.Helper()
	if _, err := f.signIn(ada); !errors.Is(err, want) {
		f.Errorf("got %v, want %v", err, want)
	}
}

func refusalCode(err error) string {
	if refused, ok := errors.AsType[*social.RefusedError](err); ok {
		return refused.Code
	}
	return ""
}
