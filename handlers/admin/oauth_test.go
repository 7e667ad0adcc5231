package admin_test

import (
	"net/http"
	"net/url"
	"testing"
)

func TestATenantManagesItsResources(t *testing.T) {
	t.Parallel()
	s, operator, acme := withAcme(t, "")
	const uri = "https://mcp.acme.example/a%20b/mcp"
	path := "/admin/v1/resources/" + url.PathEscape(uri)
	acme.put(path, `{"name": "Notes", "scopes": ["read"]}`).ExpectStatus(http.StatusCreated).ExpectField("uri", uri)
	acme.refused(acme.put("/admin/v1/resources/"+url.PathEscape(acme.Base), `{}`), "is the issuer")
	operator.put("/admin/v1/resources/"+url.PathEscape("https://own.example"), `{}`).ExpectStatus(http.StatusCreated)
	expectEqual(t, "the tenant's resources", len(s.Tenant("acme").Settings.OAuth.Resources), 1)

	secret := acme.put("/admin/v1/clients/job", `{"x_application_type": "m2m", "scopes": ["read"], "id_token_signed_response_alg": "ES256"}`).Field("client_secret")
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {"job"}, "client_secret": {secret}, "resource": {uri}}
	token := s.Client(t).In("acme").PostForm("/oauth2/token", form).ExpectStatus(http.StatusOK).Field("access_token")
	form.Set("token", token)
	s.Client(t).In("acme").PostForm("/oauth2/introspect", form).ExpectField("aud", uri)
	acme.remove(path).ExpectStatus(http.StatusNoContent)
	s.Client(t).In("acme").PostForm("/oauth2/introspect", form).ExpectField("active", "false")
}

func TestATenantsClientHasOnlyPublicAddressesCalled(t *testing.T) {
	t.Parallel()
	s, operator, acme := withAcme(t, onPublicOrigin)
	const path = "/admin/v1/clients/app"
	guarded := func() bool { return s.Tenant("acme").Settings.OAuth.Client("app").PublicOnly }
	for _, key := range []string{"backchannel_logout_uri", "jwks_uri"} {
		acme.refused(acme.put(path, `{"`+key+`": "`+s.Gateway.WebhookURL+`"}`), "loopback, private or reserved")
	}
	acme.put(path, `{"jwks_uri": "https://acme.example/keys", "redirect_uris": ["http://127.0.0.1/cb"]}`).
		ExpectStatus(http.StatusCreated).ExpectField("client_secret", "")
	expectEqual(t, "the tenant's address is guarded", guarded(), true)

	operator.put("/acme"+path, `{"backchannel_logout_uri": "`+s.Gateway.WebhookURL+`"}`).ExpectStatus(http.StatusOK)
	acme.Send(http.MethodPatch, path, "application/json", `{"name": "App"}`).ExpectStatus(http.StatusOK)
	expectEqual(t, "the operator's address is guarded", guarded(), false)
}
