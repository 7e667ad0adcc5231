package factors_test

import (
	"math/rand/v2"
	"net/http"
	"testing"
)

// Whoever knows only the password gets no code and no 500, in whatever order they send whatever fields.
func TestNoCallsGetRoundTheSecondFactor(t *testing.T) {
	s := start(t, withPasskeys+requiringMFA+`
authentication: {primary_authenticators: [password, oob_otp_email, passkey], secondary_authenticators: [totp, password, oob_otp_email]}
rate_limits: {disabled: true, guesses_per_hour: {password: 10000, code: 10000, second_factor: 10000}}
`)
	s.SignUp(t, jo)
	random := rand.New(rand.NewPCG(7, 7))
	pick := func(values ...string) string { return values[random.IntN(len(values))] }
	login := s.push()
	refused(login.password(jo, password), "step_up_required")
	tokens := []string{"", login.token}
	for range 600 {
		login.token = pick(pick(tokens[:2]...), pick(tokens...))
		params := []string{
			"username", pick(jo, jo, "", "nobody", "\x00"), "password", pick(password, "", "", "12345", "{}"),
			"new_password", pick("", "", "", password), "target", pick("", "", jo, "?"), "index", pick("", "", "0", "1", "-1"),
		}
		authType := pick("AT_EMPPWD", "AT_FIDO", "AT_EMPOTP", "AT_OOBEML", "AT_OOBSMS", "AT_LINK", "AT_RECOVERY")
		answer := login.code(authType, params...)
		if answer.Status >= http.StatusInternalServerError || answer.Status == http.StatusOK {
			t.Fatalf("%s with %q is answered with %d %s", authType, params, answer.Status, answer.Body)
		}
		tokens = append(tokens, login.token)
	}
}
