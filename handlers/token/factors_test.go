package token_test

import (
	"net/http"
	"testing"
	"time"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/store"
)

func TestCodeAsFirstFactor(t *testing.T) {
	a := start(t, `
identity: {login_id: {keys: [{type: email}, {type: phone}]}}
authentication: {primary_authenticators: [oob_otp_email, oob_otp_sms]}
`)
	id := a.create(account.Patch{Email: account.To(jo), Phone: account.To(joPhone)})
	a.password(jo, password).rejected("unsupported_grant_type", "password is not switched on as a first factor")
	a.issue(J{"type": "otp", "username": "nobody@example.com"}).denied("invalid_credentials")
	a.grant(J{"grant_type": "otp", "username": jo, "code": "123456"}).
		rejected("invalid_request", "otp must be issued first, and answered with the token that comes back")

	sent := a.issue(J{"type": "otp", "username": jo}).ok()
	code := a.s.Code(t, jo)
	if sent.option("channel") != "email" || sent.option("code_length") != "6" {
		t.Errorf("the options are %s", sent.Body)
	}
	a.grant(J{"grant_type": "otp", "state_token": sent.state(), "code": code + "0"}).denied("invalid_credentials")
	a.issue(J{"type": "otp", "state_token": sent.state()}).ExpectStatus(http.StatusTooManyRequests)
	a.s.Clock.Advance(time.Minute)
	a.issue(J{"type": "otp", "state_token": sent.state()}).ok()
	if again := a.s.Code(t, jo); again != code {
		t.Errorf("the resend has the code %s, want %s", again, code)
	}
	a.once(J{"grant_type": "otp", "state_token": sent.state(), "code": code})

	sent = a.issue(J{"type": "otp", "username": joPhone, "channel": "sms"}).ok()
	if channel := sent.option("channel"); channel != "sms" {
		t.Errorf("the code went by %s", channel)
	}
	a.grant(J{"grant_type": "otp", "state_token": sent.state(), "code": a.s.Code(t, joPhone)}).signsIn(id)
}

func TestCodeGoesToTheAddressThatWasTyped(t *testing.T) {
	a := start(t, "authentication: {primary_authenticators: [oob_otp_email]}")
	const work = "jo.work@example.com"
	id := a.user(jo)
	if _, err := a.s.Tenant("default").Store.UpdateUser(t.Context(), id, func(user *store.User) error {
		user.Identities = append(user.Identities, store.Identity{Type: store.ByEmail, Key: work, Value: work})
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	sent := a.issue(J{"type": "otp", "username": work}).ok().state()
	a.grant(J{"grant_type": "otp", "state_token": sent, "code": a.s.Code(t, work)}).signsIn(id)
}

func TestLinkAsFirstFactor(t *testing.T) {
	a := start(t, `
authentication: {primary_authenticators: [oob_otp_email]}
authenticator: {oob_otp: {email: {email_otp_mode: login_link}}}
`)
	id := a.user(jo)
	poll := J{"grant_type": "link", "state_token": a.issue(J{"type": "link", "username": jo}).ok().state()}
	a.grant(poll).denied("authorization_pending")
	a.click(jo)
	a.grant(poll).signsIn(id)
	a.grant(poll).denied("invalid_state")

	// An app that catches the link sends its code instead.
	a.s.Clock.Advance(time.Minute)
	sent := a.issue(J{"type": "link", "username": jo}).ok().state()
	a.grant(J{"grant_type": "link", "state_token": sent, "code": "0123456789ABCDEFGHJKMNPQRSTVWXYZ"}).denied("invalid_credentials")
	a.grant(J{"grant_type": "link", "state_token": sent, "code": a.linkCode(jo)}).signsIn(id)
}

func TestEnrollingASecondFactorReplacesTheTokens(t *testing.T) {
	a := start(t, "")
	id := a.user(jo)
	old := a.password(jo, password).tokens()
	begun := a.as(old).initialize(J{"factorType": "totp"}).ok()
	confirm := func(by api, code string) answer {
		return by.register(J{"factorType": "totp", "state_token": begun.state(), "value": code})
	}
	code := a.s.TOTP(begun.option("secret"))

	confirm(a.as(old), "12345").denied("invalid_credentials")
	confirm(a, code).denied("invalid_state")
	confirm(a.as(a.password(jo, password).tokens()), code).denied("invalid_state")
	done := confirm(a.as(old), code)
	fresh := done.signsIn(id)

	user, err := a.s.Tenant("default").Store.User(t.Context(), id)
	if err != nil || done.Field("methodId") != user.Authenticators[1].ID || done.Field("recovery_codes.15") == "" {
		t.Errorf("the answer is %s, for %+v (%v)", done.Body, user, err)
	}
	a.as(old).initialize(J{"factorType": "totp"}).denied("invalid_token")
	a.refresh(old).denied("invalid_credentials")
	a.as(fresh).initialize(J{"factorType": "totp"}).ok()
	a.refresh(fresh).signsIn(id)
}

func TestSecondFactorIsDue(t *testing.T) {
	a := start(t, "")
	id := a.user(jo)
	secret, recoveryCodes := a.addTOTP(jo)
	due := func() string {
		answer := a.password(jo, password).denied("mfa_required")
		answer.ExpectField("factors", `[{"index":0,"type":"totp"},{"index":1,"type":"recovery_code"}]`)
		return answer.state()
	}
	prove := func(grant, state, code string) answer {
		return a.grant(J{"grant_type": grant, "state_token": state, "code": code})
	}

	state := due()
	prove("totp", state, a.s.TOTPAt(secret, time.Hour)).denied("invalid_credentials")
	a.grant(J{"grant_type": "password", "state_token": state, "password": password}).
		rejected("unsupported_grant_type", "password is not among the factors that are due")
	a.initialize(J{"factorType": "totp", "state_token": state}).denied("mfa_required")
	a.Resume(state).Retrieve().Refused("AuthenticationFlowNotFound")
	if acr := apptest.Claim(prove("totp", state, a.s.TOTP(secret)).signsIn(id).ID, "acr"); acr != "3" {
		t.Errorf("acr is %s", acr)
	}
	prove("totp", due(), a.s.TOTP(secret)).denied("invalid_credentials")

	prove("recovery_code", due(), recoveryCodes[0]).signsIn(id)
	prove("recovery_code", due(), recoveryCodes[0]).denied("invalid_credentials")

	state = due()
	a.s.Clock.Advance(20 * time.Minute)
	prove("totp", state, a.s.TOTP(secret)).denied("invalid_state")
}

func TestCodeAsSecondFactor(t *testing.T) {
	a := start(t, "authentication: {secondary_authenticators: [oob_otp_email, oob_otp_sms]}")
	id := a.user(jo)
	own := a.as(a.password(jo, password).tokens())
	own.initialize(J{"factorType": "totp"}).rejected("unsupported_factor", "totp is not switched on as a second factor")
	own.initialize(J{"factorType": "otp"}).rejected("invalid_request", "target is missing")
	own.initialize(J{"factorType": "otp", "target": "+1"}).rejected("invalid_request", "invalid target: (format)")

	begun := own.initialize(J{"factorType": "otp", "target": joPhone}).ok().state()
	own = a.as(own.register(J{"factorType": "otp", "state_token": begun, "value": a.s.Code(t, joPhone)}).signsIn(id))
	own.initialize(J{"factorType": "otp", "target": jo}).signsIn(id) // It is verified already.

	due := a.password(jo, password).denied("mfa_required")
	due.ExpectField("factors.0.channels", `["email"]`).ExpectField("factors.1.sent_to", "+8525123****")
	a.grant(J{"grant_type": "otp", "state_token": due.state(), "code": "123456"}).
		rejected("invalid_request", "otp must be issued first, and answered with the token that comes back")
	sent := a.issue(J{"type": "otp", "state_token": due.state(), "index": 1}).ok().state()
	a.grant(J{"grant_type": "otp", "state_token": sent, "code": a.s.Code(t, joPhone)}).signsIn(id)
}

func TestLinkAsSecondFactor(t *testing.T) {
	a := start(t, `
authentication: {secondary_authenticators: [oob_otp_email]}
authenticator: {oob_otp: {email: {email_otp_mode: login_link}}}
`)
	const spare = "spare@example.com"
	id := a.user(jo)
	own := a.as(a.password(jo, password).tokens())
	confirm := J{"factorType": "link", "state_token": own.initialize(J{"factorType": "link", "target": spare}).ok().state()}
	own.register(confirm).denied("authorization_pending")
	a.click(spare)
	own.register(confirm).signsIn(id)

	sent := a.issue(J{"type": "link", "state_token": a.password(jo, password).denied("mfa_required").state()}).ok().state()
	a.click(spare)
	a.grant(J{"grant_type": "link", "state_token": sent}).signsIn(id)
}

func TestRequiredSecondFactorIsEnrolledInTheLogin(t *testing.T) {
	a := start(t, "authentication: {secondary_authentication_mode: required, secondary_authenticators: [totp, password]}")
	id := a.user(jo)
	due := a.password(jo, password).denied("mfa_enrollment_required")
	due.ExpectField("factors", `[{"index":0,"type":"totp"},{"index":1,"type":"password"}]`)

	begun := a.initialize(J{"factorType": "totp", "state_token": due.state()}).ok()
	done := a.register(J{"factorType": "totp", "state_token": begun.state(), "value": a.s.TOTP(begun.option("secret"))})
	done.signsIn(id)
	due = a.password(jo, password).denied("mfa_required")
	own := a.as(a.grant(J{"grant_type": "recovery_code", "state_token": due.state(), "code": done.Field("recovery_codes.0")}).signsIn(id))

	const second = "A-second-password-7"
	own.register(J{"factorType": "password", "state_token": own.initialize(J{"factorType": "password"}).ok().state(), "value": second}).signsIn(id)
	due = a.password(jo, password).denied("mfa_required")
	a.grant(J{"grant_type": "password", "state_token": due.state(), "password": password}).denied("invalid_credentials")
	a.grant(J{"grant_type": "password", "state_token": due.state(), "password": second}).signsIn(id)
}

func TestRecoveryCodesOutliveARefusedScope(t *testing.T) {
	a := start(t, "authentication: {secondary_authentication_mode: required}")
	for address, finish := range map[string]func(J) answer{jo: a.register, "sam@example.com": a.grant} {
		id := a.user(address)
		begun := a.initialize(J{"factorType": "totp", "state_token": a.password(address, password).state()}).ok()
		code := a.s.TOTP(begun.option("secret"))
		refused := finish(J{
			"factorType": "totp", "value": code, "grant_type": "totp", "code": code, "state_token": begun.state(), "scope": "openid tos",
		})
		refused.rejected("consent_required", "the user has not given consent")

		due := a.password(address, password).denied("mfa_required")
		a.grant(J{"grant_type": "recovery_code", "state_token": due.state(), "code": refused.Field("recovery_codes.0")}).signsIn(id)
	}
}

func TestEnrollingNeedsARecentTokenOfOurClient(t *testing.T) {
	a := start(t, withPasskeys)
	browser := a.elsewhere().Client
	browser.SignUp(jo)
	tokens := a.password(jo, password).tokens()
	creation := a.NewPasskey().Create(a.as(tokens).initialize(J{"factorType": "passkey"}).ok().Field("options"))
	each := func(by api, status int, code string) {
		t.Helper()
		for _, answer := range []answer{
			by.initialize(J{"factorType": "passkey"}),
			by.initialize(J{"factorType": "totp"}),
			by.register(J{"factorType": "passkey", "value": string(creation)}),
		} {
			answer.ExpectStatus(status).ExpectField("error", code)
		}
	}

	each(a, http.StatusUnauthorized, "invalid_token")
	each(a.as(&apptest.Tokens{Access: tokens.ID}), http.StatusUnauthorized, "invalid_token")
	each(a.as(apptest.New(t, a.Client, "shop", "shop-secret-0123456789").SignIn(browser)), http.StatusForbidden, "insufficient_scope")
	machine := a.grant(J{"grant_type": "client_credentials", "client_id": "cron", "client_secret": "cron-secret-0123456789"})
	each(a.as(machine.tokens()), http.StatusForbidden, "insufficient_scope")

	a.s.Clock.Advance(11 * time.Minute)
	each(a.as(a.refresh(tokens).tokens()), http.StatusUnauthorized, "insufficient_user_authentication")
}

func TestEnrollingWhatIsSwitchedOff(t *testing.T) {
	a := start(t, "authentication: {secondary_authentication_mode: disabled}")
	a.user(jo)
	own := a.as(a.password(jo, password).tokens())
	own.initialize(J{"factorType": "passkey"}).rejected("unsupported_factor", "passkeys are not switched on")
	own.initialize(J{"factorType": "totp"}).rejected("unsupported_factor", "second factors are not switched on")
	own.initialize(J{}).rejected("invalid_request", "factorType must be passkey, totp, otp or link")
	own.register(J{"factorType": "totp"}).rejected("invalid_request", "value is missing")
	own.register(J{"factorType": "totp", "value": "123456"}).rejected("invalid_request", "state_token is missing")
}
