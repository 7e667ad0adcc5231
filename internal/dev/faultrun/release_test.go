package faultrun_test

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/descope/virtualwebauthn"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	releasedDir = "../../../testdata/released"
	settingsDir = "settings"

	databaseFile, keysFile   = "authflow.db", "keys.json"
	backupFile, exportFile   = "backup.tar.gz", "users.ndjson"
	manifestFile, configFile = "manifest.json", "config.yaml"
)

// The users of every release, and what they know besides password.
const (
	passwordUser       = "password@example.com"
	forgetfulUser      = "forgetful@example.com"
	passkeyUser        = "passkey@example.com"
	linkUser           = "link@example.com"
	smsUser            = "+85298765432"
	totpUser           = "totp@example.com"
	secondPasswordUser = "second-password@example.com"
	secondEmailUser    = "second-email@example.com"
	secondSMSUser      = "second-sms@example.com"
	challengeUser      = "challenge@example.com"

	secondPassword, secondEmail, secondPhone = "the other password", "other@example.com", "+85298765433"
	challengeBackup, challengeKeyHash        = `{"kept":true}`, "root"
)

type cookies map[string]string

// manifest is what clients held at Time, when a release's data was copied.
type manifest struct {
	Time   time.Time
	UserID string

	TOTPSecret, RecoveryCode string
	Passkey                  virtualwebauthn.Credential
	PasskeyUserHandle        []byte

	// States are state tokens, named for what they wait for.
	States                         struct{ Identify, Password, SecondFactor, Signup, Code, Link string }
	Code, SignInLink, RecoveryLink string
	Cookies                        struct{ Session, Device, HandOver, Challenge cookies }

	// Request is the authorization request behind HandOver, which holds x_ref, and both codes.
	Request, Verifier, HandOver, AuthorizationCode string
	Tokens                                         apptest.Tokens
	LoginChallenge, IdentityID                     string

	Spent struct{ State, TOTP, RecoveryCode, AuthorizationCode string }

	V2 *sinceV2
}

func TestReleasedDataStillWorks(t *testing.T) {
	t.Parallel()
	manifests, err := filepath.Glob(filepath.Join(releasedDir, "*", manifestFile))
	if len(manifests) == 0 {
		t.Fatal("no release was found", err)
	}
	for _, path := range manifests {
		dir, m := filepath.Dir(path), new(manifest)
		must(t, json.Unmarshal(read(t, path), m))
		type use = func(*testing.T, *servertest.Server)
		var hooks *receiver
		ifV2 := func(later use) use {
			if m.V2 == nil {
				return func(*testing.T, *servertest.Server) {}
			}
			return later
		}
		expectWebhook := ifV2(func(t *testing.T, _ *servertest.Server) { m.expectWebhook(t, hooks) })
		run := func(name string, load use, uses ...use) {
			t.Run(filepath.Base(dir)+"/"+name, func(t *testing.T) {
				if m.V2 != nil {
					hooks = startReleasedReceiver(t)
					hooks.up.Store(true)
				}
				s := prepareAt(t, string(read(t, filepath.Join(dir, configFile))), m.Time)
				load(t, s)
				s.Restart()
				for _, use := range uses {
					use(t, s)
				}
			})
		}
		run("database", func(t *testing.T, s *servertest.Server) { copyData(t, dir, s.DataDir) },
			ifV2(m.useRecords), m.useSpent, m.useFlows, m.useSessions, m.useChallenge, ifV2(m.useGrants),
			m.useAuthenticators, ifV2(m.useKept), expectWebhook, m.searchUsers, m.endSession)
		run("backup", func(t *testing.T, s *servertest.Server) { s.MustRun(t, "restore", filepath.Join(dir, backupFile)) },
			m.useSpent, m.expectTokensEnded, m.useAuthenticators, ifV2(m.useKept), expectWebhook, m.searchUsers)
		run("export", func(t *testing.T, s *servertest.Server) {
			s.MustRun(t, "users", "import", filepath.Join(dir, exportFile))
		}, m.useAuthenticators, ifV2(m.useImportedProviderUser))
	}
}

func (m *manifest) useSpent(t *testing.T, s *servertest.Server) {
	c := s.Client(t)
	c.Resume(m.Spent.State).Password(password).Refused("AuthenticationFlowNotFound")
	c.LogIn(totpUser).Input(totp(m.Spent.TOTP)).Refused("InvalidCredentials").
		Input(recoveryCode(m.Spent.RecoveryCode)).Refused("InvalidCredentials")
}

// A restore ends every token, so that nothing revoked since the backup comes back.
func (m *manifest) expectTokensEnded(t *testing.T, s *servertest.Server) {
	s.Client(t).Resume(m.States.Password).Password(password).Refused("AuthenticationFlowNotFound")
	apptest.New(t, s.Client(t), "shop", "").Refresh(m.Tokens.Refresh).ExpectField("error", "invalid_grant")
	if m.V2 != nil {
		invited(s.Client(t), m.V2.Invitation).Refused("InvalidVerificationCode")
		pollDevice(apptest.New(t, s.Client(t), "tv", ""), m.V2.ApprovedDevice).ExpectField("error", "invalid_grant")
	}
}

func (m *manifest) useFlows(t *testing.T, s *servertest.Server) {
	resume := func(token string) *servertest.State { return s.Client(t).Resume(token) }
	finish(resume(m.States.Identify).Identify(passwordUser).Password(password))
	finish(resume(m.States.Password).Password(password))
	finish(resume(m.States.SecondFactor).Input(recoveryCode(m.RecoveryCode)))
	finish(resume(m.States.Signup).Retrieve())
	finish(s.Client(t).LogIn("halfway@example.com"))
	finish(resume(m.States.Code).Input(J{"code": m.Code}))
	finish(m.Cookies.Device.browser(t, s).LogIn(totpUser))
	approve(s.Client(t), m.SignInLink)
	finish(resume(m.States.Link).Input(J{"check": true}))

	reset := s.Client(t).PostJSON(servertest.FlowsPath+"/states/input", J{"input": J{"account_recovery_code": servertest.CodeIn(m.RecoveryLink)}})
	resume(reset.ExpectStatus(http.StatusOK).Field("result.state_token")).Input(J{"new_password": secondPassword}).Expect("finished")
}

func (m *manifest) useSessions(t *testing.T, s *servertest.Server) {
	app, browser := apptest.New(t, s.Client(t), "shop", ""), m.Cookies.Session.browser(t, s)
	expectUser := func(tokens *apptest.Tokens) {
		t.Helper()
		app.UserInfo(tokens.Access).ExpectStatus(http.StatusOK).ExpectField("sub", m.UserID)
	}
	expectUser(&m.Tokens)
	expectUser(apptest.TokensIn(app.Refresh(m.Tokens.Refresh)))
	expectUser(app.SignIn(browser, "prompt", "none", "id_token_hint", m.Tokens.ID))

	params, err := url.ParseQuery(m.Request)
	must(t, err)
	request := app.Request()
	request.Params, request.Verifier = params, m.Verifier
	expectUser(apptest.TokensIn(request.Redeem(m.AuthorizationCode)))
	newcomer := m.Cookies.HandOver.browser(t, s)
	login := finish(apptest.Flow(newcomer, "login", m.HandOver).Identify(passwordUser).Password(password))
	expectUser(request.Complete(apptest.Finish(newcomer, login)))
	request.Redeem(m.Spent.AuthorizationCode).ExpectField("error", "invalid_grant")
}

// A session that has no record gets one when it is used, and can then be ended like any other.
func (m *manifest) endSession(t *testing.T, s *servertest.Server) {
	browser, tenant := m.Cookies.Session.browser(t, s), s.Tenant("default")
	browser.Get("/account").ExpectStatus(http.StatusOK)
	sessions, err := tenant.Activity.Sessions(t.Context(), browser.User())
	must(t, err)
	for _, listed := range sessions {
		must(t, tenant.Accounts.Manage(m.UserID, account.Operator{}).EndSession(t.Context(), listed.ID))
	}
	if browser.User() != nil {
		t.Error("the session was not listed")
	}
}

func (m *manifest) searchUsers(t *testing.T, s *servertest.Server) {
	if found := s.MustRun(t, "users", "list", "--search", "FORGÉT"); !strings.Contains(found, forgetfulUser) {
		t.Errorf("found %s", found)
	}
}

func (m *manifest) useChallenge(t *testing.T, s *servertest.Server) {
	browser := m.Cookies.Challenge.browser(t, s)
	step := J{"identity_id": m.IdentityID, "method_name": "prehashed_password", "metadata": challengetest.Prehash(password)}
	browser.PostJSON("/auth/login/authn-step", J{"login_challenge": m.LoginChallenge, "authn_step": step}).ExpectField("next", "redirect")
	query := "?" + url.Values{"login_challenge": {m.LoginChallenge}, "identity_id": {m.IdentityID}}.Encode()
	browser.Get("/auth/secret-storage"+query).ExpectField("secrets.account_root_key.key_hash", challengeKeyHash)
	browser.Get("/auth/backup"+query).ExpectField("data", challengeBackup)
}

func (m *manifest) useAuthenticators(t *testing.T, s *servertest.Server) {
	s.Clock.Advance(2 * time.Minute) // Past the cooldowns and the spent TOTP step.
	logIn := func(address string) *servertest.State { return s.Client(t).LogIn(address) }
	choose := func(method string) J { return J{"authentication": method, "index": 0} }
	finish(logIn(passwordUser))
	finish(logIn(totpUser).Input(totp(s.TOTP(m.TOTPSecret))))
	finish(logIn(secondPasswordUser).Input(J{"authentication": "secondary_password", "password": secondPassword}))
	mailed := logIn(secondEmailUser).Input(choose("secondary_oob_otp_email")).Expect("authenticate")
	approve(s.Client(t), s.Link(t, secondEmail))
	finish(mailed.Input(J{"check": true}))
	finish(logIn(secondSMSUser).Input(choose("secondary_oob_otp_sms")).Expect("authenticate").CodeSentTo(secondPhone))

	c := s.Client(t)
	passkey, first := c.NewPasskey(), c.Create("login")
	passkey.Credential, passkey.Authenticator.Options.UserHandle = m.Passkey, m.PasskeyUserHandle
	options := cmp.Or(first.Data("options.2.request_options"), first.Data("options.3.request_options")) // A provider may come before.
	first.Input(J{"assertion_response": passkey.Assert(options)}).Expect("finished")
}

// finish declines a passkey if one is offered, and expects the flow to be over.
func finish(state *servertest.State) *servertest.State {
	if state.Action() == "prompt_create_passkey" {
		state = state.Input(J{"skip": true})
	}
	return state.Expect("finished")
}

func approve(c *servertest.Client, link string) {
	c.PostForm(link, url.Values{"x_oob_otp_code": {servertest.CodeIn(link)}}).ExpectStatus(http.StatusOK)
}

func (kept cookies) browser(t *testing.T, s *servertest.Server) *servertest.Client {
	c := s.Client(t)
	for name, value := range kept {
		c.SetCookie(name, value)
	}
	return c
}

// prepareAt returns a server that has not started. It runs in this process, where its clock can be set.
func prepareAt(t *testing.T, yaml string, now time.Time) *servertest.Server {
	s := servertest.Prepare(t, yaml)
	s.URL = "https://auth.example.com"
	s.Clock.Advance(now.Sub(s.Clock.Now()))
	return s
}

func copyData(t *testing.T, from, to string) {
	must(t, os.MkdirAll(to, 0o700))
	for _, name := range []string{databaseFile, keysFile} {
		must(t, os.WriteFile(filepath.Join(to, name), read(t, filepath.Join(from, name)), 0o600))
	}
	if settings := filepath.Join(from, settingsDir); exists(settings) {
		must(t, os.CopyFS(filepath.Join(to, settingsDir), os.DirFS(settings)))
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Clean(path))
	must(t, err)
	return content
}
