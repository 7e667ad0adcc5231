package token_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func TestPasswordGivesTokens(t *testing.T) {
	a := start(t, withPasskeys) // The flow ends with an invitation to make a passkey, which is skipped.
	id := a.user(jo)

	answer := a.password(" Jo@Example.com ", password)
	answer.ExpectField("token_type", "bearer").ExpectField("expires_in", "1800").
		ExpectField("scope", "openid offline_access profile email phone")
	tokens := answer.signsIn(id)
	if audience, email := apptest.Claim(tokens.ID, "aud"), apptest.Claim(tokens.ID, "email"); audience != "mobile" || email != jo {
		t.Errorf("the ID token is for %q and names %q", audience, email)
	}
	if cookies := answer.Header.Values("Set-Cookie"); cookies != nil {
		t.Errorf("the answer sets %v", cookies)
	}
	a.grant(J{"grant_type": "password", "username": jo, "password": password, "scope": "email unheard_of"}).ok().
		ExpectField("scope", "email").ExpectField("refresh_token", "").ExpectField("id_token", "")

	for _, secret := range []string{password, tokens.Access, tokens.Refresh} {
		if strings.Contains(a.s.Stderr.String(), secret) {
			t.Errorf("the log holds %s", secret)
		}
	}
}

func TestUsernameIsAnyLoginID(t *testing.T) {
	a := start(t, "identity: {login_id: {keys: [{type: email}, {type: phone}, {type: username}]}}")
	id := a.create(account.Patch{Email: account.To(jo), Phone: account.To(joPhone), Username: account.To("jodoe")})
	for _, typed := range []string{jo, "+852 5123 4567", "JoDoe"} {
		a.password(typed, password).signsIn(id)
	}
}

func TestStrangerLooksLikeAWrongPassword(t *testing.T) {
	for name, yaml := range map[string]string{
		"default limits": "",
		"hourly budget":  "rate_limits: {guesses_per_hour: {password: 3}}",
		"lockout":        "authentication: {lockout: {max_attempts: 3, history_duration: 1h, minimum_duration: 1m, password: {enabled: true}}}",
	} {
		t.Run(name, func(t *testing.T) {
			a := start(t, yaml)
			a.user(jo)
			a.password("not a login ID", "wrong").denied("invalid_credentials")

			first, second := a.elsewhere(), a.elsewhere()
			var known, unknown answer
			for i := range 12 {
				spell := []func(string) string{strings.ToLower, strings.ToUpper}[i%2]
				known, unknown = first.password(spell(jo), "wrong"), second.password(spell("nobody@example.com"), "wrong")
				if i == 0 {
					known.denied("invalid_credentials")
				}
				if known.Status != unknown.Status || known.Body != unknown.Body || known.Header.Get("Retry-After") != unknown.Header.Get("Retry-After") {
					t.Fatalf("guess %d: a user gets %d %s%v, a stranger %d %s%v",
						i, known.Status, known.Body, known.Header, unknown.Status, unknown.Body, unknown.Header)
				}
			}
			known.ExpectStatus(http.StatusTooManyRequests)
		})
	}
}

func TestDisabledUserIsToldOnlyAfterTheRightPassword(t *testing.T) {
	a := start(t, "")
	a.user(jo)
	tokens := a.password(jo, password).tokens()
	a.s.MustRun(t, "users", "disable", jo)

	a.password(jo, "wrong").denied("invalid_credentials")
	a.password(jo, password).denied("access_denied")
	a.refresh(tokens).denied("invalid_credentials")
}

func TestPasswordThatMustBeReplaced(t *testing.T) {
	a := start(t, "")
	id := a.user(jo)
	secret, _ := a.addTOTP(jo)
	temporary := account.Password{Text: "Temporary-password-1", MustChange: true}
	if _, err := a.s.Tenant("default").Accounts.Manage(id, account.Operator{}).SetPassword(t.Context(), temporary); err != nil {
		t.Fatal(err)
	}
	replace := func(state, password string) answer {
		return a.grant(J{"grant_type": "password", "state_token": state, "new_password": password})
	}

	a.password(jo, "wrong").denied("invalid_credentials")
	due := a.password(jo, temporary.Text).denied("mfa_required").state()
	replace(due, password).rejected("invalid_request", "no new password is due")
	due = a.grant(J{"grant_type": "totp", "state_token": due, "code": a.s.TOTP(secret)}).denied("reset_password").state()
	replace(due, "short").rejected("invalid_password", "password policy violated: PasswordTooShort")
	replace(due, password).signsIn(id)

	replace(due, "Yet-another-password-2").denied("invalid_state")
	a.password(jo, temporary.Text).denied("invalid_credentials")
	a.password(jo, password).denied("mfa_required")
}

func TestRefreshTokenRotates(t *testing.T) {
	a := start(t, "")
	id := a.user(jo)
	first := a.password(jo, password).tokens()
	answer := a.refresh(first)
	answer.ExpectField("token_type", "bearer")
	second := answer.signsIn(id)

	a.s.Clock.Advance(time.Minute)
	a.refresh(first).denied("invalid_credentials")
	a.refresh(second).denied("invalid_credentials")
	a.refresh(&apptest.Tokens{Refresh: "made-up"}).denied("invalid_credentials")
}

func TestClientCredentialsNameTheirOwnClient(t *testing.T) {
	a := start(t, "")
	ask := func(id, secret, scope string) answer {
		return a.grant(J{"grant_type": "client_credentials", "client_id": id, "client_secret": secret, "scope": scope})
	}
	answer := ask("cron", "cron-secret-0123456789", "reports")
	answer.ExpectField("scope", "reports").ExpectField("refresh_token", "")
	answer.signsIn("cron")

	ask("cron", "wrong", "").denied("invalid_credentials")
	ask("", "", "").denied("invalid_credentials")
	ask("cron", "cron-secret-0123456789", "admin").ExpectStatus(http.StatusBadRequest).ExpectField("error", "invalid_scope")
	ask("mobile", "", "").ExpectStatus(http.StatusBadRequest).ExpectField("error", "unauthorized_client")
}

func TestUsersTokensGoToOneClient(t *testing.T) {
	a := start(t, "")
	id := a.user(jo)
	as := func(client, secret string) answer {
		return a.grant(J{"grant_type": "password", "username": jo, "password": password, "client_id": client, "client_secret": secret})
	}
	as("mobile", "").signsIn(id)
	as("mobile", "a-secret-it-does-not-have").denied("invalid_credentials")
	as("shop", "shop-secret-0123456789").denied("invalid_credentials")
	as("shop", "").denied("invalid_credentials")
}

func TestRefreshIsNoWayRoundAClientSecret(t *testing.T) {
	a := start(t, "apis: {token: {client_id: shop}}")
	browser := a.elsewhere().Client
	id := browser.SignUp(jo).ID
	byCode := apptest.New(t, a.Client, "shop", "shop-secret-0123456789").SignIn(browser)

	a.refresh(byCode).denied("invalid_credentials")
	a.grant(J{"grant_type": "refresh_token", "refresh_token": byCode.Refresh, "client_secret": "shop-secret-0123456789"}).signsIn(id)
	a.refresh(a.refresh(a.password(jo, password).tokens()).tokens()).signsIn(id)
}

func TestBadRequestsNameTheirCause(t *testing.T) {
	a := start(t, "")
	a.user(jo)
	for _, c := range []struct {
		body              J
		code, description string
	}{
		{J{}, "invalid_request", "grant_type is missing"},
		{J{"grant_type": "password", "password": password}, "invalid_request", "username is missing"},
		{J{"grant_type": "password", "username": jo}, "invalid_request", "password is missing"},
		{J{"grant_type": "password", "username": 7}, "invalid_request", "invalid request body: username (type)"},
		{J{"grant_type": "password", "username": jo, "password": strings.Repeat("x", 1025)}, "invalid_request", "the password is longer than 1,024 bytes"},
		{J{"grant_type": "refresh_token"}, "invalid_request", "refresh_token is missing"},
		{J{"grant_type": "passkey"}, "invalid_request", "credential is missing"},
		{J{"grant_type": "passkey", "credential": "{}"}, "unsupported_grant_type", "passkey is not switched on as a first factor"},
		{J{"grant_type": "otp", "username": jo, "code": "123456"}, "unsupported_grant_type", "otp is not switched on"},
		{J{"grant_type": "link"}, "unsupported_grant_type", "link is not switched on"},
		{
			J{"grant_type": "totp", "username": jo, "code": "123456"},
			"invalid_request", "totp can only follow a first factor, whose answer gives the token to send with it",
		},
		{
			J{"grant_type": "implicit"},
			"unsupported_grant_type", "grant_type must be password, otp, totp, link, passkey, recovery_code, refresh_token or client_credentials",
		},
	} {
		a.grant(c.body).rejected(c.code, c.description)
	}
	for _, body := range []string{"", "{", "[]", "null", `{"credential": 1}`} {
		a.Send(http.MethodPost, "/identity/authorize/token", "application/json", body).
			ExpectStatus(http.StatusBadRequest).ExpectField("error", "invalid_request")
	}
	a.PostForm("/identity/authorize/token", apptest.Params("grant_type", "password")).ExpectStatus(http.StatusBadRequest)
	a.issue(J{"type": "otp", "username": jo}).rejected("unsupported_factor", "otp is not switched on as a first factor")
	a.issue(J{"type": "passkey"}).rejected("unsupported_factor", "passkey is not switched on as a first factor")
	a.issue(J{"type": "fingerprint"}).rejected("invalid_request", "type must be passkey, totp, otp or link")
}

func TestConfiguredLoginFlowDecides(t *testing.T) {
	a := start(t, `
authentication_flow:
  login_flows:
    - name: default
      steps:
        - {type: identify, one_of: [{identification: email}]}
        - {type: check_account_status}
        - {type: authenticate, one_of: [{authentication: primary_password}]}
        - {type: authenticate, one_of: [{authentication: primary_oob_otp_email}]}
        - {type: fill_in_user_profile, user_profile: [{pointer: /given_name, required: true}]}
`)
	a.user(jo)
	a.issue(J{"type": "otp", "username": jo}).rejected("unsupported_factor", "otp is not switched on as a first factor")
	due := a.password(jo, password).denied("mfa_required").state()
	sent := a.issue(J{"type": "otp", "state_token": due}).ok().state()
	a.grant(J{"grant_type": "otp", "state_token": sent, "code": a.s.Code(t, jo)}).denied("interaction_required")

	a.s.MustRun(t, "users", "disable", jo)
	a.password(jo, "wrong").denied("invalid_credentials")
}

func TestOffUnlessEnabled(t *testing.T) {
	a := start(t, "tenants: [{id: acme}, {id: quiet, apis: {token: {enabled: false}}}]")
	a.user(jo)
	api{a.In("quiet"), t, a.s}.password(jo, password).ExpectStatus(http.StatusNotFound)
	acme := api{a.In("acme"), t, a.s}
	acme.password(jo, password).denied("invalid_credentials")
	acme.refresh(a.password(jo, password).tokens()).denied("invalid_credentials")
}

func TestClientMustBeAnAppOfOurOwn(t *testing.T) {
	t.Parallel()
	for id, want := range map[string]string{"": "must name the client", "typo": "is not in oauth.clients", "cron": "is of type m2m"} {
		check := servertest.Prepare(t, config+`apis: {token: {client_id: "`+id+`"}}`).Run("config", "check")
		if check.Code == 0 || !strings.Contains(check.Stderr, "apis.token.client_id") || !strings.Contains(check.Stderr, want) {
			t.Errorf("client_id %q: config check says %q, want %q", id, check.Stderr, want)
		}
	}
}

// once sends one grant several times at once, and checks that exactly one gets tokens.
func (a api) once(body J) {
	a.t.Helper()
	statuses := servertest.Race(6, func(int) int { return a.elsewhere().grant(body).Status })
	slices.Sort(statuses)
	if statuses[0] != http.StatusOK || statuses[1] != http.StatusUnauthorized || statuses[5] != http.StatusUnauthorized {
		a.t.Errorf("the answers are %v, want one 200 and 401s", statuses)
	}
}
