package pages_test

import (
	"net/netip"
	"testing"
	"time"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/servertest"
)

const onAPhone = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.1 Mobile/15E148 Safari/604.1"

func TestDevicesAreShownAndOneIsSignedOut(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	here := signedUp(t, s).shows("This device", "Account created")
	phone, third := s.Client(t).With("User-Agent", onAPhone).From("203.0.113.7"), s.Client(t).With("User-Agent", "<b>app</b>")
	visit(t, phone, "/login").logIn(jo)
	s.Clock.Advance(time.Minute)
	third.Create("login").Identify(jo).Password("wrong").Password(servertest.Password).Expect("finished")

	signedIn := s.Clock.Now().Add(-time.Minute).UTC().Format("15:04")
	here = here.reload().shows("Safari, iOS", "203.0.113.7", signedIn, "Unknown device", "Failed sign-in").lacks("<b>app")
	sessions, err := s.Tenant("default").Activity.Sessions(t.Context(), phone.User())
	if err != nil {
		t.Fatal(err)
	}
	for _, listed := range sessions {
		if listed.IP != "203.0.113.7" {
			continue
		}
		target := "/account/sign-out-device?id=" + listed.ID
		visit(t, phone, target).shows("Stay signed in")
		stranger := s.Client(t)
		stranger.SignUp("sam@example.com")
		visit(t, stranger, target).shows("Your account").lacks("Safari")
		question := visit(t, here.client, target)
		question.press("Sign out that device").shows("“Safari, iOS” has been signed out")
		question.press("Sign out that device").shows("Your account")
	}
	if phone.User() != nil || third.User() == nil || here.client.User() == nil {
		t.Error("not just the phone was signed out")
	}
}

func TestTheSessionThatEndsTheOthersStaysListed(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	here := signedUp(t, s)
	for range 5 {
		s.Client(t).With("User-Agent", onAPhone).LogIn(jo).Expect("finished")
	}
	user, tenant := here.client.User(), s.Tenant("default")
	by := account.Operator{Via: "console", IP: netip.MustParseAddr("198.51.100.9"), Actor: "the-administrator"}
	if _, err := tenant.Accounts.Manage(user.ID, by).Unlock(t.Context()); err != nil {
		t.Fatal(err)
	}
	here = here.reload().lacks("Account created")
	here.press("Show: All devices").shows("Account created", "By an administrator").lacks("198.51.100.9").lacks("the-administrator").press("Back to your account")
	here.press("Sign out: Sign out everywhere").press("Sign out everywhere").shows("This device").lacks("All devices")
	if sessions, err := tenant.Activity.Sessions(t.Context(), here.client.User()); err != nil || len(sessions) != 1 {
		t.Errorf("%v, %v", sessions, err)
	}
}

func TestAnAdministratorIsToldOfTheRoleAndLedToTheConsole(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	here := signedUp(t, s).lacks("Console")
	user := s.Tenant("default").Accounts.Manage(here.client.User().ID, account.Operator{Via: "console"})
	if err := user.SetAdministrator(t.Context(), true); err != nil {
		t.Fatal(err)
	}
	here.reload().shows("Became an administrator").press("Open: Console").shows("Overview")
}
