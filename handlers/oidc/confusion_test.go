package oidc_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const pushPrefix = "urn:ietf:params:oauth:request_uri:"

// collection is one live token of every kind, all of the client web and one browser.
type collection struct {
	byKind  map[string]string
	request *apptest.Request
}

func (s *site) collect() collection {
	request := s.web.Request()
	tokens, again := s.web.SignIn(s.browser), s.web.Request("prompt", "login")
	finish, err := url.Parse(again.Flow(s.browser, "reauth").Password(servertest.Password).Data("finish_redirect_uri"))
	must(s.t, err)
	return collection{request: request, byKind: map[string]string{
		"access": tokens.Access, "refresh": tokens.Refresh, "id": tokens.ID, "cookie": s.browser.Cookie("session"),
		"code": request.Code(request.Open(s.browser)), "ticket": finish.Query().Get("code"),
		"x_ref":  again.Open(s.browser).Location().Query().Get("x_ref"),
		"pushed": strings.TrimPrefix(request.Push("/oauth2/par").Field("request_uri"), pushPrefix),
		"state":  strings.TrimPrefix(s.browser.Create("login").Token, "authflowstate_"),
	}}
}

// door is a place that takes one kind of token.
type door struct {
	name, kind string
	opens      func(token string) bool
}

// doors returns every such place of a tenant, as one client sees it. Those that end things come last.
func (s *site) doors(tenantID, clientID string, c collection) []door {
	fresh := func() *servertest.Client { return s.Client(s.t).In(tenantID) }
	app, browser := apptest.New(s.t, fresh(), clientID, secret), s.browser.In(tenantID)
	ok := func(response *servertest.Response) bool {
		if response.Status >= http.StatusInternalServerError {
			s.t.Errorf("%s answered %d", response.URL.Path, response.Status)
		}
		return response.Status < http.StatusBadRequest
	}
	return []door{
		{"userinfo", "access", func(token string) bool { return ok(app.UserInfo(token)) }},
		{"forward-auth", "access", func(token string) bool {
			return ok(fresh().With("Authorization", "Bearer "+token).Get("/forward-auth"))
		}},
		{"introspection", "access refresh", func(token string) bool { return app.Introspect(token).Field("active") == "true" }},
		{"the cookie", "cookie", func(token string) bool {
			return ok(fresh().With("Cookie", "session="+token+"; "+tenantID+".session="+token).Get("/forward-auth"))
		}},
		{"id_token_hint", "id", func(token string) bool { return silently(app, fresh(), "id_token_hint", token) != "invalid_request" }},
		{"reauth", "id", func(token string) bool {
			return ok(fresh().Create("reauth", servertest.J{"identification": "id_token", "id_token": token}).Response)
		}},
		{"x_ref", "x_ref", func(token string) bool {
			return apptest.Flow(fresh(), "reauth", "x_ref="+token).Action() == "authenticate"
		}},
		{"the flow API", "state", func(token string) bool { return ok(fresh().Resume("authflowstate_" + token).Retrieve().Response) }},
		{"request_uri", "pushed", func(token string) bool {
			return ok(fresh().Get("/oauth2/authorize?client_id=" + clientID + "&request_uri=" + pushPrefix + token))
		}},
		{"the finish URL", "ticket", func(token string) bool { return ok(browser.Get("/oauth2/consent?code=" + token)) }},
		{"redemption", "code", func(token string) bool { return ok(app.Request().Redeem(token, "code_verifier", c.request.Verifier)) }},
		{"refresh", "refresh", func(token string) bool { return ok(app.Refresh(token)) }},
		{"logout", "id", func(token string) bool {
			// Only a token that is taken names a client to return to.
			return ok(endSession(fresh(), "id_token_hint", token, "client_id", clientID)) &&
				apptest.Destination(endSession(fresh(), "id_token_hint", token, "post_logout_redirect_uri", byeURI)) == byeURI
		}},
	}
}

func TestNoTokenPassesForAnotherKind(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	c := s.collect()
	header, rest, _ := strings.Cut(c.byKind["access"], ".")
	claims, _, _ := strings.Cut(rest, ".")
	c.byKind["unsigned"] = base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none","typ":"at+jwt"}`)) + "." + claims + "."
	_, signedID, _ := strings.Cut(c.byKind["id"], ".")
	c.byKind["relabelled"] = header + "." + signedID

	for _, door := range s.doors("default", "web", c) {
		for kind, token := range c.byKind {
			equal(t, door.name+" taking the kind "+kind, door.opens(token), slices.Contains(strings.Fields(door.kind), kind))
		}
	}
}

func TestNoTokenWorksInAnotherTenant(t *testing.T) {
	t.Parallel()
	s := start(t, "tenants: [{id: acme}]")
	c := s.collect()
	// The tenant has the same clients and the same user, so only the keys tell the two apart.
	must(t, s.Tenant("acme").Store.Write(t.Context(), func(tx *store.Tx) error { return tx.CreateUser(t.Context(), s.browser.User()) }))

	for _, door := range s.doors("acme", "web", c) {
		for kind, token := range c.byKind {
			equal(t, door.name+" taking a foreign "+kind, door.opens(token), false)
		}
	}
	own := s.browser.In("acme")
	own.LogIn(jo)
	equal(t, "the tenant's issuer", apptest.Claim(apptest.New(t, s.Client(t).In("acme"), "web", secret).SignIn(own).ID, "iss"), s.URL+"/acme")
}

func TestNoTokenWorksForAnotherClient(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	c := s.collect()
	asksWho := []string{"introspection", "id_token_hint", "request_uri", "redemption", "refresh", "logout"}

	for _, door := range s.doors("default", "rsa", c) {
		for kind := range strings.FieldsSeq(door.kind) {
			if slices.Contains(asksWho, door.name) {
				equal(t, door.name+" taking another client's "+kind, door.opens(c.byKind[kind]), false)
			}
		}
	}
	s.expectLive(&apptest.Tokens{Access: c.byKind["access"], Refresh: c.byKind["refresh"]})
}

func TestNoTokenOrSecretIsLogged(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	c := s.collect()
	for _, door := range s.doors("default", "web", c) {
		door.opens(c.byKind["cookie"])
		door.opens(c.byKind[strings.Fields(door.kind)[0]])
	}

	c.byKind["secret"] = secret
	for kind, token := range c.byKind {
		equal(t, "the log holds the "+kind, strings.Contains(s.Stderr.String(), token[len(token)-20:]), false)
	}
}

func TestTheOtherAPIsTakeNoConfinedTokenAndServeNoStranger(t *testing.T) {
	t.Parallel()
	s := start(t, agents+"apis: {challenge: {enabled: true}, factors: {enabled: true}, token: {enabled: true, client_id: web}}")
	for token, passes := range map[string]bool{
		s.web.SignIn(s.browser).Access:                                       true,
		s.web.SignIn(s.browser, "resource", notesURI).Access:                 false,
		s.proving(s.web, newKey(), "/oauth2/token").SignIn(s.browser).Access: false,
	} {
		equal(t, "the challenge API takes it", s.withBearer(token).Get("/auth/userinfo").Status != http.StatusUnauthorized, passes)
		answer := s.withBearer(token).PostJSON("/identity/authorize/factors/initialize", object{"type": "totp"})
		equal(t, "the token API takes it", answer.Status != http.StatusUnauthorized, passes)
	}

	stranger := s.register(nil)
	pushed := apptest.Params("client_id", stranger.ID, "request_uri", stranger.Request().Push("/oauth2/par").Field("request_uri"))
	contains(t, s.Client(t).Get("/authn/flow?"+pushed.Encode()).Body, "unauthorized_client")
	stopped(t, s.browser.Get("/oauth2/auth?"+pushed.Encode()), "registered itself")
	contains(t, apptest.Flow(s.Client(t), "login", stranger.Request().Params.Encode()).Body, "only a native client")
}
