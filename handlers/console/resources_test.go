package console_test

import (
	"net/http"
	"net/url"
	"testing"

	"authflow/internal/dev/testkit/browsertest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	notesAPI    = "https://notes.example.com/mcp"
	deviceGrant = "urn:ietf:params:oauth:grant-type:device_code"
	// publicKeys holds the Ed25519 base point.
	publicKeys = `{"keys":[{"crv":"Ed25519","kty":"OKP","x":"WGZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmY"}]}`
)

func TestAnAPIAndSelfRegistrationTakeEffectAtOnce(t *testing.T) {
	t.Parallel()
	s, p := administer(t, `oauth: {clients: [{client_id: job, client_secret: s, x_application_type: m2m, scopes: [read]}]}`)
	token := func() *servertest.Response {
		return s.Client(t).PostForm("/oauth2/token", url.Values{"grant_type": {"client_credentials"}, "client_id": {"job"}, "client_secret": {"s"}, "resource": {notesAPI}})
	}
	register := func(redirect string) *servertest.Response {
		return s.Client(t).PostJSON("/oauth2/register", servertest.J{"redirect_uris": []string{redirect}})
	}
	register(appCallback).ExpectStatus(http.StatusNotFound)

	p.press("APIs and agents").shows("No APIs yet").press("Add an API").press("Add API", "uri", "notes").shows("absolute address").
		press("Add API", "uri", s.URL).shows("is the issuer").
		press("Add API", "uri", notesAPI, "name", markup, "scopes", "read, write").status(http.StatusOK)
	token().ExpectStatus(http.StatusOK).ExpectField("scope", "read")
	p.visit("/console/resources").press(markup).press("Save", "scopes", "write")
	token().ExpectField("error", "invalid_target")

	const hosts = "oauth.registration.allowed_hosts"
	p.visit("/console/resources").press("Save", "oauth.registration.enabled", "true", hosts, "https://app.example.com").shows("no scheme").
		press("Save", hosts, "app.example.com, cursor:").shows("saved")
	register(appCallback).ExpectStatus(http.StatusCreated)
	register("https://other.example.com/cb").ExpectField("error", "invalid_redirect_uri")
}

func TestAnAppsGrantsKeysAndLogoutAddressAreKept(t *testing.T) {
	t.Parallel()
	s, p := administer(t, "")
	id := p.visit("/console/apps/new").press("Add app", "name", "Tool", "x_application_type", "native", "grant_types", deviceGrant).fact("Client ID")
	s.Client(t).PostForm("/oauth2/device_authorization", url.Values{"client_id": {id}}).ExpectStatus(http.StatusOK)

	page := "/console/apps/item?id=" + id
	p.visit(page).lacks("until it has a redirect URI").press("Save", "jwks", publicKeys).shows("cannot keep a private key").
		press("Save", "x_application_type", "confidential", "jwks", "{").shows("A JWKS is a JSON object").
		press("Save", "jwks", publicKeys, "backchannel_logout_uri", appCallback, "dpop_bound_access_tokens", "true")
	p.visit(page).press("Save", "name", "Renamed")
	p.visit(page).holds("Save", "jwks", publicKeys).holds("Save", "grant_types", deviceGrant).
		exports("dpop_bound_access_tokens: true", "backchannel_logout_uri: "+appCallback, "crv: Ed25519")
}

func TestAPIPagesInChromium(t *testing.T) {
	t.Parallel()
	chromium := browsertest.Launch(t)
	s, p := administer(t, "")
	p.visit("/console/apps/new").press("Add app", "name", "Tool", "x_application_type", "native", "grant_types", deviceGrant)
	chromium.Open(t).Visit(s.URL+"/console/resources").Enter("Email address", adminEmail).Enter("Password", servertest.Password).
		Press("Add an API").Audit("api-new").Type("Address", notesAPI).Type("Name", "Notes").Enter("Scopes", "notes:read, notes:write").
		Visit(s.URL + "/console/resources").Audit("apis").Press("Notes").Expect("Check its tokens").Audit("api").
		Visit(s.URL + "/console/apps").Press("Tool").Audit("app-device")
}
