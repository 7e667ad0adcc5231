package oidc_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const adminKey = "an-admin-key-of-more-than-32-characters"

// listener is a site whose client wiki has a backchannel_logout_uri, and has signed jo in.
type listener struct {
	*site
	wiki    *apptest.App
	tokens  *apptest.Tokens
	sid     string
	notices chan string
	// failWith, if set, is the status that the app answers.
	failWith atomic.Int32
}

func startListening(t *testing.T) *listener {
	l := &listener{notices: make(chan string, 100)}
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if status := l.failWith.Load(); status != 0 {
			http.Redirect(w, r, "/elsewhere", int(status))
		}
		equal(t, "the call", r.Method+" "+r.URL.RequestURI(), "POST /logout?app=1")
		l.notices <- r.PostFormValue("logout_token")
	}))
	t.Cleanup(app.Close)
	l.site = start(t, fmt.Sprintf(`
    - {client_id: wiki, x_application_type: third_party_app, client_secret: *secret, redirect_uris: *back, id_token_signed_response_alg: ES256, backchannel_logout_uri: %[1]q}
    - {client_id: unvisited, redirect_uris: *back, backchannel_logout_uri: %[1]q}
admin: {api_keys: [%q]}
ui: {forgot_password: {email: [{channel: email, otp_form: code}]}}`, app.URL+"/logout?app=1", adminKey))
	l.wiki = l.app("wiki", secret)
	l.tokens = l.consent(l.wiki.Request())
	l.sid = apptest.Claim(l.tokens.ID, "sid")
	return l
}

func (l *listener) next() string {
	l.t.Helper()
	select {
	case token := <-l.notices:
		return token
	case <-time.After(time.Minute):
		l.t.Fatal("the app was not told")
		return ""
	}
}

// expectTold has go-oidc verify the next notice.
func (l *listener) expectTold(sid string) string {
	l.t.Helper()
	text := l.next()
	provider, err := oidc.NewProvider(l.t.Context(), l.URL)
	must(l.t, err)
	token, err := provider.Verifier(&oidc.Config{ClientID: "wiki", Now: l.Clock.Now}).VerifyLogout(l.t.Context(), text)
	must(l.t, err)
	equal(l.t, "the user and session", token.Subject+" "+token.SessionID, l.user.ID+" "+sid)
	equal(l.t, "the lifetime", token.Expiry.Sub(token.IssuedAt), 2*time.Minute)
	equal(l.t, "the type", apptest.Header(text, "typ"), "logout+jwt")
	return text
}

func (l *listener) administer(method, path string) {
	l.withBearer(adminKey).Send(method, "/admin/v1/users/"+l.user.ID+path, "", "").ExpectStatus(http.StatusNoContent)
}

func TestAnAppIsToldHoweverTheSessionEnds(t *testing.T) {
	t.Parallel()
	elsewhere := func(l *listener) *site {
		other := *l.site
		other.browser = l.Client(l.t)
		other.browser.LogIn(jo).Expect("finished")
		return &other
	}
	for name, end := range map[string]func(*listener){
		"another app's logout":    func(l *listener) { endSession(l.browser, "id_token_hint", l.web.SignIn(l.browser).ID) },
		"the sign-out page":       func(l *listener) { l.confirm("/logout") },
		"from another device":     func(l *listener) { elsewhere(l).confirm("/account/sign-out-device?id=" + l.sid) },
		"sign out everywhere":     func(l *listener) { elsewhere(l).confirm("/account/sign-out-everywhere") },
		"withdrawn consent":       func(l *listener) { l.confirm("/account/remove/app?id=wiki") },
		"the web SDK's logout":    func(l *listener) { l.spa.Post("/oauth2/revoke", "token", l.signInFully().Refresh) },
		"one session by the API":  func(l *listener) { l.administer(http.MethodDelete, "/sessions/"+l.sid) },
		"deletion by the API":     func(l *listener) { l.administer(http.MethodDelete, "") },
		"all sessions by command": func(l *listener) { l.MustRun(l.t, "users", "end-sessions", jo) },
		"disabling":               func(l *listener) { l.MustRun(l.t, "users", "disable", jo) },
		"a password that is set":  func(l *listener) { l.MustRun(l.t, "users", "set-password", jo, "--password", "Another-Anvil-43") },
		"recovery": func(l *listener) {
			l.browser.Create("account_recovery").Identify(jo).Input(servertest.J{"index": 0}).
				Input(servertest.J{"account_recovery_code": l.Code(l.t, jo)}).NewPassword("Another-Anvil-43").Expect("finished")
		},
		"revoked keys": func(l *listener) {
			l.Stop()
			l.MustRun(l.t, "keys", "rotate", "--revoke")
			l.Restart()
		},
		"a restore": func(l *listener) {
			file := l.t.TempDir() + "/backup"
			l.MustRun(l.t, "backup", file)
			l.Stop()
			l.MustRun(l.t, "restore", "--force", file)
			l.Restart()
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := startListening(t)
			end(l)
			l.expectTold(l.sid)
			refused(t, l.wiki.Refresh(l.tokens.Refresh), "invalid_grant")
		})
	}
}

func TestOnlyTheSessionsThatEndAreTold(t *testing.T) {
	t.Parallel()
	l := startListening(t)
	laptop := l.Client(t)
	laptop.LogIn(jo)
	other := l.wiki.SignIn(laptop)
	l.wiki.SignIn(laptop)

	l.confirm("/account/sign-out-everywhere")
	notice := l.expectTold(apptest.Claim(other.ID, "sid"))
	l.wiki.UserInfo(notice).ExpectStatus(http.StatusUnauthorized)
	equal(t, "its introspection", l.wiki.Introspect(notice).Body, inactive)
	equal(t, "the error for it as a hint", silently(l.wiki, l.browser, "id_token_hint", notice), "invalid_request")

	l.confirm("/logout")
	l.expectTold(l.sid)
	l.Stop()
	equal(t, "the further notices", len(l.notices), 0)
}

func TestANoticeIsSignedAnewUntilItIsTaken(t *testing.T) {
	t.Parallel()
	l := startListening(t)
	l.failWith.Store(http.StatusTemporaryRedirect)
	l.confirm("/logout")
	first := l.expectTold(l.sid)
	l.Stop()

	for _, status := range []int32{http.StatusGone, 0} {
		l.failWith.Store(status)
		l.Clock.Advance(2 * time.Hour)
		l.Restart()
		again := l.expectTold(l.sid)
		equal(t, "the jti is the same", apptest.Claim(again, "jti") == apptest.Claim(first, "jti"), false)
		equal(t, "the log holds the token", strings.Contains(l.Stderr.String(), again[len(again)-20:]), false)
		l.Stop()
	}
}
