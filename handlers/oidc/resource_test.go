package oidc_test

import (
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func refreshFor(app *apptest.App, token, resource string) *servertest.Response {
	return app.Post("/oauth2/token", "grant_type", "refresh_token", "refresh_token", token, "resource", resource)
}

func TestATokenIsForOneResourceWithItsScopesOnly(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	request := s.web.Request("scope", "openid email offline_access notes:read files:read unknown")
	request.Params["resource"] = []string{notesURI, "HTTPS://Files.Example.com/"}
	code := request.Code(request.Open(s.browser))
	refused(t, request.Redeem(code), "invalid_target")
	notes := apptest.TokensIn(request.Redeem(code, "resource", notesURI))
	expectClaims(t, notes.Access, map[string]string{"aud": notesURI, "scope": "notes:read"})
	expectClaims(t, notes.ID, map[string]string{"aud": "web", "email": jo})
	files := apptest.TokensIn(refreshFor(s.web, notes.Refresh, filesURI+"/"))
	expectClaims(t, files.Access, map[string]string{"aud": filesURI, "scope": "files:read"})

	s.web.UserInfo(notes.Access).ExpectStatus(http.StatusUnauthorized)
	s.withBearer(notes.Access).Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)
	s.api.Introspect(notes.Access).ExpectField("active", "true").ExpectField("aud", notesURI).ExpectField("scope", "notes:read")
	equal(t, "another resource's token", s.api.Introspect(files.Access).Body, inactive)
	equal(t, "a token for no resource", s.api.Introspect(s.web.SignIn(s.browser).Access).Body, inactive)

	s.Reload(clients + agents + `oauth: {resources: [{uri: "` + notesURI + `"}]}`)
	equal(t, "a token of a resource that is gone", s.web.Introspect(files.Access).Body, inactive)
	refused(t, refreshFor(s.web, files.Refresh, filesURI), "invalid_target")
}

func TestOnlyAKnownAndGrantedResourceCanBeNamed(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	for _, uri := range []string{"notes", notesURI + "#x", notesURI + "/", notesURI + "?x", "https://notes.example.com", "https://notes.example.com/MCP", s.URL} {
		equal(t, "the error for "+uri, silently(s.web, s.browser, "resource", uri), "invalid_target")
	}
	tokens := s.web.SignIn(s.browser, "scope", "offline_access", "resource", notesURI)
	refused(t, refreshFor(s.web, tokens.Refresh, filesURI), "invalid_target")
	expectClaims(t, apptest.TokensIn(s.web.Refresh(tokens.Refresh)).Access, map[string]string{"aud": notesURI, "scope": "notes:read notes:write read"})

	plain := s.web.SignIn(s.browser, "scope", "offline_access notes:read")
	expectClaims(t, plain.Access, map[string]string{"aud": s.URL, "scope": "offline_access"})
	refused(t, refreshFor(s.web, plain.Refresh, notesURI), "invalid_target")
	equal(t, "the scope of a client with a list of its own", s.spa.SignIn(s.browser, "scope", "notes:read", "resource", notesURI).Scope, "")

	machine := func(params ...string) *servertest.Response {
		return s.api.Post("/oauth2/token", append(params, "grant_type", "client_credentials")...)
	}
	expectClaims(t, apptest.TokensIn(machine("resource", filesURI)).Access, map[string]string{"aud": filesURI, "scope": "read"})
	refused(t, machine("resource", filesURI, "scope", "files:read"), "invalid_scope")
	refused(t, machine("resource", "https://other.example.com"), "invalid_target")
}

func TestAResourceIntrospectsTheTokensOfAClientWhoseAudienceItIs(t *testing.T) {
	t.Parallel()
	s := start(t, `    - {client_id: job, x_application_type: m2m, client_secret: *secret, audience: "`+notesURI+`"}
    - {client_id: other-job, x_application_type: m2m, client_secret: *secret, audience: "`+filesURI+`"}`+agents)
	tokenOf := func(id string) string {
		return apptest.TokensIn(s.app(id, secret).Post("/oauth2/token", "grant_type", "client_credentials")).Access
	}
	s.api.Introspect(tokenOf("job")).ExpectField("active", "true").ExpectField("aud", notesURI)
	equal(t, "another resource's token", s.api.Introspect(tokenOf("other-job")).Body, inactive)
	equal(t, "another client's view", s.web.Introspect(tokenOf("job")).Body, inactive)
}

func TestConsentAtOneResourceIsNoneAtAnother(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	s.consent(s.partner.Request("scope", "read", "resource", notesURI))
	equal(t, "the same again", silently(s.partner, s.browser, "scope", "read", "resource", notesURI), "")
	equal(t, "the same scope elsewhere", silently(s.partner, s.browser, "scope", "read", "resource", filesURI), "consent_required")
	equal(t, "a wider scope", silently(s.partner, s.browser, "scope", "notes:write", "resource", notesURI), "consent_required")
}

func TestWithNoResourcesAConfiguredClientsIsIgnored(t *testing.T) {
	t.Parallel()
	s := start(t, "oauth: {registration: {enabled: true}}")
	equal(t, "the audience", apptest.Claim(s.web.SignIn(s.browser, "resource", notesURI).Access, "aud"), s.URL)
	equal(t, "a stranger's error", silently(s.register(nil), s.browser, "resource", notesURI), "invalid_target")
}

func TestUnsoundResourcesAndHostsAreNamed(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	for yaml, cause := range map[string]string{
		`oauth: {resources: [{uri: notes}]}`:                                               "absolute address",
		`oauth: {resources: [{uri: "localhost:3000/mcp"}]}`:                                "no http://",
		`oauth: {resources: [{uri: "https://a.example"}, {uri: "https://A.example/"}]}`:    "declared twice",
		`oauth: {resources: [{uri: "https://a.example", scopes: [offline_access]}]}`:       "of no resource",
		`oauth: {resources: [{uri: "` + s.URL + `/"}]}`:                                    "is the issuer",
		`tenants: [{id: acme, oauth: {resources: [{uri: "` + s.URL + `/acme"}]}}]`:         "is the issuer",
		`oauth: {registration: {allowed_hosts: ["https://a.example"]}}`:                    "no scheme",
		`oauth: {clients: [{client_id: a, jwks: {keys: [{kty: oct, k: AA}]}}]}`:            "private key",
		`oauth: {clients: [{client_id: a, backchannel_logout_uri: "https://a.example#"}]}`: "no fragment",
	} {
		s.Configure(yaml)
		contains(t, s.Run("config", "check").Stderr, cause)
	}
}

func TestDiscoveryStatesWhatIsOn(t *testing.T) {
	t.Parallel()
	s := start(t, `
tenants:
- {id: dcr, oauth: {registration: {enabled: true, allowed_hosts: [localhost]}, resources: [{uri: "`+notesURI+`", scopes: ["notes:read"]}]}}
- {id: cimd, oauth: {metadata_documents: {enabled: true}}}
- {id: tv, oauth: {clients: [{client_id: tv, grant_types: ["`+deviceGrant+`"]}]}}`)
	for id, want := range map[string]string{"default": "", "dcr": "register scope", "cimd": "documents device", "tv": "device"} {
		caller, has := s.Client(t).In(id), func(feature string) bool { return strings.Contains(want, feature) }
		document := caller.Get("/.well-known/openid-configuration").ExpectField("token_endpoint_auth_methods_supported.0", "none").
			ExpectField("authorization_response_iss_parameter_supported", "true").ExpectField("backchannel_logout_session_supported", "true")
		equal(t, id+" lists registration", document.Field("registration_endpoint") == caller.Base+"/oauth2/register", has("register"))
		equal(t, id+" registers", caller.PostJSON("/oauth2/register", object{}).Status != http.StatusNotFound, has("register"))
		equal(t, id+" lists documents", document.Field("client_id_metadata_document_supported") == "true", has("documents"))
		equal(t, id+" lists the device endpoint", document.Field("device_authorization_endpoint") != "", has("device"))
		equal(t, id+" lists the device grant", strings.Contains(document.Field("grant_types_supported"), deviceGrant), has("device"))
		equal(t, id+" has the device page", caller.Get("/device").Status == http.StatusOK, has("device"))
		equal(t, id+" lists the scope", strings.Contains(document.Field("scopes_supported"), "notes:read"), has("scope"))
		for _, name := range []string{"/.well-known/oauth-authorization-server", "/.well-known/openid-configuration"} {
			equal(t, "the document at "+name, s.Client(t).Get(name+strings.TrimPrefix(caller.Base, s.URL)).Body, document.Body)
		}
	}
	s.Client(t).Get("/.well-known/oauth-authorization-server/nobody").ExpectStatus(http.StatusNotFound)
}
