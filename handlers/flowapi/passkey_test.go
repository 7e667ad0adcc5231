package flowapi_test

import (
	"encoding/base64"
	"encoding/json"
	"testing"

	"github.com/descope/virtualwebauthn"

	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func signUpWithPasskey(t *testing.T, s *servertest.Server, email string) *servertest.Passkey {
	t.Helper()
	c := s.Client(t)
	passkey := c.NewPasskey()
	prompt := c.Create("signup").Identify(email).NewPassword(password).Expect("prompt_create_passkey")
	prompt.Input(J{"creation_response": passkey.Create(prompt.Data("creation_options"))}).Expect("finished")
	return passkey
}

// assertAt answers the passkey option, which is second at both identify and authenticate.
func assertAt(state *servertest.State, passkey *servertest.Passkey) J {
	return J{"assertion_response": passkey.Assert(state.Data("options.1.request_options"))}
}

func logInWith(t *testing.T, s *servertest.Server, passkey *servertest.Passkey) *servertest.State {
	t.Helper()
	first := s.Client(t).Create("login")
	return first.Input(assertAt(first, passkey))
}

func TestAPasskeySignsInInEverySpelling(t *testing.T) {
	s := start(t, unverified+withPasskeys)
	passkey := signUpWithPasskey(t, s, jo)

	logInWith(t, s, passkey).Expect("finished")
	first := s.Client(t).Create("signup_login")
	first.Input(J{"identification": "passkey", "assertion_response": assertAt(first, passkey)["assertion_response"]}).Expect("finished")

	asked := s.Client(t).Create("login").Identify(jo).
		ExpectData("options.1.request_options.publicKey.allowCredentials.0.id", base64.RawURLEncoding.EncodeToString(passkey.Credential.ID))
	asked.Input(assertAt(asked, passkey)).Expect("finished")
	asked = s.Client(t).Create("login").Identify(jo)
	asked.Input(J{"authentication": "primary_passkey", "assertion_response": assertAt(asked, passkey)["assertion_response"]}).Expect("finished")
}

func TestThePromptReturnsUntilThereIsAPasskey(t *testing.T) {
	s := start(t, unverified+withPasskeys)
	elsewhere := s.Client(t)
	elsewhere.SignUp(jo)
	c := s.Client(t)
	passkey := c.NewPasskey()
	passkey.Credential = virtualwebauthn.NewCredential(virtualwebauthn.KeyTypeRSA)

	c.LogIn(jo).Expect("prompt_create_passkey").Input(J{"skip": true}).Expect("finished")
	prompt := c.LogIn(jo).Expect("prompt_create_passkey").ExpectData("creation_options.publicKey.user.name", jo)
	prompt.Input(J{"creation_response": passkey.Create(prompt.Data("creation_options"))}).Expect("finished")

	c.LogIn(jo).Expect("finished")
	logInWith(t, s, passkey).Expect("finished")
	if elsewhere.User() == nil {
		t.Error("a new passkey ended a session")
	}
}

func TestAPasskeyThatIsTheOnlyWayInCannotBeSkipped(t *testing.T) {
	s := start(t, unverified+"authentication: {identities: [login_id, passkey], primary_authenticators: [passkey]}")
	s.Client(t).Create("signup").Identify(jo).Expect("prompt_create_passkey").Input(J{"skip": true}).Refused("ValidationFailed")
}

func TestAnAssertionIsBoundToItsFlowUserAndOrigin(t *testing.T) {
	const app = "android:apk-key-hash:Tm90IGEgcmVhbCBhcHA"
	s := start(t, unverified+withPasskeys+"authenticator: {passkey: {origins: ['"+app+"']}}")
	passkey := signUpWithPasskey(t, s, jo)
	signUpWithPasskey(t, s, sam)

	s.Client(t).Create("login").Input(assertAt(s.Client(t).Create("login"), passkey)).Refused("InvalidCredentials").
		ExpectField("error.info.AuthenticationType", "passkey")
	asSam := s.Client(t).Create("login").Identify(sam)
	asSam.Input(assertAt(asSam, passkey)).Refused("InvalidCredentials")

	stranger := s.Client(t).NewPasskey()
	logInWith(t, s, stranger).Refused("UserNotFound").ExpectField("error.info.IdentityTypeIncoming", "passkey")
	stranger.Credential.ID = passkey.Credential.ID
	logInWith(t, s, stranger).Refused("InvalidCredentials")

	for _, origin := range []string{"https://evil.example.com", app + "x"} {
		passkey.Party.Origin = origin
		logInWith(t, s, passkey).Refused("InvalidCredentials")
	}
	passkey.Party.Origin = app
	logInWith(t, s, passkey).Expect("finished")
}

func TestAnAssertionWorksOnce(t *testing.T) {
	s := start(t, unverified+withPasskeys+`
authentication_flow:
  login_flows:
  - name: twice
    steps:
    - {type: identify, one_of: [{identification: email}, {identification: passkey}]}
    - {type: authenticate, one_of: [{authentication: primary_password}]}`)
	passkey := signUpWithPasskey(t, s, jo)
	for name, next := range map[string]string{"default": "finished", "twice": "authenticate"} {
		first := s.Client(t).CreateNamed("login", name)
		assertion := assertAt(first, passkey)
		expectOneWinner(t, next, servertest.Race(12, func(int) *servertest.State { return first.Input(assertion) }))
	}
}

func TestSignCountsAndBackupFlags(t *testing.T) {
	s := start(t, unverified+withPasskeys)
	passkey := signUpWithPasskey(t, s, jo)
	for _, count := range []uint32{0, 0, 0, 5, 6} {
		passkey.Credential.Counter = count
		logInWith(t, s, passkey).Expect("finished")
	}
	for _, count := range []uint32{6, 0} {
		passkey.Credential.Counter = count
		logInWith(t, s, passkey).Refused("InvalidCredentials")
	}

	passkey.Credential.Counter, passkey.Authenticator.Options.BackupState = 7, true
	logInWith(t, s, passkey).Refused("InvalidCredentials")
	passkey.Authenticator.Options.BackupEligible = true
	logInWith(t, s, passkey).Expect("finished")
	if held := stored(t, s, jo).Authenticator(store.PrimaryPasskey).Passkey; !held.BackupEligible || !held.BackedUp {
		t.Errorf("stored %+v", held)
	}
}

func TestAnyBase64IsAccepted(t *testing.T) {
	s := start(t, unverified+withPasskeys)
	passkey := signUpWithPasskey(t, s, jo)
	first := s.Client(t).Create("login")
	var assertion struct {
		ID       string            `json:"id"`
		Response map[string]string `json:"response"`
	}
	if err := json.Unmarshal(passkey.Assert(first.Data("options.1.request_options")), &assertion); err != nil {
		t.Fatal(err)
	}
	padded := func(text string) string {
		raw, _ := base64.RawURLEncoding.DecodeString(text)
		return base64.StdEncoding.EncodeToString(raw)
	}
	assertion.ID = padded(assertion.ID)
	for name, value := range assertion.Response {
		assertion.Response[name] = padded(value)
	}
	first.Input(J{"assertion_response": assertion}).Expect("finished")
}

func TestBadPasskeyResponsesAreNamed(t *testing.T) {
	s := start(t, unverified+withPasskeys)
	passkey := signUpWithPasskey(t, s, jo)
	prompt := s.Client(t).Create("signup").Identify(sam).NewPassword(password)
	for _, bad := range []J{{}, {"id": 5}, {"id": "!"}, {"id": "AAAA", "response": J{"clientDataJSON": "e30", "attestationObject": "AAAA"}}} {
		s.Client(t).Create("login").Input(J{"assertion_response": bad}).Refused("ValidationFailed")
		prompt.Input(J{"creation_response": bad}).Refused("ValidationFailed").ExpectField("error.info.causes.0.location", "/creation_response")
	}
	other := s.Client(t).Create("signup").Identify(sam).NewPassword(password)
	prompt.Input(J{"creation_response": s.Client(t).NewPasskey().Create(other.Data("creation_options"))}).Refused("InvalidCredentials").
		Input(J{"creation_response": passkey.Create(prompt.Data("creation_options"))}).Refused("InvariantViolated").
		Input(J{"skip": true}).Expect("finished")
}

func TestASpentBudgetNeverBlocksAPasskey(t *testing.T) {
	s := start(t, withPasskeys+"rate_limits: {guesses_per_hour: {password: 3}}\n"+lockout("per_user"))
	passkey := signUpWithPasskey(t, s, jo)
	asked := s.Client(t).Create("login").Identify(jo)
	asked.Password("a").Password("b").Password("c").Refused("AccountLockout").Input(assertAt(asked, passkey)).Expect("finished")
}
