package pages_test

import (
	"slices"
	"testing"

	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func TestASecondFactorFollowsTheAddressThatItGoesTo(t *testing.T) {
	t.Parallel()
	const home, spare = "jo@home.example.com", "spare@example.com"
	s := servertest.Start(t, "authentication: {secondary_authenticators: [oob_otp_email]}")
	account := signedUp(t, s)
	change := account.press("Change email: "+jo).enter("login_id", home)
	_, err := s.Tenant("default").Store.UpdateUser(t.Context(), account.client.User().ID, func(u *store.User) error {
		for _, target := range []string{spare, jo} {
			u.Authenticators = append(u.Authenticators, store.Authenticator{ID: target, Method: store.SecondaryEmailCode, Target: target})
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	change.enter("code", s.Code(t, home)).shows("verified and saved").lacks(jo)
	var targets []string
	for _, held := range account.client.User().Authenticators {
		if held.Method == store.SecondaryEmailCode {
			targets = append(targets, held.Target)
		}
	}
	if !slices.Equal(targets, []string{spare, home}) {
		t.Errorf("codes go to %v", targets)
	}
}
