package oidc_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func (s *site) assertion(k *key, clientID string, header, claims object) string {
	return k.sign(header, merged(object{"iss": clientID, "sub": clientID, "aud": s.URL, "jti": rand.Text(), "exp": s.Clock.Now().Unix() + 60}, claims))
}

func asserting(assertion string) []string {
	return []string{"client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer", "client_assertion", assertion}
}

func askAsService(caller *servertest.Client, assertion string, params ...string) *servertest.Response {
	return caller.PostForm("/oauth2/token", apptest.Params(append(append(asserting(assertion), "grant_type", "client_credentials"), params...)...))
}

func service(keys string) string {
	return "    - {client_id: service, x_application_type: m2m, id_token_signed_response_alg: ES256, " + keys + "}\n"
}

func TestAnAssertionCountsOnceAndOnlyIfSound(t *testing.T) {
	t.Parallel()
	k := newKey()
	s := start(t, service("jwks: "+asJSON(k.set()))+"tenants: [{id: acme}]")
	caller, now, typed := s.Client(t), s.Clock.Now().Unix(), object{"typ": "client-authentication+jwt"}
	own := func(header, claims object) string { return s.assertion(k, "service", header, claims) }

	for _, sound := range []string{own(nil, nil), own(typed, nil), own(nil, object{"aud": []string{s.URL + "/oauth2/token"}})} {
		refused(t, askAsService(s.Client(t).In("acme"), sound), "invalid_client")
		won := 0
		for _, answer := range servertest.Race(6, func(int) *servertest.Response { return askAsService(caller, sound) }) {
			if answer.Status == http.StatusOK {
				won++
			} else {
				refused(t, answer, "invalid_client")
			}
		}
		equal(t, "the uses", won, 1)
	}
	for _, c := range [][2]string{
		{"aud", own(nil, object{"aud": nil})},
		{"aud", own(nil, object{"aud": []string{s.URL, "https://other.example.com"}})},
		{"aud", own(nil, object{"aud": s.URL + "/oauth2/revoke"})},
		{"issuer alone", own(typed, object{"aud": s.URL + "/oauth2/token"})},
		{"typ", own(object{"typ": "dpop+jwt"}, nil)},
		{"jti", own(nil, object{"jti": nil})},
		{"exp", own(nil, object{"exp": nil})},
		{"exp", own(nil, object{"exp": now})},
		{"numbers", own(nil, object{"exp": "soon"})},
		{"texts", own(nil, object{"jti": 1})},
		{"an hour", own(nil, object{"exp": now + 7200})},
		{"nbf", own(nil, object{"nbf": now + 600})},
		{"iss and sub", own(nil, object{"sub": "web"})},
		{"signed", own(object{"alg": "none"}, nil)},
		{"signed", own(object{"alg": "HS256"}, nil)},
		{"signed", s.assertion(newKey(), "service", nil, nil)},
		{"no jwks", s.assertion(k, "api", nil, nil)},
		{"must be a signed JWT", "x"},
	} {
		answer := askAsService(caller, c[1])
		refused(t, answer, "invalid_client")
		contains(t, answer.Body, c[0])
	}
	refused(t, askAsService(caller, own(nil, nil), "client_id", "api"), "invalid_client")
	refused(t, askAsService(caller, own(nil, nil), "client_assertion_type", ""), "invalid_client")
	refused(t, askAsService(caller, own(nil, nil), "client_secret", secret), "invalid_request")
	refused(t, s.app("service", "").Post("/oauth2/token", "grant_type", "client_credentials"), "invalid_client")
}

func TestAClientsNewKeyIsFetchedButNotAtEveryFailure(t *testing.T) {
	t.Parallel()
	p, first, second := newPublisher(t), newKey(), newKey()
	s := start(t, service(fmt.Sprintf("jwks_uri: %q", p.serve("/keys", first.set()))))
	ask := func(k *key) *servertest.Response {
		return askAsService(s.Client(t), s.assertion(k, "service", nil, nil))
	}

	apptest.TokensIn(ask(first))
	for range 5 {
		refused(t, ask(second), "invalid_client")
	}
	equal(t, "the fetches", p.fetched(), 2)
	p.serve("/keys", second.set())
	s.Clock.Advance(10 * time.Second)
	apptest.TokensIn(ask(second))
	refused(t, ask(first), "invalid_client")
}
