package cli_test

import (
	"slices"
	"testing"
	"time"

	"authflow/crypto"
	"authflow/internal/dev/testkit/servertest"
)

// isPublished reports whether an app that fetches the keys now can verify a JWT.
func isPublished(t *testing.T, s *servertest.Server, token string) bool {
	t.Helper()
	keys, err := crypto.ParseKeySet([]byte(s.Client(t).Get("/oauth2/jwks").Body))
	if err != nil {
		t.Fatal(err)
	}
	_, err = keys.Verify(token)
	return err == nil
}

func TestRotationKeepsEverythingAndPublishesOldKeysUntilTheirTokensExpire(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, withAppAndTOTP+"rate_limits: {guesses_per_hour: {password: 3}}")
	before := acquire(t, s, "jo@example.com")
	s.SignUp(t, "al@example.com")
	guessing := s.Client(t).Create("login").Identify("al@example.com").Password("wrong").Password("wrong").Password("wrong")
	verifying := s.Client(t).Create("signup").Identify("new@example.com")

	s.MustRun(t, "keys", "rotate")
	s.Hangup()
	s.Clock.Advance(5 * time.Second)
	after := acquire(t, s, "bo@example.com")

	before.expectLive(t, true)
	guessing.Password(servertest.Password).Refused("RateLimited")
	verifying.CodeSentTo("new@example.com").Expect("create_authenticator")

	published := func() []bool {
		return []bool{isPublished(t, s, before.tokens.IDToken), isPublished(t, s, after.tokens.IDToken)}
	}
	if got := published(); !slices.Equal(got, []bool{true, true}) {
		t.Errorf("the old and the new key are published: %v", got)
	}
	s.Clock.Advance(2 * crypto.MaxJWTLifetime)
	if got := published(); !slices.Equal(got, []bool{false, true}) {
		t.Errorf("two days on, the old and the new key are published: %v", got)
	}
	if before.browser.User() == nil {
		t.Error("the session from before has ended")
	}
}

func TestRevokingKeysEndsEveryTokenWithNoRestart(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, withAppAndTOTP)
	held := acquire(t, s, "jo@example.com")
	s.MustRun(t, "keys", "rotate", "--revoke")
	s.Stderr.Await(t, "keys reloaded")
	held.expectLive(t, false)
	if isPublished(t, s, held.tokens.IDToken) {
		t.Error("the revoked key is still published")
	}
}
