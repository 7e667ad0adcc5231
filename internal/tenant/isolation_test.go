package tenant_test

import (
	"net/http"
	"testing"

	"authflow/flow"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/wire/fault"
	"authflow/store"
)

type J = servertest.J

const (
	jo = "jo@example.com"

	// The tenants differ in nothing but their IDs and addresses.
	alike = `
http: {public_origin: https://auth.example.com}
tenants:
  - {id: acme}
  - {id: globex, http: {public_origin: https://login.globex.example}}
`
)

// eachPair runs a check for tenants that share an origin and tenants that do not, both ways round.
func eachPair(t *testing.T, yaml string, check func(t *testing.T, s *servertest.Server, own, other string)) {
	t.Parallel()
	for _, pair := range [][2]string{{"default", "acme"}, {"acme", "default"}, {"acme", "globex"}} {
		t.Run(pair[0]+" to "+pair[1], func(t *testing.T) {
			t.Parallel()
			check(t, servertest.Start(t, alike+yaml), pair[0], pair[1])
		})
	}
}

// copyUser gives another tenant the very same user, ID and all, as an import would.
func copyUser(t *testing.T, s *servertest.Server, user *store.User, to string) {
	t.Helper()
	if err := s.Tenant(to).Store.Write(t.Context(), func(tx *store.Tx) error { return tx.CreateUser(t.Context(), user) }); err != nil {
		t.Fatal(err)
	}
}

func TestUsersAndStateTokensStayInTheirTenant(t *testing.T) {
	eachPair(t, "", func(t *testing.T, s *servertest.Server, own, other string) {
		here, there := s.Client(t).In(own), s.Client(t).In(other)
		here.SignUp(jo)
		there.LogIn(jo).Refused("UserNotFound")

		copyUser(t, s, here.User(), other)
		asked := here.Create("login").Identify(jo)
		there.Resume(asked.Token).Retrieve().Refused("AuthenticationFlowNotFound")
		there.Resume(asked.Token).Password(servertest.Password).Refused("AuthenticationFlowNotFound")
		asked.Password(servertest.Password).Expect("finished")
	})
}

func TestCookiesStayInTheirTenant(t *testing.T) {
	const secondFactor = "authentication: {secondary_authentication_mode: required, secondary_authenticators: [password]}"
	eachPair(t, secondFactor, func(t *testing.T, s *servertest.Server, own, other string) {
		browser := s.Client(t).In(own)
		browser.SignUp(jo)
		copyUser(t, s, browser.User(), other)
		browser.LogIn(jo).Input(J{"authentication": "secondary_password", "password": servertest.Password, "request_device_token": true}).Expect("finished")
		browser.LogIn(jo).Expect("finished")

		thief := s.Client(t).In(other)
		for _, name := range []string{"session", "mfa_device_token"} {
			thief.SetCookie(thief.CookieName(name), browser.Cookie(browser.CookieName(name)))
		}
		for _, client := range []*servertest.Client{browser.In(other), thief} {
			client.Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)
			client.LogIn(jo).Expect("authenticate")
		}

		browser.In(other).SignUp("sam@example.com")
		browser.Get("/forward-auth").ExpectStatus(http.StatusOK)
		if here, there := browser.User().Label(), browser.In(other).User().Label(); here != jo || there != "sam@example.com" {
			t.Errorf("one browser should hold both sessions, but is %s and %s", here, there)
		}
	})
}

func TestCodesAndCooldownsStayInTheirTenant(t *testing.T) {
	eachPair(t, "", func(t *testing.T, s *servertest.Server, own, other string) {
		here := s.Client(t).In(own).Create("signup").Identify(jo).Expect("verify")
		ownCode := s.Code(t, jo)
		there := s.Client(t).In(other).Create("signup").Identify(jo).Expect("verify")
		otherCode := s.Code(t, jo)
		if ownCode == otherCode {
			t.Fatal("both tenants sent the same code") // By chance, once in a million.
		}
		there.Input(J{"code": ownCode}).Refused("InvalidVerificationCode")
		for range 5 {
			there.Input(J{"code": ownCode})
		}
		there.Input(J{"code": otherCode}).Refused("RateLimited")
		here.Input(J{"code": ownCode}).Expect("create_authenticator")
	})
}

func TestLinksStayInTheirTenant(t *testing.T) {
	const links = "authentication: {primary_authenticators: [password, oob_otp_email]}\nauthenticator: {oob_otp: {email: {email_otp_mode: login_link}}}"
	eachPair(t, links, func(t *testing.T, s *servertest.Server, own, other string) {
		here, there := s.Client(t).In(own), s.Client(t).In(other)
		here.SignUp(jo)
		copyUser(t, s, here.User(), other)

		waiting := here.Create("login").Identify(jo).Input(J{"authentication": "primary_oob_otp_email", "index": 1})
		link := s.Link(t, jo)
		if want := here.Base + flow.ApprovalPath + "?code=" + servertest.CodeIn(link); link != want {
			t.Errorf("the link is %s, want %s", link, want)
		}
		if err := s.Tenant(other).Flows.ApproveLink(t.Context(), flow.Caller{}, servertest.CodeIn(link)); !fault.Is(err, fault.InvalidCode) {
			t.Errorf("another tenant's approval gave %v", err)
		}
		waiting.Retrieve().ExpectData("can_check", "false")

		here.Create("account_recovery").Identify(jo).Input(J{"index": 0})
		reset := J{"input": J{"account_recovery_code": servertest.CodeIn(s.Link(t, jo))}}
		there.PostJSON(servertest.FlowsPath+"/states/input", reset).ExpectField("error.reason", "PasswordResetFailed")
		here.PostJSON(servertest.FlowsPath+"/states/input", reset).ExpectField("result.action.type", "reset_password")
	})
}

func TestLimitsStayInTheirTenant(t *testing.T) {
	const tight = "rate_limits: {api_per_ip: {burst: 8}, guesses_per_hour: {password: 2}}"
	eachPair(t, tight, func(t *testing.T, s *servertest.Server, own, other string) {
		here := s.Client(t).In(own)
		here.SignUp(jo)
		copyUser(t, s, here.User(), other)
		here.Create("login").Identify(jo).Password("wrong").Password("wrong again").Refused("InvalidCredentials")
		here.LogIn(jo).Refused("RateLimited")
		here.Create("login").Refused("TooManyRequest")
		here.In(other).LogIn(jo).Expect("finished")
	})
}
