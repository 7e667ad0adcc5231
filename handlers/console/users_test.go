package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/account/activity"
	"authflow/internal/dev/testkit/servertest"
)

func TestListingUsers(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, "")
	file := "email,name,groups,disabled\njose@example.com,José Ñandú,staff,\ngone@example.com,,,true\n"
	for i := range 30 {
		file += fmt.Sprintf("member%02d@example.com,,members,\n", i)
	}
	s.RunWithInput(file, "users", "import", "-")
	list := admin.press("Users")
	list.press("Search", "search", " NANDU ").shows("jose@example.com", "None recorded").lacks("member").press("jose@example.com").shows("José Ñandú")
	list.press("Search", "state", "disabled").shows("gone@example.com Disabled").lacks("jose")
	list.press("Search", "state", "administrator").shows(adminEmail+" Administrator").lacks("jose", "None recorded")
	list.press("Search", "search", markup).shows("No user matches.").holds("Search", "search", markup)
	list.press("Search", "state", "odd").status(http.StatusBadRequest)
	first := list.press("Search", "group", "members")
	second := first.press("Next page").lacks("gone@", "Next page")
	for i := range 30 {
		if address := fmt.Sprintf(">member%02d@", i); strings.Count(first.Body+second.Body, address) != 1 {
			t.Errorf("%s is not on exactly one page", address)
		}
	}
}

func TestManagingAUser(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, "")
	form := admin.press("Users").press("Add user")
	form.press("Add user", "email", adminEmail, "profile.name", markup).shows("Another user has this email").holds("Add user", "profile.name", markup)
	form.press("Add user", "email", "jo@example.com", "password", "x").shows("This password is too short")
	p := form.press("Add user", "email", " Jo@example.com ", "email_verified", "true", "profile.name", markup, "groups", "staff, "+markup,
		"password", servertest.Password, "must_change_password", "").shows("The user was added.", markup, "Verified")
	id := p.fact("ID")

	// What someone else changes while the form is open stays.
	edit := p.press("Edit")
	p.press("Edit").press("Save", "profile.nickname", "Jojo", "groups", "staff, late", "custom_attributes", `{"seats": 2}`)
	edit.press("Save", "custom_attributes", "[1]").shows("Give a JSON object")
	edit.press("Save", "profile.locale", "!").status(http.StatusBadRequest)
	p = edit.press("Save", "groups", "early", "custom_attributes", `{"plan": "<img src=x onerror=x>"}`).shows("Jojo", "late, early", "seats 2", "plan")
	p.press("Edit").press("Save", "custom_attributes", "", "profile.nickname", "").lacks("seats", "Jojo")

	jo := s.Client(t).With("User-Agent", "Mozilla/5.0 (Windows NT 10.0; rv:130.0) Gecko/20100101 Firefox/130.0")
	jo.LogIn("jo@example.com").Expect("finished")
	p = admin.visit("/console/users/" + id).press("End the session: Firefox, Windows").shows("The session was ended.")
	if jo.User() != nil {
		t.Error("the session lives")
	}
	change := func(verb, title string, fields ...string) *tab {
		t.Helper()
		return admin.visit("/console/users/"+id).press(verb+": "+title).press(title, fields...).status(http.StatusOK)
	}
	change("Grant", "Make administrator")
	jo.LogIn("jo@example.com").Expect("finished")
	jo.Get("/console").ExpectStatus(http.StatusOK)
	change("Remove", "Remove as administrator")
	jo.Get("/console").ExpectStatus(http.StatusForbidden)
	change("Sign out", "Sign out everywhere")
	jo.Get("/console").ExpectStatus(http.StatusFound)
	change("Disable", "Disable this user", "reason", markup).shows(markup)
	jo.LogIn("jo@example.com").Refused("DisabledUser")
	change("Enable", "Enable this user")
	change("Unlock", "Lift a lockout")
	change("Set", "Set a password", "password", "Another-Anvil-43").shows("Must be changed")
	jo.LogIn("jo@example.com").Refused("InvalidCredentials")
	change("Download", "Download their data").ExpectField("profile.name", markup)
	p.visit("/console/users/" + id).press("Remove: Password").press("Remove a way to sign in").shows("It was removed.").lacks("Must be changed")

	recorded, err := s.Tenant("default").Activity.Search(t.Context(), activity.Query{UserID: id})
	if err != nil || len(recorded.Events) < 15 {
		t.Fatal(err, recorded)
	}
	for _, e := range recorded.Events {
		if !strings.HasPrefix(string(e.Type), "user.sign") && e.Actor != admin.client.User().ID {
			t.Errorf("%s does not name the administrator", e.Type)
		}
	}
	change("Delete", "Delete this user").shows("The user was deleted.").lacks("jo@example.com")
	admin.visit("/console/events?user="+id).shows("User deleted", "by "+adminEmail)
}

func TestRemovingWhatAUserHasLost(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, "authentication: {secondary_authentication_mode: required}\nidentity: {login_id: {keys: [{type: email}, {type: username}]}}")
	p := admin.visit("/console/users/"+s.SignUp(t, "jo@example.com").ID).shows("Authenticator app", "Recovery codes")
	p = p.press("Reset: Reset second factors").press("Reset second factors").lacks("Authenticator app", "Recovery codes")
	p.press("Edit").press("Save", "username", "joanna").press("Remove: jo@example.com").press("Remove a way to sign in").shows("joanna").lacks("jo@example.com")
}

func TestInviting(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, "")
	form := admin.press("Users").press("Invite")
	form.press("Create invitation").shows("Give an address")
	form.press("Create invitation", "email", adminEmail).shows("Another user has this email")
	mailed := form.press("Create invitation", "email", "jo@example.com", "groups", markup).shows("was mailed to jo@example.com", markup)
	link := mailed.fact("Invitation link")
	if s.Link(t, "jo@example.com") != link {
		t.Error("another link was mailed")
	}
	s.Client(t).Get(link).Follow().ExpectStatus(http.StatusOK)
	form.press("Create invitation", "send", "").shows("Anyone with the link")
	mailed.press("Invite another").press("Revoke: jo@example.com").shows("was revoked", "Anyone with the link").lacks("jo@example.com")
	if s.Client(t).Get(link).Follow().Status == http.StatusOK {
		t.Error("the revoked invitation works")
	}
}

func TestImportAndExport(t *testing.T) {
	t.Parallel()
	_, admin := administer(t, "")
	form := admin.press("Users").press("Import")
	form.upload("Check the file", "file", "").shows("Choose a file")
	form.upload("Check the file", "file", "\x1f\x8b\x08\x00").status(http.StatusBadRequest).shows("gzip")
	checked := form.upload("Check the file", "file", "\uFEFFEmail;Name;<img src=x onerror=x>\r\njo@example.com;=1+1;\r\nnobody;;\r\n").
		shows("Nothing was changed", "Would be imported 1", "Would fail 1", "Line 3")
	admin.press("Users").lacks("jo@example.com")
	checked.press("Import these users").shows("Import finished", "Imported 1").press("Users").shows("jo@example.com", "=1+1")

	export := admin.press("Users").press("Export")
	if csv := export.press("Download", "format", "csv"); !strings.Contains(csv.Body, "'=1+1") || !strings.Contains(csv.Header.Get("Content-Disposition"), "users.csv") {
		t.Errorf("the export is %v %s", csv.Header, csv.Body)
	}
	form.upload("Import without checking", "file", export.press("Download", "format", "xlsx").Body).shows("Skipped 2")
	export.press("Download", "format", "pdf").status(http.StatusBadRequest)
	admin.press("Events").shows("Users imported 1 of 2 rows · console · by "+adminEmail, "Users exported csv · console · by "+adminEmail)
}

func TestOverviewAndEvents(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, "branding: {name: '<img src=x onerror=x>'}")
	first := s.Clock.Now().UTC()
	s.SignUp(t, "jo@example.com")
	s.Clock.Advance(24 * time.Hour)
	s.Client(t).LogIn("jo@example.com").Expect("finished")
	s.Client(t).From("203.0.113.7").Create("login", servertest.LoginID("jo@example.com")).Password("wrong").Refused("InvalidCredentials")

	admin.press("7 days").shows("Users 2", "Signups 2 in 7 days", "Failed sign-ins 1", s.Clock.Now().UTC().Format("2 Jan")+" 1 0 1")
	if tooltips := strings.Count(admin.press("90 days").Body, `class="day"`); tooltips != 2 {
		t.Errorf("%d days have a tooltip, though something happened on two", tooltips)
	}
	search := admin.press("Events")
	results := func(fields ...string) string { return text(search.press("Search", fields...).all("section")[0]) }
	if found := results("user", "JO@example.com", "type", "user.sign_in_failed"); !strings.Contains(found, "203.0.113.7") || strings.Contains(found, "signed in") {
		t.Errorf("the search finds %s", found)
	}
	if found := results("to", first.Format(time.DateOnly)); !strings.Contains(found, "User created") || strings.Contains(found, "failed") {
		t.Errorf("the first day has %s", found)
	}
	search.press("Search", "ip", markup).status(http.StatusBadRequest).holds("Search", "ip", markup)
	search.press("Search", "from", "yesterday").shows("Give a date")
	search.press("Search", "user", markup).shows("No event matches.")
}
