package handlers_test

import (
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

func TestALinkThatCannotBeSentYetIsRefusedWithTheWait(t *testing.T) {
	w := newWorld(t, codeLogin+"authenticator: {oob_otp: {email: {email_otp_mode: login_link}}}")
	w.SignUp(t, jo)
	ask := func(named *servertest.State) *servertest.State {
		return named.Input(sendTo("primary_oob_otp_email", 1))
	}
	stranger, owner := w.Client(t).Create("login").Identify(jo), w.Client(t).Create("login").Identify(jo)
	ask(stranger).ExpectData("delivery_status", "sent")
	first := w.Link(t, jo)

	w.Clock.Advance(20 * time.Second)
	w.same("Retry-After", ask(owner).Refused("RateLimited").Header.Get("Retry-After"), "40")
	ask(stranger).ExpectData("delivery_status", "sent") // Going back finds the link that is out.
	w.Clock.Advance(40 * time.Second)
	if ask(owner).Expect("authenticate"); w.Link(t, jo) == first {
		t.Error("the owner got the stranger's link")
	}
}

func TestASpentCodeEndsItsCooldown(t *testing.T) {
	w := newWorld(t, codeLogin)
	w.SignUp(t, jo)
	for range 2 {
		logInByCode(w.Client(t)).Expect("finished")
	}
	for _, password := range []string{newPassword, servertest.Password} {
		w.recover().NewPassword(password).Expect("finished")
	}
}

func TestResendsKeepNoCodeAliveForLong(t *testing.T) {
	w := newWorld(t, codeLogin)
	w.SignUp(t, jo)
	var codes []string
	for range 5 {
		w.Client(t).Create("login").Identify(jo).Input(sendTo("primary_oob_otp_email", 1))
		codes = append(codes, w.Code(t, jo))
		w.Clock.Advance(4 * time.Minute)
	}
	w.same("the code after 8 minutes", codes[2], codes[0])
	w.Client(t).Create("login").Identify(jo).Input(sendTo("primary_oob_otp_email", 1)).Input(object{"code": codes[0]}).Refused("InvalidCredentials")
}
