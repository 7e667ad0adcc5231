package oidc_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/browsertest"
	"authflow/internal/dev/testkit/servertest"
)

func TestDevicesAndAgentsInChromium(t *testing.T) {
	t.Parallel()
	chromium, s := browsertest.Launch(t), start(t, agents)
	d := newDevice(s.app("tv", ""), "scope", "openid email offline_access")
	b := chromium.Open(t).Visit(s.URL+"/device").Audit("device").Enter("Code", "bbbb-bbbb").Expect("That code is wrong").Audit("device-refused").
		Enter("Code", strings.ToLower(d.userCode)).Expect("Living room TV").Enter("Email address", jo).Enter("Password", servertest.Password).
		Expect("Living room TV", d.userCode).Audit("device-consent").Press("Allow").Expect("Your device is allowed in").Audit("device-done")
	apptest.TokensIn(d.poll())

	d = newDevice(d.app)
	b.Visit(s.URL + "/device?user_code=" + d.userCode).Expect("shows this code").Press("Continue").Press("Cancel").Expect("not connected").Audit("device-denied")
	refused(t, d.poll(), "access_denied")

	local := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, "code: ", r.URL.Query().Has("code")) }))
	t.Cleanup(local.Close)
	authorize := func(app *apptest.App, redirect string) *browsertest.Browser {
		return b.Visit(s.URL + "/oauth2/authorize?" + app.Request("redirect_uri", redirect, "scope", "", "resource", notesURI).Params.Encode())
	}
	redirects := []string{local.URL + "/cb", "https://" + strings.Repeat("w", 60) + ".example.com/cb"}
	authorize(s.app(newPublisher(t).describe("/c", object{"redirect_uris": redirects}), ""), redirects[0]).
		Expect("unverified", "Use Notes").Audit("consent-agent").Press("Allow").Expect("code: true")
	sprawling := s.register(object{"client_name": strings.Repeat("W", 100), "redirect_uris": redirects})
	authorize(sprawling, redirects[1]).Audit("consent-long")
	s.consent(sprawling.Request("redirect_uri", redirects[1]))

	b.Visit(s.URL+"/account").Expect("Unverified name", "Living room TV").Audit("account-apps").
		Press("Remove: Agent").Audit("account-remove-app").Press("Remove access").Expect("Your account")
	equal(t, "the consents left", len(s.browser.User().Consents), 2)
}
