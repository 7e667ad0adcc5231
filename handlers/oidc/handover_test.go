package oidc_test

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

// The exchanges are those that a client written against Authgear makes.
func TestACustomUISignsInAndAuthenticatesAgain(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	browser, request := s.Client(t), s.spa.Request("state", "st")

	ui := request.Open(browser).ExpectStatus(http.StatusFound).Location()
	contains(t, ui.String(), customUI+"?client_id=spa&redirect_uri=https%3A%2F%2Fapp.example.com%2Fcallback&state=st&")
	state := apptest.Flow(browser, "login", ui.RawQuery).Identify(jo).Expect("authenticate").Password(servertest.Password)
	equal(t, "the session cookie's age", state.Cookie("session").MaxAge, 31449600)
	contains(t, state.Data("finish_redirect_uri"), s.URL+"/oauth2/consent?client_id=spa&code=")
	answer := request.Redeem(request.Code(apptest.Finish(browser, state).ExpectStatus(http.StatusOK)))
	tokens := apptest.TokensIn(answer.ExpectField("token_type", "Bearer").ExpectField("expires_in", "1800"))
	expectClaims(t, tokens.ID, map[string]string{"amr": `["pwd","x_primary_password"]`, "sub": s.user.ID, "iss": s.URL})

	// With the query on the create URL, and with the session cookie neither read nor set.
	apart := s.spa.Request("x_sso_enabled", "false")
	created := browser.PostJSON(servertest.FlowsPath+"?"+apart.Open(browser).Location().RawQuery, servertest.J{"type": "login", "name": "default"})
	state = browser.Resume(created.Field("result.state_token")).Identify(jo).Password(servertest.Password)
	finished := apptest.Finish(browser, state)
	equal(t, "the cookies set", len(state.Header["Set-Cookie"])+len(finished.Header["Set-Cookie"]), 0)
	apart.Complete(finished)

	unknown := apptest.Flow(s.Client(t), "login", "x_ref=nope&client_id=spa").Identify(jo).Password(servertest.Password)
	unknown.Expect("finished").ExpectField("result.action.data", "{}")
	equal(t, "a session is set", unknown.Cookie("session") != nil, true)

	s.Client(t).Create("reauth").ExpectData("options", `[{"identification":"id_token"}]`).
		Input(servertest.J{"identification": "id_token", "id_token": tokens.ID}).Expect("authenticate").
		Password(servertest.Password).Expect("finished").ExpectField("result.action.data", "{}")

	ui = s.spa.Request("id_token_hint", tokens.ID, "max_age", "0").Open(browser).Location()
	equal(t, "the hint", ui.Query().Get("id_token_hint"), tokens.ID)
	apptest.Flow(browser, "reauth", ui.RawQuery).Expect("authenticate")
}

func TestWhereTheBrowserIsSent(t *testing.T) {
	t.Parallel()
	s := start(t, "")

	for _, c := range []struct {
		browser      *servertest.Client
		prompt, flow string
	}{
		{s.Client(t), "", "login"}, {s.Client(t), "login", "login"}, {s.Client(t), "create", "signup"},
		{s.browser, "create", "signup"}, {s.browser, "login", "reauth"}, {s.browser, "select_account", "login"},
	} {
		page := s.web.Request("prompt", c.prompt).Open(c.browser).Location()
		equal(t, "the page for prompt="+c.prompt, page.Path, "/"+c.flow)
		equal(t, "its parameters", strings.Join(slices.Collect(maps.Keys(page.Query())), " "), "x_ref")
		equal(t, "x_flow", s.spa.Request("prompt", c.prompt).Open(c.browser).Location().Query().Get("x_flow"), c.flow)
	}

	ui := s.spa.Request("login_hint", "jo+shop@example.com", "ui_locales", "de fr", "x_state", "a&b").Open(s.Client(t)).Location().Query()
	equal(t, "the hints", ui.Get("login_hint")+"|"+ui.Get("ui_locales")+"|"+ui.Get("x_state"), "jo+shop@example.com|de fr|a&b")
}

func TestTheFinishURLWorksOnceAndOnlyInItsBrowser(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	browser, backEnd, stranger := s.Client(t), s.Client(t), s.Client(t)
	request := s.spa.Request()
	s.spa.Request().Open(stranger)

	state := apptest.Flow(backEnd, "login", request.Open(browser).Location().RawQuery).Identify(jo).Password(servertest.Password)
	stopped(t, apptest.Finish(backEnd, state), "another browser")
	stopped(t, apptest.Finish(stranger, state), "another browser")
	browser.Send(http.MethodHead, state.Data("finish_redirect_uri"), "", "")
	if backEnd.User() != nil || stranger.User() != nil || browser.User() != nil {
		t.Fatal("someone is signed in before the finish URL was used")
	}

	request.Complete(apptest.Finish(browser, state))
	equal(t, "the browser's user", browser.User().ID, s.user.ID)
	stopped(t, apptest.Finish(browser, state), "completed already")
	s.Clock.Advance(time.Hour)
	stopped(t, apptest.Finish(browser, state), "completed already")
}

func TestOfRacingVisitsToAFinishURLOneGetsACode(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	browser := s.Client(t)
	state := logIn(s.spa.Request(), browser)

	statuses := servertest.Race(8, func(int) int { return apptest.Finish(browser, state).Status })
	slices.Sort(statuses)
	equal(t, "the two best answers", [2]int(statuses), [2]int{http.StatusOK, http.StatusBadRequest})
}

func TestSideBySideRequestsBothFinish(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	browser, restoredTab := s.Client(t), s.Client(t)
	first, second, third := s.spa.Request(), s.web.Request(), s.spa.Request()

	flows := []*servertest.State{first.Flow(browser, "login"), second.Flow(browser, "login")}
	// A tab that loads at the same moment has not seen the others' cookie, and sets one after them.
	answer := third.Open(restoredTab)
	browser.HTTP.Jar.SetCookies(answer.URL, restoredTab.HTTP.Jar.Cookies(answer.URL))
	flows = append(flows, apptest.Flow(browser, "login", answer.Location().RawQuery))
	equal(t, "the number of cookies", len(browser.HTTP.Jar.Cookies(answer.URL)), 2)

	for i, request := range []*apptest.Request{first, second, third} {
		request.Complete(apptest.Finish(browser, flows[i].Identify(jo).Password(servertest.Password)))
	}
}

func TestAPageLeftOpenStillReturnsToTheApp(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	browser, request := s.Client(t), s.spa.Request()
	query := request.Open(browser).Location().RawQuery
	expired := apptest.Flow(browser, "login", query)

	s.Clock.Advance(3 * time.Hour)
	expired.Identify(jo).Refused("AuthenticationFlowNotFound")
	unfetched := apptest.Flow(s.Client(t), "login", query).Identify(jo).Password(servertest.Password)

	s.Clock.Advance(11 * time.Minute)
	again := apptest.Finish(browser, unfetched).ExpectStatus(http.StatusFound).Location()
	equal(t, "a late finish URL signs in", browser.User() != nil, false)
	request.Complete(apptest.Finish(browser, apptest.Flow(browser, "login", again.RawQuery).Identify(jo).Password(servertest.Password)))
}

func TestSignupReturnsToTheAppAndRecoveryDoesNot(t *testing.T) {
	t.Parallel()
	s := start(t, "ui: {forgot_password: {email: [{channel: email, otp_form: code}]}}")
	browser, request := s.Client(t), s.spa.Request("scope", "openid email")

	state := request.Flow(browser, "signup").Identify(sam).CodeSentTo(sam).NewPassword(servertest.Password)
	expectClaims(t, request.Complete(apptest.Finish(browser, state)).ID, map[string]string{"email": sam, "email_verified": "true"})

	forgetful := s.Client(t)
	s.spa.Request().Flow(forgetful, "account_recovery").Identify(jo).Input(servertest.J{"index": 0}).
		Input(servertest.J{"account_recovery_code": s.Code(t, jo)}).NewPassword("Another-Anvil-43").
		Expect("finished").ExpectField("result.action.data", "{}")
	equal(t, "a recovery signs in", forgetful.User() != nil, false)
}

func TestOnlyANativeClientSkipsTheBrowser(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	phone, request := s.Client(t), s.mobile.Request("redirect_uri", "com.example.app:/cb")

	state := apptest.Flow(phone, "login", request.Params.Encode()).Identify(jo).Password(servertest.Password)
	finished := apptest.Finish(s.Client(t), state).ExpectStatus(http.StatusFound)
	equal(t, "the cookies set", len(state.Header["Set-Cookie"])+len(finished.Header["Set-Cookie"]), 0)
	refused(t, request.Redeem(request.Code(finished), "code_verifier", ""), "invalid_grant")
	equal(t, "the subject", apptest.Claim(request.Complete(finished).ID, "sub"), s.user.ID)
	stopped(t, apptest.Finish(phone, state), "completed already")

	for cause, request := range map[string]*apptest.Request{
		"only a native client": s.spa.Request(),
		"unauthorized_client":  s.web.Request(),
		"PKCE":                 s.mobile.Request("redirect_uri", "com.example.app:/cb", "code_challenge", ""),
		"redirect_uri":         s.mobile.Request(),
	} {
		contains(t, apptest.Flow(phone, "login", request.Params.Encode()).ExpectStatus(http.StatusBadRequest).Field("error.message"), cause)
	}
}

func TestTheLargestRequestFitsInAStateToken(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	hint := s.spa.SignIn(s.browser).ID
	request := s.spa.Request("login_hint", strings.Repeat("h", 320), "id_token_hint", hint, "prompt", "login", "state", "")
	room := 2048
	for name := range request.Params {
		if name != "login_hint" && name != "id_token_hint" {
			room -= len(request.Params.Get(name))
		}
	}
	request.Params.Set("state", strings.Repeat("s", room))

	state := request.Flow(s.browser, "reauth")
	if carried := len(state.Token) - len(s.browser.Create("reauth").Token); carried > 4096 {
		t.Errorf("the request takes %d characters, which leaves the longest path too few", carried)
	}
	request.Complete(apptest.Finish(s.browser, state.Password(servertest.Password)))
}

func TestARequestDiesWithItsRedirectURI(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	browser := s.Client(t)
	state := logIn(s.spa.Request(), browser)

	equal(t, "the reload", s.Reload(`oauth: {clients: [{client_id: spa, redirect_uris: ["https://new.example.com/"]}]}`), true)
	stopped(t, apptest.Finish(browser, state), "has expired")
}
