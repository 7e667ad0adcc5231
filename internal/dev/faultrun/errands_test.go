package faultrun_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"runtime"
	"sync/atomic"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

// busyConfig lifts the limits on guesses, so that no replay is refused by a limit rather than for being spent.
const busyConfig = `
rate_limits: {disabled: true, guesses_per_hour: {password: 100000, code: 1000, second_factor: 1000}}
verification: {rate_limits: {email: {max_failed_attempts_revoke_otp: 20}}}
session: {cache_for: 1h}
admin: {operator_keys: [` + adminKey + `]}
authentication: {primary_authenticators: [password, oob_otp_email]}
authenticator: {oob_otp: {email: {email_otp_mode: login_link}}}
authentication_flow:
  signup_flows:
  - name: strong
    steps:
    - {type: identify, one_of: [{identification: email}]}
    - {type: create_authenticator, one_of: [{authentication: primary_password}]}
    - {type: create_authenticator, one_of: [{authentication: secondary_totp}]}
    - {type: view_recovery_code}
oauth:
  clients:
  - client_id: shop
    client_secret: ` + shopSecret + `
    x_application_type: confidential
    id_token_signed_response_alg: ES256 # An RSA key would be derived again after every start.
    redirect_uris: ["` + apptest.RedirectURI + `"]
    grant_types: [authorization_code, refresh_token, "` + deviceGrant + `"]
`

// errands are dealt out in turn, so that even a short run has each.
var errands = []func(*errand){
	(*errand).useMailedCode, (*errand).useTOTPStep, (*errand).useRecoveryCode, (*errand).finishLogin, (*errand).useSeveralRecoveryCodes,
	(*errand).useSignInLink,
	(*errand).useRecoveryLink, (*errand).useInvitation, (*errand).endSession, (*errand).useAuthorizationCode,
	(*errand).useDeviceCode, (*errand).useRefreshTokens, (*errand).changeSettings, (*errand).useConsole,
}

// person is someone whose signup has come to its last step.
type person struct {
	address string
	// acknowledged is set once the signup has been answered, and resetting once another password may have been set.
	acknowledged, resetting atomic.Bool
	recoveryCodes           []string
}

// logsIn expects a signup to have left a whole user, or none if it was cut short.
func (r *run) logsIn(c *servertest.Client, p *person) bool {
	acknowledged := p.acknowledged.Load()
	login := c.Create("login").Identify(p.address)
	if login.Reason() == "UserNotFound" {
		if acknowledged {
			r.t.Errorf("%s was acknowledged, and is lost", p.address)
		}
		return false
	}
	state := login.Password(password)
	if state.Reason() == "InvalidCredentials" && p.resetting.Load() {
		state = login.Password(secondPassword)
	}
	if p.recoveryCodes != nil {
		state = state.ExpectData("options.0.authentication", "secondary_totp").Input(recoveryCode(r.drawCode(p)))
	}
	state.Expect("finished")
	r.note(func() { r.users[p.address] = true })
	return true
}

func (r *run) drawCode(p *person) (code string) {
	r.note(func() {
		if len(p.recoveryCodes) > 0 {
			code, p.recoveryCodes = p.recoveryCodes[0], p.recoveryCodes[1:]
		}
	})
	return code
}

// acknowledge notes the answer to a signup's last step.
func (p *person) acknowledge(finished *servertest.State) *servertest.State {
	if finished != nil {
		p.acknowledged.Store(true)
	}
	return finished
}

func (e *errand) finishSignup(p *person, token string, input J) {
	e.promise(func(c *servertest.Client) { e.logsIn(c, p) })
	once(e, finishedSignup, func(c *servertest.Client, _ int) *servertest.State {
		return p.acknowledge(advanced(c.Resume(token).Input(input), "finished", "AuthenticationFlowNotFound", "InvariantViolated"))
	})
}

// signUp leaves the errand's browser signed in.
func (e *errand) signUp() *person {
	p := &person{address: e.address()}
	verified := e.browser.Create("signup", servertest.LoginID(p.address)).Expect("verify").CodeSentTo(p.address).Expect("create_authenticator")
	e.finishSignup(p, verified.Token, J{"authentication": "primary_password", "new_password": password})
	return p
}

// useMailedCode makes no user, whose existence would refuse a replay by itself.
func (e *errand) useMailedCode() {
	address := e.address()
	tokens := contenders(e, func(c *servertest.Client) string {
		return c.Create("signup", servertest.LoginID(address)).Expect("verify").Token
	})
	code := e.nodes[0].Code(e.t, address)
	once(e, mailedCode, func(c *servertest.Client, i int) *servertest.State {
		return advanced(c.Resume(tokens[i]).Input(J{"code": code}), "create_authenticator", "InvalidVerificationCode")
	})
}

func (e *errand) signUpWithTOTP() (*person, string) {
	p, site := &person{address: e.address()}, e.nodes[0]
	enrolling := e.browser.CreateNamed("signup", "strong").Identify(p.address).NewPassword(password).Input(J{"authentication": "secondary_totp"})
	secret := enrolling.Expect("create_authenticator").Data("secret")
	viewing := enrolling.Input(J{"code": site.TOTP(secret)}).Expect("view_recovery_code")
	must(e.t, json.Unmarshal([]byte(viewing.Data("recovery_codes")), &p.recoveryCodes))
	e.finishSignup(p, viewing.Token, confirmRecoveryCodes)
	return p, secret
}

func (p *person) beginLogin(c *servertest.Client) string {
	return c.LogIn(p.address).Expect("authenticate").Token
}

// useSecondFactor enters one proof in several flows, so that no flow's end refuses it.
func (e *errand) useSecondFactor(k kind, p *person, proof J) {
	tokens := contenders(e, p.beginLogin)
	once(e, k, func(c *servertest.Client, i int) *servertest.State {
		return advanced(c.Resume(tokens[i]).Input(proof), "finished", "InvalidCredentials", "AuthenticationFlowNotFound")
	})
}

func (e *errand) useTOTPStep() {
	p, secret := e.signUpWithTOTP()
	e.lapses = time.Now().Add(time.Minute) // Later, the same digits could be those of another step.
	e.useSecondFactor(totpStep, p, totp(e.nodes[0].TOTPAt(secret, 30*time.Second)))
}

func (e *errand) useRecoveryCode() {
	p, _ := e.signUpWithTOTP()
	e.useSecondFactor(spareCode, p, recoveryCode(e.drawCode(p)))
}

// useSeveralRecoveryCodes has every node change the same user at once. None may undo another's change.
func (e *errand) useSeveralRecoveryCodes() {
	p, _ := e.signUpWithTOTP()
	tokens, codes := contenders(e, p.beginLogin), contenders(e, func(*servertest.Client) string { return e.drawCode(p) })
	for i, state := range race(e, func(c *servertest.Client, i int) *servertest.State {
		return c.Resume(tokens[i]).Input(recoveryCode(codes[i])).Expect("finished")
	}) {
		if state != nil {
			e.count(spareCode)
			e.promise(func(c *servertest.Client) {
				c.LogIn(p.address).Input(recoveryCode(codes[i])).Refused("InvalidCredentials")
			})
		}
	}
}

// finishLogin enters several good proofs in one flow.
func (e *errand) finishLogin() {
	p, _ := e.signUpWithTOTP()
	token, codes := p.beginLogin(e.browser), contenders(e, func(*servertest.Client) string { return e.drawCode(p) })
	once(e, finishedLogin, func(c *servertest.Client, i int) *servertest.State {
		return advanced(c.Resume(token).Input(recoveryCode(codes[i])), "finished", "AuthenticationFlowNotFound")
	})
}

func (e *errand) useSignInLink() {
	p, site := e.signUp(), e.nodes[0]
	waiting := e.browser.Create("login").Identify(p.address).Input(J{"authentication": "primary_oob_otp_email", "index": 1}).Expect("authenticate")
	link := site.Link(e.t, p.address)
	once(e, signInLink, func(c *servertest.Client, _ int) *servertest.Response {
		return accepted(c.PostForm(link, url.Values{"x_oob_otp_code": {servertest.CodeIn(link)}}))
	})
	once(e, finishedLogin, func(c *servertest.Client, _ int) *servertest.State {
		return advanced(c.Resume(waiting.Token).Input(J{"check": true}), "finished", "AuthenticationFlowNotFound", "InvalidCredentials")
	})
}

func (e *errand) useRecoveryLink() {
	p, site := e.signUp(), e.nodes[0]
	mails := site.Mail.Count(p.address)
	e.browser.Create("account_recovery").Identify(p.address).Input(J{"index": 0}).Expect("verify_account_recovery_code")
	for site.Mail.Count(p.address) == mails { // The answer does not wait for this mail, so a fault may take it.
		if !e.pause() {
			runtime.Goexit()
		}
	}
	input := J{"input": J{"account_recovery_code": servertest.CodeIn(site.Link(e.t, p.address))}}
	tokens := contenders(e, func(c *servertest.Client) string {
		return c.PostJSON(servertest.FlowsPath+"/states/input", input).ExpectStatus(http.StatusOK).Field("result.state_token")
	})
	p.resetting.Store(true)
	once(e, recoveryLink, func(c *servertest.Client, i int) *servertest.State {
		return advanced(c.Resume(tokens[i]).Input(J{"new_password": secondPassword}), "finished", "PasswordResetFailed", "AuthenticationFlowNotFound")
	})
	e.promise(func(c *servertest.Client) { c.LogIn(p.address).Refused("InvalidCredentials") })
}

// useInvitation has several people sign up under one link.
func (e *errand) useInvitation() {
	made := asOperator(e.browser).PostJSON("/admin/v1/invitations", J{}).ExpectStatus(http.StatusCreated)
	e.note(func() { e.events = append(e.events, "invitation.created "+made.Field("id")) })
	var people []*person
	tokens := contenders(e, func(c *servertest.Client) string {
		p := &person{address: e.address()}
		people = append(people, p)
		return apptest.Flow(c, "signup", "x_invitation="+servertest.CodeIn(made.Field("url"))).
			Identify(p.address).Expect("verify").CodeSentTo(p.address).Expect("create_authenticator").Token
	})
	// This also sees a use whose answer was lost.
	e.promise(func(c *servertest.Client) {
		users := 0
		for _, p := range people {
			if e.logsIn(c, p) {
				users++
			}
		}
		if users > 1 {
			e.t.Errorf("one invitation made %d users", users)
		}
	})
	once(e, invitation, func(c *servertest.Client, i int) *servertest.State {
		state := c.Resume(tokens[i]).NewPassword(password)
		return people[i].acknowledge(advanced(state, "finished", "InvalidVerificationCode", "AuthenticationFlowNotFound"))
	})
}

// endSession signs one of a user's two browsers out, while every node has its session in memory.
func (e *errand) endSession() {
	p, operator, other := e.signUp(), asOperator(e.run.browser()), e.run.browser()
	sessions := "/admin/v1/users/" + operator.Get("/admin/v1/users?login_id="+p.address).Field("users.0.id") + "/sessions"
	first := operator.Get(sessions).ExpectStatus(http.StatusOK).Field("sessions.0.id")
	expect := func(browser *servertest.Client, status int) {
		cookie := browser.Cookie("session")
		e.promise(func(c *servertest.Client) {
			c.SetCookie("session", cookie)
			if !e.soon(func() bool { return c.Get("/forward-auth").Status == status }) {
				e.t.Errorf("forward-auth does not answer %d for a session of %s", status, p.address)
			}
		})
	}
	other.LogIn(p.address).Expect("finished")
	expect(other, http.StatusOK)
	race(e, func(c *servertest.Client, _ int) *servertest.Response {
		return c.Get("/forward-auth").ExpectStatus(http.StatusOK)
	})
	operator.Send(http.MethodDelete, sessions+"/"+first, "", "").ExpectStatus(http.StatusNoContent)
	e.count(endedSession)
	expect(e.browser, http.StatusUnauthorized)
}
