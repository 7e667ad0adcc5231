package flowapi_test

import (
	"net/url"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

type J = servertest.J

const (
	jo    = "jo@example.com"
	sam   = "sam@example.com"
	phone = "+85298765432"

	password = servertest.Password
)

// Pieces of configuration, to be added together.
const (
	unverified   = "verification: {claims: {email: {enabled: false}, phone_number: {enabled: false}}}\n"
	unlimited    = "rate_limits: {disabled: true}\n"
	everyLoginID = "identity: {login_id: {keys: [{type: email}, {type: phone}, {type: username}]}}\n"
	withCodes    = "authentication: {primary_authenticators: [oob_otp_email, oob_otp_sms, password]}\n"
	withLinks    = "authentication: {primary_authenticators: [oob_otp_email]}\nauthenticator: {oob_otp: {email: {email_otp_mode: login_link}}}\n"
	withTOTP     = "authentication: {secondary_authentication_mode: required}\n"
	withPasskeys = "authentication: {identities: [login_id, passkey], primary_authenticators: [password, passkey]}\n"
	resetByCode  = "ui: {forgot_password: {email: [{channel: email, otp_form: code}]}}\n"
)

func start(t *testing.T, yaml string, options ...servertest.Option) *servertest.Server {
	t.Helper()
	t.Parallel()
	return servertest.Start(t, yaml, options...)
}

// otherThan returns a code that is surely wrong.
func otherThan(code string) string {
	if code == "000000" {
		return "000001"
	}
	return "000000"
}

func approve(c *servertest.Client, link string) *servertest.Response {
	return c.PostForm(link, url.Values{"x_oob_otp_code": {servertest.CodeIn(link)}})
}

// outcomes counts answers by their action, or else by their reason.
func outcomes(states []*servertest.State) map[string]int {
	counts := map[string]int{}
	for _, state := range states {
		counts[state.Action()+state.Reason()]++
	}
	return counts
}

func expectOneWinner(t *testing.T, action string, states []*servertest.State) {
	t.Helper()
	if counts := outcomes(states); counts[action] != 1 {
		t.Errorf("want one %s, got %v", action, counts)
	}
	for _, state := range states {
		if state.Action() != action && (state.Status < 400 || state.Status > 499) {
			t.Errorf("a loser got %d %s", state.Status, state.Body)
		}
	}
}

func stored(t *testing.T, s *servertest.Server, email string) *store.User {
	t.Helper()
	user, err := s.Tenant("default").Store.UserByIdentity(t.Context(), store.ByEmail, email)
	if err != nil {
		t.Fatalf("%s: %v", email, err)
	}
	return user
}

func change(t *testing.T, s *servertest.Server, email string, edit func(*store.User)) {
	t.Helper()
	_, err := s.Tenant("default").Store.UpdateUser(t.Context(), stored(t, s, email).ID, func(user *store.User) error {
		edit(user)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func expectContains(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("want %q in %q", part, text)
	}
}

func expectCount(t *testing.T, what string, got, want int) {
	t.Helper()
	if got != want {
		t.Errorf("got %d %s, want %d", got, what, want)
	}
}
