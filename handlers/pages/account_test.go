package pages_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/flow"
	"authflow/internal/dev/testkit/servertest"
)

func expectNotice(t *testing.T, s *servertest.Server, subject string) {
	t.Helper()
	if got := s.Mail.Wait(t, jo).Subject; !strings.Contains(got, subject) {
		t.Errorf("the notice is %q, not %q", got, subject)
	}
}

func TestProfile(t *testing.T) {
	t.Parallel()
	edit := signedUp(t, servertest.Start(t, "")).press("Edit: Profile")
	const name = `<img src=x> "Zoë"`
	long := strings.Repeat("n", 2000)
	edit.press("Save", "/name", name, "/nickname", long).objects("/nickname", "too long", long).holds("/name", name)
	edit.press("Save", "/name", name).shows("Your profile is saved", name).lacks("<img src=x>")

	action, fields := edit.formOf("Save")
	fields.Set("/x_role", "admin")
	land(t, edit.client, edit.client.PostForm(action, fields))
	if profile := edit.client.User().Profile; profile.Name != "" || profile.Custom != nil {
		t.Errorf("the profile is %+v", profile)
	}
}

func TestAddressesComeAndGoButNotTheLast(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	s.SignUp(t, "sam@example.com")
	const work = "jo@work.example.com"
	add := signedUp(t, s).lacks("Remove").press("Add: Add an email address")
	add.enter("login_id", "sam@example.com").objects("login_id", "already has this email", "sam@example.com")
	account := add.enter("login_id", work).enter("code", s.Code(t, work)).shows("verified and saved", work)
	expectNotice(t, s, "A way to sign in was added")

	first, second := account.press("Remove: "+jo), account.press("Remove: "+work)
	first.press("Remove").shows("“" + jo + "” has been removed")
	expectNotice(t, s, "A way to sign in was removed")
	second.press("Remove").shows("This is your last way to sign in")
	first.reload().shows("Your account", work)
}

func TestASensitiveChangeNeedsARecentProof(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	account := signedUp(t, s)
	elsewhere := visit(t, s.Client(t), "/login").logIn(jo)
	deletion := account.press("Delete: Delete your account")
	s.Clock.Advance(flow.RecentAuthentication + time.Second)
	deletion.press("Delete my account").shows("Confirm it’s you")
	account.press("Download: Download your data").shows("Confirm it’s you")

	proof := account.press("Change: Password").shows("Confirm it’s you", jo)
	proof.enter("password", "wrong").objects("password", "not right", "")
	proof.enter("password", password).enter("new_password", "another-long-password").shows("Your new password is saved")
	expectNotice(t, s, "password was changed")
	elsewhere.reload().shows("Sign in").enter("login_id", jo).enter("password", "another-long-password").shows("Your account")
}

func TestSecondFactorAndRecoveryCodes(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	setup := signedUp(t, s).press("Set up: Add a second step")
	secret := setup.totpSecret()
	if setup.reload().totpSecret() != secret {
		t.Fatal("a reload changes the secret that was scanned")
	}
	codes := setup.enter("code", s.TOTP(secret))
	old := strings.Fields(textOf(codes.byID("codes")))
	codes = codes.press("I have saved them").shows("Unused: 16").press("Replace: Recovery codes")
	fresh := strings.Fields(textOf(codes.reload().byID("codes")))
	if file := attribute(codes.control("Download"), "href"); !strings.Contains(file, strings.Join(fresh, "%0A")) {
		t.Errorf("the download is %s", file)
	}
	account := codes.press("I have saved them").shows("The old ones no longer work")

	client := s.Client(t)
	lastResort := visit(t, client, "/login").logIn(jo).press("Use a recovery code")
	lastResort.enter("recovery_code", old[0]).objects("recovery_code", "not right", old[0])
	lastResort.enter("recovery_code", strings.ToLower(fresh[0]), "request_device_token", "true").shows("Unused: 15").
		press("Sign out").logIn(jo).shows("Your account")

	account.press("Rename: Authenticator app").press("Save", "name", "Old phone").
		press("Remove: Old phone").press("Remove").shows("has been removed").lacks("Recovery codes")
}

func TestSignOutEverywhereExportAndDelete(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	account := signedUp(t, s)
	elsewhere := visit(t, s.Client(t), "/login").logIn(jo)
	account = account.press("Sign out: Sign out everywhere").press("Sign out everywhere").shows("signed out everywhere else")
	elsewhere.reload().shows("Welcome back")

	file := account.press("Download: Download your data").press("Download").lacks("argon2")
	file.ExpectStatus(http.StatusOK).ExpectField("email", jo)
	if disposition := file.Header.Get("Content-Disposition"); !strings.HasPrefix(disposition, "attachment") {
		t.Errorf("the data is shown, not saved: %q", disposition)
	}

	login := account.press("Delete: Delete your account").press("Delete my account").shows("Your account has been deleted")
	expectNotice(t, s, "was deleted")
	login.enter("login_id", jo).objects("login_id", "No account has this email", jo)
}
