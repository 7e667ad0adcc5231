package oidc_test

import (
	"net/http"
	"slices"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func TestDiscoveryDescribesEachTenant(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, `
http: {public_origin: "https://auth.example.com"}
tenants: [{id: acme, apis: {factors: {enabled: true}}}]`)

	for id, issuer := range map[string]string{"default": "https://auth.example.com", "acme": "https://auth.example.com/acme"} {
		client := s.Client(t).In(id).With("Origin", "https://anywhere.example.org")
		document := client.Get("/.well-known/openid-configuration").ExpectStatus(http.StatusOK).
			ExpectField("issuer", issuer).
			ExpectField("subject_types_supported", `["public"]`).
			ExpectField("response_types_supported.0", "code").
			ExpectField("scopes_supported.0", "openid").
			ExpectField("id_token_signing_alg_values_supported", `["RS256","ES256"]`).
			ExpectField("code_challenge_methods_supported", `["S256"]`).
			ExpectField("acr_values_supported", `["1","2","3","4"]`).
			ExpectField("authorization_response_iss_parameter_supported", "true").
			ExpectField("request_uri_parameter_supported", "false")
		for field, path := range map[string]string{
			"authorization_endpoint": "authorize", "pushed_authorization_request_endpoint": "par", "token_endpoint": "token",
			"userinfo_endpoint": "userinfo", "revocation_endpoint": "revoke", "introspection_endpoint": "introspect",
			"end_session_endpoint": "end_session", "jwks_uri": "jwks",
		} {
			document.ExpectField(field, issuer+"/oauth2/"+path)
		}
		document.ExpectField("flow_endpoint", map[string]string{"acme": issuer + "/authn/flow"}[id])
		equal(t, "the content type", document.Header.Get("Content-Type"), "application/json")
		equal(t, "the allowed origin", document.Header.Get("Access-Control-Allow-Origin"), "*")
		equal(t, "RFC 8414's document", client.Get("/.well-known/oauth-authorization-server").Body, document.Body)
	}
}

func TestTheKeySetIsPublicAndOutlastsARotation(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	tokens := s.web.SignIn(s.browser)
	s.MustRun(t, "keys", "rotate")
	s.Hangup()

	var set struct{ Keys []map[string]string }
	s.Client(t).Get("/oauth2/jwks").ExpectStatus(http.StatusOK).Decode(&set)
	var ids []string
	for _, key := range set.Keys {
		if key["use"] != "sig" || key["alg"] == "" || key["d"] != "" || key["p"] != "" || slices.Contains(ids, key["kid"]) {
			t.Errorf("the key %v is not a public signing key with an ID of its own", key)
		}
		ids = append(ids, key["kid"])
	}
	equal(t, "the old key is listed", slices.Contains(ids, apptest.Header(tokens.ID, "kid")), true)
	s.expectLive(tokens)
}
