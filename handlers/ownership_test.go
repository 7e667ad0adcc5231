package handlers_test

import (
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/outbound/social"
	"authflow/store"
)

// These tests are about whose an account is, and what a change to it sets off.

const (
	noVerification = "verification: {claims: {email: {enabled: false}, phone_number: {enabled: false}}}\n"
	withPhones     = "identity: {login_id: {keys: [{type: email}, {type: phone}]}}\n"
	withPasskeys   = "authentication: {identities: [login_id, passkey]}\n"
	newPassword    = "Another-Tulip-43"
)

func (w world) recover() *servertest.State {
	w.t.Helper()
	w.Client(w.t).Create("account_recovery").Identify(jo).Input(object{"index": 0}).Expect("verify_account_recovery_code")
	return w.Client(w.t).Resume("").Input(object{"account_recovery_code": servertest.CodeIn(w.Link(w.t, jo))})
}

func (w world) expectNotice(about string) {
	w.t.Helper()
	if subject := w.Mail.Wait(w.t, jo).Subject; !strings.Contains(subject, about) {
		w.t.Errorf("the notice is %q, want one about %q", subject, about)
	}
}

func logInByCode(c *servertest.Client) *servertest.State {
	return c.Create("login").Identify(jo).Input(sendTo("primary_oob_otp_email", 1)).CodeSentTo(jo)
}

func TestWhoeverProvesAClaimedAddressTakesTheAccount(t *testing.T) {
	for name, prove := range map[string]func(world){
		"by a code login": func(w world) {
			state := logInByCode(w.Client(w.t))
			if state.Action() == "prompt_create_passkey" {
				state = state.Input(object{"skip": true})
			}
			state.Expect("finished")
		},
		"by recovery": func(w world) { w.recover().NewPassword(newPassword).Expect("finished") },
		"by the challenge API": func(w world) {
			challengetest.Begin(w.t, w.Server, w.Client(w.t), w.app().Request()).Identify(jo).MailedCode().Expect("redirect")
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, noVerification+codeLogin+withPasskeys)
			squatter := w.Client(t)
			key := squatter.NewPasskey()
			prompt := squatter.Create("signup").Identify(jo).NewPassword(servertest.Password)
			prompt.Input(object{"creation_response": key.Create(prompt.Data("creation_options"))}).Expect("finished")
			id, tokens := squatter.User().ID, w.app().SignIn(squatter)
			w.edit(id, func(user *store.User) {
				user.Identities = append(user.Identities, store.Identity{Type: store.ByProvider, Provider: "idp", Key: "idp:1"},
					store.Identity{Type: store.ByPhone, Key: josPhone, Value: josPhone})
			})

			prove(w)
			w.expectNotice("all earlier ways")
			w.app().Refresh(tokens.Refresh).ExpectStatus(http.StatusBadRequest)
			w.Client(t).LogIn(jo).Refused("InvalidCredentials")
			user, err := w.Tenant("default").Store.User(t.Context(), id)
			if err != nil || squatter.User() != nil || len(user.Identities) != 1 || !user.Identities[0].Verified || user.Authenticator(store.PrimaryPasskey) != nil {
				t.Errorf("the squatter's session is %v, and the account %+v, %v", squatter.User(), user, err)
			}
		})
	}
}

func TestOtherProofsOfAnAddressEvictNothing(t *testing.T) {
	for name, prove := range map[string]func(world){
		"it came from an administrator": func(w world) {
			if made := w.RunWithInput(servertest.Password, "users", "create", jo, "--password-stdin"); made.Code != 0 {
				w.t.Fatal(made.Stderr)
			}
			logInByCode(w.Client(w.t)).Expect("finished")
		},
		"its signed-in user verifies it": func(w world) {
			page := &pagesVisitor{world: w, client: w.Client(w.t)}
			page.client.SignUp(jo)
			page.visit("/account/add/email").submit("login_id", jo).submit("code", w.Code(w.t, jo))
			logInByCode(w.Client(w.t)).Expect("finished")
		},
		"a second factor is shown too": func(w world) {
			m := &member{id: w.SignUp(w.t, jo).ID}
			w.giveTOTP(m)
			logInByCode(w.Client(w.t)).Expect("authenticate").Input(w.totp(m.totpSecret)).Expect("finished")
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, noVerification+codeLogin)
			prove(w)
			w.same("the refusal of the password", w.Client(t).LogIn(jo).Reason(), "")
		})
	}
}

func TestRecoveryUsesOnlyVerifiedAddressesOnceThereIsOne(t *testing.T) {
	w := newWorld(t, withPhones)
	id := w.SignUp(t, jo).ID
	w.edit(id, func(user *store.User) {
		user.Identities = append(user.Identities, store.Identity{Type: store.ByPhone, Key: josPhone, Value: josPhone})
	})
	w.Client(t).Create("account_recovery").Identify(josPhone).Input(object{"index": 0}).Expect("verify_account_recovery_code")
	w.Restart() // Stopping waits for what is being sent.
	if sent := w.Gateway.Count(josPhone); sent != 0 {
		t.Errorf("%d codes went to the unverified number", sent)
	}
	w.edit(id, func(user *store.User) { user.Identities[0].Verified = false })
	w.Client(t).Create("account_recovery").Identify(jo).Input(object{"index": 0})
	w.Link(t, jo)
}

func TestAUserCannotRemoveWhatTheirLastWayInNeeds(t *testing.T) {
	w := newWorld(t, mfaRequired)
	page := &pagesVisitor{world: w, client: w.Client(t)}
	page.client.SignUp(jo)
	remove := func() bool {
		apptest.Decide(page.client, page.client.Get("/account/remove/authenticator?id="+page.client.User().Authenticator(store.SecondaryTOTP).ID), "allow").Follow()
		return !page.client.User().HasSecondFactor()
	}
	if w.reload(own("login", byEmail, byPassword, byTOTP)); remove() {
		t.Fatal("the app that every login needs was removed")
	}
	if w.reload(own("login", byEmail, byPassword, maybeTOTP)); !remove() {
		t.Error("an app that no login needs could not be removed")
	}
}

func TestRecoveryLiftsALockoutButRefillsNoSecondFactor(t *testing.T) {
	w := newWorld(t, mfaRequired+`
rate_limits: {guesses_per_hour: {second_factor: 1}}
authentication: {lockout: {max_attempts: 10, minimum_duration: 1h, history_duration: 1h, password: {enabled: true}}}`)
	browser, secret := w.Client(t), w.SignUp(t, jo).TOTPSecret
	browser.LogIn(jo).Input(object{"authentication": "secondary_totp", "code": "x"}).Refused("InvalidCredentials")
	named := browser.Create("login").Identify(jo)
	for range 10 {
		named.Password("wrong")
	}
	w.Client(t).LogIn(jo).Refused("AccountLockout")

	w.recover().NewPassword(newPassword).Expect("finished")
	browser.Create("login").Identify(jo).Password(newPassword).Expect("authenticate").Input(w.totp(secret)).Refused("RateLimited")
}

func TestEachChangeOfCredentialsSendsANotice(t *testing.T) {
	w := newWorld(t, mfaRequired+withPasskeys)
	browser, user := w.Client(t), w.SignUp(t, jo)
	prompt := browser.LogIn(jo).Input(object{"authentication": "recovery_code", "recovery_code": user.RecoveryCodes[0]})
	w.expectNotice("recovery code was used")
	prompt.Input(object{"creation_response": browser.NewPasskey().Create(prompt.Data("creation_options"))}).Expect("finished")
	w.expectNotice("passkey was added")
	w.recover().NewPassword(newPassword).Expect("finished")
	w.expectNotice("password was changed")
}

func TestAUserMadeAgainUnderTheSameIDRevivesNoToken(t *testing.T) {
	w := newWorld(t, "")
	browser, request := w.Client(t), w.app().Request()
	login := challengetest.Begin(t, w.Server, browser, request)
	first := login.Identify(jo).MailedCode()
	tokens := request.Complete(first.Finish())
	w.MustRun(t, "users", "delete", first.IdentityID)

	again := login.In(w.Client(t)).Identify(jo).MailedCode().Expect("redirect")
	w.same("the second user's ID", again.IdentityID, first.IdentityID)
	w.app().Refresh(tokens.Refresh).ExpectStatus(http.StatusBadRequest)
	if browser.User() != nil {
		t.Error("the cookie works again")
	}
}

func TestListsOfDomainsHoldForProviders(t *testing.T) {
	provider := providertest.Start(t, "oidc")
	w := newWorld(t, "identity: {oauth: {providers: ["+provider.YAML("idp")+"]}, login_id: {types: {email: {domain_allowlist: [corp.example]}}}}")
	for person, want := range map[providertest.Person]string{
		{Subject: "1", Email: jo, Verified: true}:                "ValidationFailed",
		{Subject: "2", Email: "sam@corp.example"}:                "ValidationFailed",
		{Subject: "3", Email: "jo@corp.example", Verified: true}: "",
	} {
		away := w.Client(t).Create("signup_login", object{"identification": "oauth", "alias": "idp", "redirect_uri": "https://ui.example.com/back"})
		back := provider.Approve(t, social.WithState(away.Data("oauth_authorization_url"), "state"), person)
		w.same("the refusal of "+person.Email, away.Input(object{"query": back.Encode()}).Reason(), want)
	}
}
