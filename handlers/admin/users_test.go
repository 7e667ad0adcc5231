package admin_test

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/servertest"
)

func signedIn(t *testing.T, browser *servertest.Client, want bool) {
	t.Helper()
	if got := browser.User() != nil; got != want {
		t.Errorf("signed in: %v, want %v", got, want)
	}
}

func TestACreatedUserLogsIn(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "")
	created := admin.PostJSON(users, J{
		"email": " Jo@Example.com ", "email_verified": true, "password": servertest.Password, "groups": []string{"staff", "staff"},
		"profile": J{"name": "Jo", "address": J{"country": "DE"}}, "custom_attributes": J{"plan": J{"seats": 3}},
	}).ExpectStatus(http.StatusCreated).
		ExpectField("email_verified", "true").ExpectField("groups", `["staff"]`).
		ExpectField("profile", `{"address":{"country":"DE"},"name":"Jo"}`).ExpectField("custom_attributes.plan.seats", "3")
	if shown := admin.Get(created.Header.Get("Location")).Body; shown != created.Body || strings.Contains(shown, "argon2") {
		t.Errorf("created %s, shown %s", created.Body, shown)
	}
	s.Client(t).LogIn(jo).Expect("finished")
	s.Stderr.Await(t, `type=user.created user=`+created.Field("id")+` ip=`+admin.IP+` detail=admin_api`)
}

func TestOfRacingCreationsOneWins(t *testing.T) {
	t.Parallel()
	_, admin := start(t, "")
	statuses := servertest.Race(8, func(int) int { return admin.PostJSON(users, J{"email": jo}).Status })
	if slices.Sort(statuses); statuses[0] != http.StatusCreated || statuses[1] != http.StatusBadRequest || statuses[7] != http.StatusBadRequest {
		t.Errorf("got %v", statuses)
	}
}

func TestAPatchChangesWhatItNamesAndEndsSessionsOnlyWithALoginID(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "")
	browser := s.Client(t)
	path := users + "/" + browser.SignUp(jo).ID
	patch := func(fields J) *servertest.Response {
		t.Helper()
		return admin.SendJSON(http.MethodPatch, path, fields).ExpectStatus(http.StatusOK)
	}

	patch(J{"profile": J{"name": "Jo", "locale": "de", "address": J{"country": "DE"}}, "custom_attributes": J{"a": 1, "b": 2}, "groups": []string{"x", "y"}})
	patch(J{"profile": J{"locale": nil, "address": nil}, "custom_attributes": J{"a": nil}, "add_groups": []string{"z"}, "remove_groups": []string{"x"}}).
		ExpectField("profile", `{"name":"Jo"}`).ExpectField("custom_attributes", `{"b":2}`).ExpectField("groups", `["y","z"]`)
	patch(J{"email": "JO@example.com", "phone_number": "+852 4000 0000"}).
		ExpectField("email_verified", "true").ExpectField("phone_number", "+85240000000").ExpectField("identities.2", "")
	signedIn(t, browser, true)

	patch(J{"email": "new@example.com", "phone_number": nil}).ExpectField("email_verified", "false").ExpectField("identities.1", "")
	signedIn(t, browser, false)
	browser.LogIn(jo).Refused("UserNotFound")
	browser.LogIn("new@example.com").Expect("finished")
}

func TestGroupsAddedAtOnceAreAllKept(t *testing.T) {
	t.Parallel()
	_, admin := start(t, "")
	path := create(admin, J{"email": jo})
	servertest.Race(10, func(i int) int {
		return admin.SendJSON(http.MethodPatch, path, J{"add_groups": []string{fmt.Sprint("g", i)}}).Status
	})
	var user account.View
	if admin.Get(path).Decode(&user); len(user.Groups) != 10 {
		t.Errorf("got %v", user.Groups)
	}
}

func TestDisablingEndsSessionsAndFlowsForGood(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "")
	browser := s.Client(t)
	path := users + "/" + browser.SignUp(jo).ID
	halfway := s.Client(t).Create("login").Identify(jo)

	admin.PostJSON(path+"/disable", J{"reason": "Unpaid"}).ExpectField("disabled", "true")
	s.Client(t).LogIn(jo).Refused("DisabledUser").ExpectField("error.info.reason", "Unpaid")
	admin.Send(http.MethodPost, path+"/enable", "", "").ExpectField("disabled", "false").ExpectField("disabled_reason", "")

	signedIn(t, browser, false)
	halfway.Password(servertest.Password).Refused("AuthenticationFlowNotFound")
	browser.LogIn(jo).Expect("finished")
}

func TestEndingSessionsAndDeleting(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "")
	browser := s.Client(t)
	path := users + "/" + browser.SignUp(jo).ID

	admin.Send(http.MethodDelete, path+"/sessions", "", "").ExpectStatus(http.StatusOK)
	signedIn(t, browser, false)
	browser.LogIn(jo).Expect("finished")

	admin.Send(http.MethodDelete, path, "", "").ExpectStatus(http.StatusNoContent)
	signedIn(t, browser, false)
	admin.Get(path).ExpectStatus(http.StatusNotFound)
	create(admin, J{"email": jo})
}

func TestAPasswordSetByAnOperatorMayHaveToBeChanged(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "")
	browser := s.Client(t)
	path := users + "/" + browser.SignUp(jo).ID

	admin.SendJSON(http.MethodPut, path+"/password", J{"password": "temporary-1", "must_change_password": true}).
		ExpectField("authenticators.0.must_change", "true").ExpectField("authenticators.1", "")
	signedIn(t, browser, false)
	browser.LogIn(jo).Refused("InvalidCredentials")
	browser.Create("login").Identify(jo).Password("temporary-1").Expect("change_password").NewPassword("my-own-choice").Expect("finished")
	browser.Create("login").Identify(jo).Password("my-own-choice").Expect("finished")
}

func TestAfterAResetOfSecondFactorsThePasswordIsEnough(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "authentication: {secondary_authentication_mode: required}")
	browser := s.Client(t)
	path := users + "/" + browser.SignUp(jo).ID
	admin.Send(http.MethodDelete, path+"/second_factors", "", "").ExpectField("authenticators.1", "").ExpectField("recovery_codes_left", "0")
	signedIn(t, browser, false)

	// Where one is required, the user enrols a new one on the way in.
	browser.LogIn(jo).Expect("create_authenticator").ExpectData("options.0.authentication", "secondary_totp")
}

func TestUnlockingAndANewPasswordLiftALockout(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "authentication: {lockout: {max_attempts: 2, history_duration: 1h, minimum_duration: 1h, password: {enabled: true}}}")
	path := users + "/" + s.SignUp(t, jo).ID
	for _, lift := range []func(){
		func() { admin.Send(http.MethodPost, path+"/unlock", "", "") },
		func() { admin.SendJSON(http.MethodPut, path+"/password", J{"password": servertest.Password}) },
	} {
		s.Client(t).Create("login").Identify(jo).Password("wrong").Password("wrong")
		s.Client(t).LogIn(jo).Refused("AccountLockout")
		lift()
		s.Client(t).LogIn(jo).Expect("finished")
	}
}

func TestSearchingAndPaging(t *testing.T) {
	t.Parallel()
	_, admin := start(t, "")
	for i := range 6 {
		create(admin, J{"email": fmt.Sprintf("user%d+x@example.com", i), "profile": J{"name": []string{"Zoë", "André 100%"}[i%2]}})
	}
	var seen []string
	for after, pages := "", 1; ; pages++ {
		var page account.Page
		admin.Get(users + "?limit=2&after=" + after).Decode(&page)
		for _, user := range page.Users {
			seen = append(seen, user.Email)
		}
		if after = page.Next; after == "" {
			if slices.Sort(seen); pages != 3 || len(slices.Compact(seen)) != 6 {
				t.Errorf("%d pages held %v", pages, seen)
			}
			break
		}
	}
	for query, want := range map[string]int{
		"search=" + url.QueryEscape("ZOË"): 3, "search=USER4": 1, "search=%25": 3, "search=_": 0,
		"login_id=" + url.QueryEscape("User2+x@Example.com"): 1, "login_id=user2": 0, "login_id=": 0,
	} {
		var page account.Page
		if admin.Get(users + "?" + query).ExpectStatus(http.StatusOK).Decode(&page); len(page.Users) != want {
			t.Errorf("%s found %d users, want %d", query, len(page.Users), want)
		}
	}
}

func TestAnImportMayBeLargerThanOtherBodies(t *testing.T) {
	t.Parallel()
	_, admin := start(t, "")
	var file strings.Builder
	file.WriteString("Email;Name\nnobody;Bad\n")
	for i := range 700 {
		fmt.Fprintf(&file, "user%d@example.com;%s\n", i, strings.Repeat("x", 100))
	}
	send := func(query string) *servertest.Response {
		return admin.Send(http.MethodPost, "/admin/v1/imports"+query, "text/csv", file.String()).ExpectStatus(http.StatusOK)
	}
	send("?dry_run").ExpectField("imported", "700")
	send("").ExpectField("imported", "700").ExpectField("failed", "1").ExpectField("reports.0.line", "2")
	send("").ExpectField("skipped", "700")
}
