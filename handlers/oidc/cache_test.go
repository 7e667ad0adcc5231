package oidc_test

import (
	"net/http"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const cached = "session: {cache_for: 30s}\n"

// awaitStatus asks until forward-auth gives an answer. The site's clock stands still, so no entry runs out meanwhile.
func awaitStatus(t *testing.T, visitor *servertest.Client, query string, want int) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		if got := visitor.Get("/forward-auth" + query).Status; got == want {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("forward-auth still answers %d, want %d", got, want)
		}
	}
}

// keepWarm asks until the node has read the stamps once, which drops whatever it kept before.
func keepWarm(t *testing.T, visitor *servertest.Client, query string) {
	t.Helper()
	for range 3 {
		visitor.Get("/forward-auth" + query).ExpectStatus(http.StatusOK)
		time.Sleep(50 * time.Millisecond)
	}
}

func TestTheTimeToCacheForIsChecked(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, "")
	for value, sound := range map[string]bool{"0s": true, "30s": true, "1h": true, "1h1s": false, "-1s": false, "true": false, "soon": false} {
		for _, yaml := range []string{"session: {cache_for: " + value + "}", "tenants: [{id: acme, session: {cache_for: " + value + "}}]"} {
			s.Configure(yaml)
			check := s.Run("config", "check")
			equal(t, "the acceptance of "+yaml, check.Code == 0, sound)
			if !sound {
				contains(t, check.Stderr, "session.cache_for")
			}
		}
	}
}

func TestEveryChangeReachesACachingNode(t *testing.T) {
	t.Parallel()
	const staffOnly = "?group=staff"
	byCookie := func(s *site, _ *apptest.Tokens) *servertest.Client {
		copied := s.Client(s.t)
		copied.SetCookie("session", s.browser.Cookie("session"))
		return copied
	}
	byToken := func(s *site, tokens *apptest.Tokens) *servertest.Client { return s.withBearer(tokens.Access) }
	command := func(args ...string) func(*site, *apptest.Tokens) {
		return func(s *site, _ *apptest.Tokens) { s.MustRun(s.t, args...) }
	}
	signOut := func(s *site, tokens *apptest.Tokens) { s.browser.Get("/oauth2/end_session?id_token_hint=" + tokens.ID) }
	for name, c := range map[string]struct {
		visitor func(*site, *apptest.Tokens) *servertest.Client
		change  func(*site, *apptest.Tokens)
		want    int
	}{
		"sign-out":            {byCookie, signOut, http.StatusUnauthorized},
		"sign-out, for token": {byToken, signOut, http.StatusUnauthorized},
		"disabled by command": {byCookie, command("users", "disable", jo), http.StatusUnauthorized},
		"deleted by command":  {byToken, command("users", "delete", jo), http.StatusUnauthorized},
		"keys revoked":        {byCookie, command("keys", "rotate", "--revoke"), http.StatusUnauthorized},
		"group removed": {byCookie, func(s *site, _ *apptest.Tokens) {
			s.changeUser(func(user *store.User) { user.Groups = nil })
		}, http.StatusForbidden},
		"access token revoked": {byToken, func(s *site, tokens *apptest.Tokens) {
			s.web.Post("/oauth2/revoke", "token", tokens.Access)
		}, http.StatusUnauthorized},
		"refresh token revoked": {byToken, func(s *site, tokens *apptest.Tokens) {
			s.web.Post("/oauth2/revoke", "token", tokens.Refresh)
		}, http.StatusUnauthorized},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t, cached)
			s.changeUser(func(user *store.User) { user.Groups = []string{"staff"} })
			tokens := s.web.SignIn(s.browser)
			visitor := c.visitor(s, tokens).Via(s.Replica())
			keepWarm(t, visitor, staffOnly)
			c.change(s, tokens)
			awaitStatus(t, visitor, staffOnly, c.want)
		})
	}
}

func TestTheCacheKeepsTimeAndHeedsItsOwnNodeAtOnce(t *testing.T) {
	t.Parallel()
	s := start(t, "session: {cache_for: 1h, idle_timeout: 40m}\ntenants: [{id: acme}]")
	tokens := s.web.SignIn(s.browser)
	bearer, idler := s.withBearer(tokens.Access), s.Client(t)
	idler.LogIn(jo).Expect("finished")
	for _, visitor := range []*servertest.Client{s.browser, bearer, idler} {
		keepWarm(t, visitor, "")
	}
	bearer.In("acme").Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)
	s.withBearer(s.browser.Cookie("session")).Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)

	s.Clock.Advance(31 * time.Minute)
	bearer.Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)
	equal(t, "the cookies of a renewal", len(s.browser.Get("/forward-auth").Header["Set-Cookie"]), 1)
	s.Clock.Advance(10 * time.Minute)
	idler.Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)

	keepWarm(t, s.browser, "")
	idler.SetCookie("session", s.browser.Cookie("session"))
	s.browser.Get("/oauth2/end_session?id_token_hint=" + tokens.ID)
	idler.Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)
}

func TestACachingNodeThatIsCutOff(t *testing.T) {
	t.Parallel()
	link, distant := linkTo(t, pgtest.Start(t).URL())
	s := start(t, cached, distant)
	stranger, bearer := s.Client(t), s.withBearer(s.web.SignIn(s.browser).Access)
	stranger.SignUp(sam)
	admit := func() { s.browser.Get("/forward-auth").ExpectStatus(http.StatusOK) }
	keepWarm(t, bearer, "")
	expectTrips(t, link, "forward-auth by token", 0, func() { bearer.Get("/forward-auth").ExpectStatus(http.StatusOK) })
	expectTrips(t, link, "forward-auth by cookie", 0, admit)

	// The entry outlives 49 seconds only if it was renewed after 20. Nothing tells when that is done, so the wait grows.
	for wait := 20 * time.Millisecond; ; wait *= 2 {
		link.Heal()
		awaitStatus(t, s.browser, "", http.StatusOK)
		time.Sleep(wait)
		admit()
		s.Clock.Advance(20 * time.Second)
		admit()
		time.Sleep(wait)
		link.Cut()
		s.Clock.Advance(29 * time.Second)
		if s.browser.Get("/forward-auth").Status == http.StatusOK {
			break
		}
		if wait > 10*time.Second {
			t.Fatal("the entry is never renewed")
		}
	}
	stranger.Get("/forward-auth").ExpectStatus(http.StatusServiceUnavailable)
	bearer.Get("/forward-auth").ExpectStatus(http.StatusServiceUnavailable)
	s.Clock.Advance(time.Second)
	s.browser.Get("/forward-auth").ExpectStatus(http.StatusServiceUnavailable)

	link.Heal()
	awaitStatus(t, s.browser, "", http.StatusOK)
}
