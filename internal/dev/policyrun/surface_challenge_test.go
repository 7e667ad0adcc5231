package policyrun_test

import (
	"net/http"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
)

// challengeAPI is one login through the challenge API.
type challengeAPI struct {
	*visitor
	request *apptest.Request
	reset   bool
}

func openChallengeAPI(v *visitor, reset bool) *screen {
	c := challengeAPI{v, v.request(webApp), reset}
	login := challengetest.Begin(v.t, v.Server, v.browser, c.request)
	if reset {
		return c.at(login.Reset(v.email))
	}
	return c.at(login.Identify(v.email))
}

// at offers every method, whichever is due: the API takes some that it does not name.
func (c challengeAPI) at(login *challengetest.Login) *screen {
	c.sound(login.Response)
	next := login.Next()
	if next == "redirect" {
		return &screen{idToken: c.request.Complete(login.Finish()).ID}
	}
	if in := c.admitted(); in != nil || next == "" {
		return in
	}
	s := &screen{asksPassword: next == "reset_password" || next == "account_creation"}
	s.offers = []offer{{method: emailCode}}
	if due, typed := map[string]way{"prehashed_password": passwordProof, "totp": totp, "webauthn": passkeyProof}[next]; typed {
		s.offers, s.passkeyOptions = append(s.offers, offer{method: due}), says(login.Field("authn_step.metadata"))
	}
	s.answer = func(a answer) *screen {
		switch {
		case a.kind == resetting:
			return c.at(login.NewPassword(a.text))
		case a.kind == sending:
			return c.sendCode(login)
		case a.method == passwordProof:
			return c.at(login.Password(a.text))
		case a.method == totp:
			return c.at(login.TOTP(a.text))
		case a.method == recoveryCodeProof:
			return c.at(login.Step("totp", object{"recovery_code": a.text}))
		}
		return c.at(login.Passkey(c.passkey))
	}
	return s
}

func (c challengeAPI) sendCode(login *challengetest.Login) *screen {
	if status := c.sound(login.Init("emailed_code").Response).Status; status != http.StatusNoContent && status != http.StatusConflict {
		return nil
	}
	sent := &screen{answer: func(a answer) *screen { return c.at(login.Code(a.text)) }}
	if c.reset && login.Next() == "emailed_code" {
		sent.recoveryTo = byEmail
	} else {
		sent.asksCode = true
	}
	return sent
}
