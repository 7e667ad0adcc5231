package oidc_test

import (
	"math"
	"net/http"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/linktest"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
)

// linkTo returns a link to a database, and the option that leads a node through it.
func linkTo(t *testing.T, url string) (*linktest.Link, servertest.Option) {
	link, url, err := linktest.Before(url)
	must(t, err)
	t.Cleanup(func() { must(t, link.Close()) })
	return link, servertest.OnPostgres(url)
}

// expectTrips repeats the work, since a node's own polling can only add to the count.
func expectTrips(t *testing.T, link *linktest.Link, what string, want int64, work func()) {
	t.Helper()
	fewest := int64(math.MaxInt64)
	for try := 0; try < 50 && fewest > want; try++ {
		before := link.Trips()
		work()
		fewest = min(fewest, link.Trips()-before)
	}
	equal(t, "the round trips of "+what, fewest, want)
}

func TestRoundTripsToADistantDatabase(t *testing.T) {
	t.Parallel()
	const settings = `
rate_limits: {disabled: true}
authentication:
  identities: [login_id, passkey]
  primary_authenticators: [password, passkey]
  lockout: {max_attempts: 5, history_duration: 1h, minimum_duration: 1m, password: {enabled: true}}
`
	postgres := pgtest.Start(t)
	for name, url := range map[string]func(*testing.T) string{
		"direct": func(t *testing.T) string { return postgres.NewDatabase(t) },
		"pooled": func(t *testing.T) string {
			return postgres.StartPooler(t, pgtest.Transaction).Before(postgres.NewDatabase(t))
		},
	} {
		t.Run(name, func(t *testing.T) {
			link, distant := linkTo(t, url(t))
			s := start(t, settings, distant)
			passkey := s.browser.NewPasskey()
			offer := s.browser.LogIn(jo)
			offer.Input(servertest.J{"creation_response": passkey.Create(offer.Data("creation_options"))}).Expect("finished")
			tokens := s.web.SignIn(s.browser)

			expectTrips(t, link, "a new flow", 0, func() { s.Client(t).Create("login").Expect("identify") })
			expectTrips(t, link, "a password login", 4, func() {
				s.Client(t).Create("login").Identify(jo).Password(servertest.Password).Expect("finished")
			})
			expectTrips(t, link, "a passkey login", 2, func() {
				first := s.Client(t).Create("login")
				first.Input(servertest.J{"assertion_response": passkey.Assert(first.Data("options.1.request_options"))}).Expect("finished")
			})
			expectTrips(t, link, "a refresh", 2, func() { tokens = apptest.TokensIn(s.web.Refresh(tokens.Refresh)) })
			expectTrips(t, link, "forward-auth by cookie", 1, func() { s.browser.Get("/forward-auth").ExpectStatus(http.StatusOK) })
			expectTrips(t, link, "userinfo", 1, func() { s.web.UserInfo(tokens.Access).ExpectStatus(http.StatusOK) })
		})
	}
}
