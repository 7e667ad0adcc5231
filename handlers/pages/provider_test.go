package pages_test

import (
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
)

func joAtProvider() providertest.Person {
	return providertest.Person{Subject: "1001", Email: jo, Verified: true, Name: "Jo Doe"}
}

func withProvider(t *testing.T, kind string, extra ...string) (*servertest.Server, *providertest.Provider) {
	t.Helper()
	provider := providertest.Start(t, kind)
	s := servertest.Start(t, "identity: {oauth: {providers: ["+provider.YAML(kind, extra...)+"]}}")
	provider.SetClock(s.Clock.Now)
	return s, provider
}

// comeBack follows the provider's redirect, from a page that is on its way there.
func (p *page) comeBack(callback url.Values) *page {
	p.t.Helper()
	return visit(p.t, p.client, p.Location().Query().Get("redirect_uri")+"?"+callback.Encode())
}

func (p *page) approveAt(provider *providertest.Provider) *page {
	p.t.Helper()
	return p.comeBack(provider.Approve(p.t, p.Location().String(), joAtProvider()))
}

func TestAProviderSignsUpAndIn(t *testing.T) {
	t.Parallel()
	s, provider := withProvider(t, "google")
	login := visit(t, s.Client(t), "/login")
	first, second := login.press("Continue with Google"), login.press("Continue with Google")
	if address := first.Location(); !regexp.MustCompile(`^[[:alnum:]]{26}$`).MatchString(address.Query().Get("state")) ||
		strings.Contains(address.String(), "authflowstate") {
		t.Errorf("the provider is sent %s", address)
	}
	second.comeBack(provider.Cancel(t, second.Location().String())).shows("Sign in", "was cancelled or refused")
	first.approveAt(provider).shows("Your account", "Jo Doe", "Connected")

	visit(t, s.Client(t), "/signup").press("Continue with Google").approveAt(provider).shows("Your account", "Jo Doe")
	visit(t, s.Client(t), "/login").enter("login_id", jo).objects("login_id", "signs in with Google", jo)
}

func TestACallbackWorksOnlyInTheBrowserThatLeft(t *testing.T) {
	t.Parallel()
	s, provider := withProvider(t, "apple")
	client, other := s.Client(t), s.Client(t)
	away := visit(t, client, "/login").press("Continue with Apple")
	callback, address := provider.Approve(t, away.Location().String(), joAtProvider()), away.Location().Query().Get("redirect_uri")
	land(t, other, other.PostForm(address, callback)).shows("started in another browser")
	// Apple's POST is cross-site, and so comes without cookies, as this one does.
	repeated := s.Client(t).PostForm(address, callback).Location()
	visit(t, client, repeated.String()).shows("Your account")
}

func TestAbandonedVisitsDoNotPileUp(t *testing.T) {
	t.Parallel()
	s, provider := withProvider(t, "google")
	login := visit(t, s.Client(t), "/login")
	var away *page
	for range 15 {
		away = login.press("Continue with Google")
	}
	size := 0
	for _, cookie := range login.client.HTTP.Jar.Cookies(login.URL) {
		size += len(cookie.String())
	}
	if size > 5000 {
		t.Errorf("the browser holds %d bytes of cookies", size)
	}
	away.approveAt(provider).shows("Your account")
}

func TestAnAddressInUseIsLinkedOnlyWithProof(t *testing.T) {
	t.Parallel()
	s, provider := withProvider(t, "google")
	s.SignUp(t, jo)
	visit(t, s.Client(t), "/login").press("Continue with Google").approveAt(provider).shows("already in use here")

	s.Reload("identity: {oauth: {providers: [" + provider.YAML("google", "link_by_login: true") + "]}}")
	account := visit(t, s.Client(t), "/login").press("Continue with Google").approveAt(provider).shows("You already have an account").
		press("Sign in as j*@example.com").enter("password", password).shows("Connected")
	account.press("Remove: Google").press("Remove").shows("Not connected").
		press("Connect: Google").approveAt(provider).shows("The account is connected")
}

func TestAUserWithOnlyAProviderProvesThemselvesThere(t *testing.T) {
	t.Parallel()
	s, provider := withProvider(t, "github")
	account := visit(t, s.Client(t), "/login").press("Continue with GitHub").approveAt(provider)
	s.Clock.Advance(time.Hour)
	account.press("Delete: Delete your account").shows("please sign in again").
		press("Continue with GitHub").approveAt(provider).shows("Delete your account?")
}

func TestAProviderThatIsDown(t *testing.T) {
	t.Parallel()
	s, provider := withProvider(t, "oidc", "name: Work")
	provider.Down()
	visit(t, s.Client(t), "/login").press("Continue with Work").shows("Sign in", "cannot be reached right now")
}
