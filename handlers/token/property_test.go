package token_test

import (
	"math/rand/v2"
	"net/http"
	"testing"
)

// Whoever knows only the password gets no token and no 500, in whatever order they send whatever fields.
func TestNoRequestsGetRoundTheSecondFactor(t *testing.T) {
	a := start(t, `
authentication:
  identities: [login_id, passkey]
  primary_authenticators: [password, oob_otp_email, passkey]
  secondary_authenticators: [totp, password, oob_otp_email, oob_otp_sms]
rate_limits: {disabled: true, guesses_per_hour: {password: 10000, code: 10000, second_factor: 10000}}
`)
	a.user(jo)
	a.addTOTP(jo)
	random := rand.New(rand.NewPCG(7, 7))
	factors := []any{"password", "passkey", "totp", "otp", "link", "recovery_code"}
	secrets := []any{password, "12345", "{}", "", "\x00"}
	choices := []struct {
		field  string
		values []any
	}{
		{"grant_type", factors}, {"type", factors}, {"username", []any{jo, jo, "nobody", "\x00"}},
		{"password", secrets}, {"new_password", secrets}, {"code", secrets}, {"credential", secrets}, {"value", secrets},
		{"target", []any{jo, "", "", "?"}}, {"channel", []any{"", "", "email", "sms", "pigeon"}}, {"index", []any{nil, nil, 0, 1, -1}},
		{"methodId", secrets},
	}
	states := []string{a.password(jo, password).denied("mfa_required").state()}
	for range 600 {
		body := J{}
		for _, choice := range choices {
			body[choice.field] = choice.values[random.IntN(len(choice.values))]
		}
		if random.IntN(3) > 0 {
			body["state_token"] = states[random.IntN(len(states))]
		}
		path := []string{"/token", "/factors/issue", "/factors/initialize", "/factors"}[random.IntN(4)]
		answer := a.post(path, body)
		if answer.Status >= http.StatusInternalServerError || answer.Field("access_token") != "" {
			t.Fatalf("%s answers %v with %d %s", path, body, answer.Status, answer.Body)
		}
		if state := answer.state(); state != "" {
			states = append(states, state)
		}
	}
}
