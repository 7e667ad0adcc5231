package faultrun_test

import (
	"encoding/json"
	"flag"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
)

var release = flag.String("release", "", "write this folder of testdata/released, such as v2")

const releaseConfig = `http: {public_origin: "https://auth.example.com"}
identity: {login_id: {keys: [{type: email}, {type: phone}]}}
authentication:
  identities: [login_id, passkey, oauth]
  primary_authenticators: [password, passkey, oob_otp_email, oob_otp_sms]
  secondary_authenticators: [totp, password, oob_otp_email, oob_otp_sms]
authenticator: {oob_otp: {email: {email_otp_mode: login_link}, sms: {phone_otp_mode: sms}}}
apis: {challenge: {enabled: true}}
admin: {operator_keys: [` + adminKey + `]}
oauth:
  registration: {enabled: true}
  clients:
  - {client_id: shop, redirect_uris: ["` + apptest.RedirectURI + `"]}
  - {client_id: tv, grant_types: ["` + deviceGrant + `"]}
`

func TestMakeRelease(t *testing.T) {
	if *release == "" {
		t.Skip("runs only with -release")
	}
	if *release == "v1" {
		t.Fatal("v1 is published, and must stay as it is")
	}
	m := &manifest{Time: time.Date(2026, time.January, 15, 12, 0, 0, 0, time.UTC), V2: new(sinceV2)}
	hooks := startReleasedReceiver(t)
	s := prepareAt(t, releaseConfig+withTOTP, m.Time.Add(-2*time.Minute))
	s.Restart()
	m.makeSecondFactors(t, s)
	s.Reload(releaseConfig)
	m.makeFirstFactors(t, s)
	m.makeSettings(t, s, hooks)
	s.Clock.Advance(2 * time.Minute) // Past the cooldowns and the TOTP step of the signups.
	m.makeFlows(t, s)
	m.makeSessions(t, s)
	m.makeChallenge(t, s)
	m.makeGrants(t, s)

	dir := filepath.Join(releasedDir, *release)
	must(t, os.RemoveAll(dir))
	must(t, os.MkdirAll(dir, 0o750))
	s.MustRun(t, "backup", filepath.Join(dir, backupFile))
	s.MustRun(t, "users", "export", filepath.Join(dir, exportFile))
	s.Stop()
	copyData(t, s.DataDir, dir)
	encoded, err := json.MarshalIndent(m, "", "  ")
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, manifestFile), append(encoded, '\n'), 0o600))
	must(t, os.WriteFile(filepath.Join(dir, configFile), []byte(releaseConfig), 0o600))
}

func verified(c *servertest.Client, loginID string) *servertest.State {
	return c.Create("signup").Identify(loginID).CodeSentTo(loginID)
}

func (m *manifest) makeSecondFactors(t *testing.T, s *servertest.Server) {
	user := s.SignUp(t, totpUser)
	m.TOTPSecret, m.RecoveryCode, m.Spent.RecoveryCode = user.TOTPSecret, user.RecoveryCodes[0], user.RecoveryCodes[1]
	m.V2.AdministratorCode = s.Client(t).SignUpAdministrator(administrator).RecoveryCodes[0]
	enrol := func(address string, factor J) *servertest.State {
		return verified(s.Client(t), address).NewPassword(password).Input(factor)
	}
	finish(enrol(secondPasswordUser, J{"authentication": "secondary_password", "new_password": secondPassword}).Input(confirmRecoveryCodes))
	mailed := enrol(secondEmailUser, J{"authentication": "secondary_oob_otp_email", "target": secondEmail})
	approve(s.Client(t), s.Link(t, secondEmail))
	finish(mailed.Input(J{"check": true}).Input(confirmRecoveryCodes))
	finish(enrol(secondSMSUser, J{"authentication": "secondary_oob_otp_sms", "target": secondPhone}).
		CodeSentTo(secondPhone).Input(confirmRecoveryCodes))
}

func (m *manifest) makeFirstFactors(t *testing.T, s *servertest.Server) {
	m.UserID = s.SignUp(t, passwordUser).ID
	s.SignUp(t, forgetfulUser)
	finish(verified(s.Client(t), linkUser).Input(J{"authentication": "primary_oob_otp_email"}))
	finish(verified(s.Client(t), smsUser).Input(J{"authentication": "primary_oob_otp_sms"}))

	c := s.Client(t)
	passkey, prompt := c.NewPasskey(), verified(c, passkeyUser).NewPassword(password)
	prompt.Input(J{"creation_response": passkey.Create(prompt.Data("creation_options"))}).Expect("finished")
	m.Passkey, m.PasskeyUserHandle = passkey.Credential, passkey.Authenticator.Options.UserHandle
}

func (m *manifest) makeFlows(t *testing.T, s *servertest.Server) {
	c := s.Client(t)
	m.States.Identify = c.Create("login").Token
	m.States.Password = c.Create("login").Identify(passwordUser).Token
	m.States.SecondFactor = c.LogIn(totpUser).Expect("authenticate").Token
	m.States.Signup = verified(c, "halfway@example.com").NewPassword(password).Expect("prompt_create_passkey").Token
	m.States.Code = c.Create("login").Identify(smsUser).Input(J{"authentication": "primary_oob_otp_sms", "index": 1}).Expect("authenticate").Token
	m.Code = s.Code(t, smsUser)
	m.States.Link = c.Create("login").Identify(linkUser).Input(J{"authentication": "primary_oob_otp_email", "index": 1}).Expect("authenticate").Token
	m.SignInLink = s.Link(t, linkUser)
	c.Create("account_recovery").Identify(forgetfulUser).Input(J{"index": 0}).Expect("verify_account_recovery_code")
	m.RecoveryLink = s.Link(t, forgetfulUser)

	spent := c.Create("login").Identify(passwordUser)
	finish(spent.Password(password))
	m.Spent.State = spent.Token
	finish(c.LogIn(totpUser).Input(recoveryCode(m.Spent.RecoveryCode)))
	m.Spent.TOTP = s.TOTP(m.TOTPSecret)
	remembered := totp(m.Spent.TOTP)
	remembered["request_device_token"] = true
	finish(c.LogIn(totpUser).Input(remembered))
	m.Cookies.Device = cookiesOf(t, c)
	delete(m.Cookies.Device, "session")
}

func (m *manifest) makeSessions(t *testing.T, s *servertest.Server) {
	app, browser, newcomer := apptest.New(t, s.Client(t), "shop", ""), s.Client(t), s.Client(t)
	finish(browser.LogIn(passwordUser))
	m.Cookies.Session, m.Tokens = cookiesOf(t, browser), *app.SignIn(browser)

	request := app.Request()
	m.Request, m.Verifier = request.Params.Encode(), request.Verifier
	m.AuthorizationCode, m.Spent.AuthorizationCode = request.Code(request.Open(browser)), request.Code(request.Open(browser))
	apptest.TokensIn(request.Redeem(m.Spent.AuthorizationCode))
	m.HandOver = request.Open(newcomer).ExpectStatus(http.StatusFound).Location().RawQuery
	m.Cookies.HandOver = cookiesOf(t, newcomer)
}

func (m *manifest) makeChallenge(t *testing.T, s *servertest.Server) {
	app, browser := apptest.New(t, s.Client(t), "shop", ""), s.Client(t)
	challengetest.Begin(t, s, s.Client(t), app.Request("acr_values", "2")).Identify(challengeUser).MailedCode().
		Step("account_creation", J{
			"prehashed_password": challengetest.Prehash(password), "backup_data": challengeBackup,
			"secret_storage": J{
				"account_root_key": J{"key_hash": challengeKeyHash, "encrypted_key": "SVqIxNjf"},
				"pubkey":           "6QvaldZM", "non_identified_pubkey": "MUah4EnF",
			},
		}).Expect("redirect")
	login := challengetest.Begin(t, s, browser, app.Request()).Identify(challengeUser).Expect("prehashed_password")
	m.LoginChallenge, m.IdentityID, m.Cookies.Challenge = login.Challenge, login.IdentityID, cookiesOf(t, browser)
}

func cookiesOf(t *testing.T, c *servertest.Client) cookies {
	kept := cookies{}
	for _, cookie := range c.HTTP.Jar.Cookies(c.Get("/healthz").URL) {
		kept[cookie.Name] = cookie.Value
	}
	if len(kept) == 0 {
		t.Fatal("the browser has no cookies")
	}
	return kept
}
