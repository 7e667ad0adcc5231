package handlers_test

import (
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	altcha "github.com/altcha-org/altcha-lib-go/v2"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/hooktest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	botRefused = "BotProtectionVerificationFailed"
	botHeader  = "X-Bot-Protection"
)

// siteverify passes the answers that begin with "good", and counts its calls.
func siteverify(t *testing.T, requirements string) (yaml string, calls *atomic.Int32) {
	t.Helper()
	calls = new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		r.Body = http.MaxBytesReader(w, r.Body, 1<<16)
		verdict := `{"success": false, "error-codes": ["` + strings.ReplaceAll(r.PostFormValue("response"), "bad", "invalid-input-response") + `"]}`
		if strings.HasPrefix(r.PostFormValue("response"), "good") && r.PostFormValue("secret") == "hush" && r.PostFormValue("remoteip") != "" {
			verdict = `{"success": true}`
		}
		_, _ = io.WriteString(w, verdict)
	}))
	t.Cleanup(server.Close)
	return `bot_protection: {enabled: true, provider: {type: cloudflare, site_key: k, secret_key: hush, verify_url: "` + server.URL +
		`"}, requirements: {` + requirements + "}}\n", calls
}

func answered(input object, provider, response string) object {
	input["bot_protection"] = object{"type": provider, "response": response}
	return input
}

func TestOneVerdictServesOneFlow(t *testing.T) {
	section, calls := siteverify(t, "signup_or_login: {mode: always}, password: {mode: always}")
	w := newWorld(t, "")
	w.SignUp(t, jo)
	w.reload(section)
	named := func(response string) object { return answered(servertest.LoginID(jo), "cloudflare", response) }

	first := w.Client(t).Create("login").ExpectData("options.0.bot_protection.provider.type", "cloudflare")
	first.Identify(jo).Refused("ValidationFailed")
	first.Input(answered(servertest.LoginID(jo), "recaptchav2", "good")).Refused("ValidationFailed")
	first.Input(named("good")).ExpectData("options.0.bot_protection", "")
	first.Identify(jo).Password(servertest.Password).Expect("finished")
	w.Client(t).Create("login").Input(named("good")).Refused(botRefused)

	before := calls.Load()
	w.Client(t).Create("login").Input(named("bad")).Refused(botRefused).Input(named("good 2")).Refused(botRefused)
	w.Client(t).Create("login").Input(named("internal-error")).Refused("BotProtectionVerificationServiceUnavailable").
		Input(named("good 3")).Refused(botRefused)
	if asked := calls.Load() - before; asked != 2 {
		t.Errorf("the provider was asked %d times for two flows", asked)
	}

	passed := 0
	for _, state := range servertest.Race(6, func(int) *servertest.State { return w.Client(t).Create("login").Input(named("good 4")) }) {
		if state.Action() == "authenticate" {
			passed++
		}
	}
	if passed != 1 {
		t.Errorf("one answer served %d flows", passed)
	}
}

func TestNoOtherBranchOrFlowLeadsRoundAGuard(t *testing.T) {
	section, _ := siteverify(t, "")
	w := newWorld(t, "")
	w.SignUp(t, jo)
	w.reload(section + "identity: {login_id: {keys: [{type: email}, {type: username}]}}\n" +
		own("login", "{type: identify, one_of: [{identification: username}, {identification: email, bot_protection: {mode: always}}]}", byPassword))
	w.Client(t).Create("login").Input(object{"identification": "username", "login_id": jo}).Refused("ValidationFailed")
	w.Client(t).Create("signup_login").ExpectData("options.0.bot_protection.enabled", "true").Identify(jo).Refused("ValidationFailed")
}

func TestAHookOutranksTheRequirements(t *testing.T) {
	section, _ := siteverify(t, "password: {mode: always}")
	w, hooks := newHookedWorld(t, section, preInitialize)
	w.SignUp(t, jo)
	hooks.Answer(preInitialize, allowing(`"bot_protection": {"mode": "always"}`))
	w.Client(t).Create("login").Identify(jo).Refused("ValidationFailed")
	hooks.Answer(preInitialize, allowing(`"bot_protection": {"mode": "never"}`))
	w.Client(t).Create("login").Identify(jo).Password(servertest.Password).Expect("finished")
	hooks.Answer(preInitialize, hooktest.Allow)
	w.Client(t).Create("login").Identify(jo).Password(servertest.Password).Refused("ValidationFailed")
}

func TestTheOtherAPIsTakeTheAnswerInAHeader(t *testing.T) {
	w := newWorld(t, "")
	w.SignUp(t, jo)
	for _, requirement := range []string{"signup_or_login", "password"} {
		section, _ := siteverify(t, requirement+": {mode: always}")
		w.reload(section)
		try := func(username, response string) *servertest.Response {
			return w.Client(t).With(botHeader, response).
				PostJSON("/identity/authorize/token", object{"grant_type": "password", "username": username, "password": servertest.Password})
		}
		for _, response := range []string{"", "bad"} {
			known := try(jo, response).ExpectField("access_token", "")
			w.same("the answer to a stranger", try("nobody@example.com", response).Body, known.Body)
		}
		try(jo, "good "+requirement).ExpectStatus(http.StatusOK)
	}

	section, _ := siteverify(t, "oob_otp_email: {mode: always}")
	w.reload(section)
	challengetest.Begin(t, w.Server, w.Client(t), w.app().Request()).Identify("new@example.com").ExpectStatus(http.StatusBadRequest)
	challengetest.Begin(t, w.Server, w.Client(t).With(botHeader, "good"), w.app().Request()).Identify("new@example.com").
		MailedCode().Expect("redirect")
}

func solve(t *testing.T, c *servertest.Client, address string) string {
	t.Helper()
	var payload altcha.Payload
	c.Get(address).Decode(&payload.Challenge)
	solution, err := altcha.SolveChallenge(altcha.SolveChallengeOptions{Challenge: payload.Challenge, DeriveKey: altcha.DeriveKeyPBKDF2()})
	if err != nil {
		t.Fatal(err)
	}
	payload.Solution = *solution
	text, err := json.Marshal(payload)
	if err != nil {
		t.Fatal(err)
	}
	return base64.StdEncoding.EncodeToString(text)
}

func TestWithoutFreshWorkNoMailIsSent(t *testing.T) {
	w := newWorld(t, "bot_protection: {enabled: true, provider: {type: altcha}, requirements: {signup_or_login: {mode: always}}}\n")
	first := apptest.Flow(w.Client(t), "signup", "")
	work := solve(t, w.Client(t), first.Data("options.0.bot_protection.provider.challenge_url"))
	first.Input(answered(servertest.LoginID(jo), "altcha", work)).Expect("verify")

	const victim = "victim@example.com"
	text, _ := base64.StdEncoding.DecodeString(work)
	respelt := base64.StdEncoding.EncodeToString(append(text, ' '))
	w.Client(t).Create("signup").Identify(victim).Refused("ValidationFailed")
	for _, response := range []string{work, respelt, "e30=", "?"} {
		w.Client(t).Create("signup").Input(answered(servertest.LoginID(victim), "altcha", response)).Refused(botRefused)
	}
	w.Clock.Advance(time.Hour)
	w.Client(t).Create("signup").Input(answered(servertest.LoginID(victim), "altcha", work)).Refused(botRefused)
	if sent := w.Mail.Count(victim); sent != 0 {
		t.Errorf("%d messages were sent", sent)
	}
}

func TestSignupLoginLeadsRoundNoCheckThatAHookWantsOfSignups(t *testing.T) {
	section, _ := siteverify(t, "")
	w, hooks := newHookedWorld(t, section, preInitialize)
	hooks.AnswerWith(preInitialize, hooktest.Only("signup", allowing(`"bot_protection": {"mode": "always"}`)))
	first := w.Client(t).Create("signup_login")
	first.Identify(jo).Refused("ValidationFailed")
	if sent := w.Mail.Count(jo); sent != 0 {
		t.Errorf("%d messages were sent with no check", sent)
	}
	first.Input(answered(servertest.LoginID(jo), "cloudflare", "good")).Expect("verify")
}

func TestAStepThatAHookDemandsIsGuarded(t *testing.T) {
	section, _ := siteverify(t, "oob_otp_sms: {mode: always}")
	w, hooks := newHookedWorld(t, section+"authentication: {secondary_authenticators: [oob_otp_sms]}\n", preAuthenticated)
	hooks.Answer(preAuthenticated, demanding("mfa"))
	due := w.Client(t).Create("signup").Identify(jo).CodeSentTo(jo).NewPassword(servertest.Password).
		Expect("create_authenticator").ExpectData("options.0.bot_protection.enabled", "true")
	number := object{"authentication": "secondary_oob_otp_sms", "target": "+447400123999", "channel": "sms"}
	due.Input(number).Refused("ValidationFailed")
	due.Input(answered(number, "cloudflare", "good")).ExpectData("type", "verify_oob_otp_data")
}
