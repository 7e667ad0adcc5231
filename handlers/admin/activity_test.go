package admin_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/account/activity"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	eventsPath = "/admin/v1/events"
	firefox    = "Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0"
	day        = 24 * time.Hour
)

func typesAt(admin *servertest.Client, target string) string {
	var page activity.Page
	admin.Get(target).ExpectStatus(http.StatusOK).Decode(&page)
	var types []string
	for _, e := range page.Events {
		types = append(types, string(e.Type))
	}
	return strings.Join(types, " ")
}

func sessionsAt(admin *servertest.Client, path string) []activity.Session {
	var list struct{ Sessions []activity.Session }
	admin.Get(path + "/sessions").ExpectStatus(http.StatusOK).Decode(&list)
	return list.Sessions
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestOneSessionIsListedAndEndedWithItsTokens(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "oauth: {clients: [{client_id: shop, x_application_type: spa, redirect_uris: ['"+apptest.RedirectURI+"']}]}")
	laptop, phone := s.Client(t).With("User-Agent", firefox).From("203.0.113.7"), s.Client(t)
	path, other := users+"/"+phone.SignUp(jo).ID, create(admin, J{"email": "al@example.com"})
	s.Clock.Advance(time.Minute)
	laptop.LogIn(jo).Expect("finished")
	app := apptest.New(t, s.Client(t), "shop", "")
	tokens := app.SignIn(laptop, "prompt", "none", "scope", "openid offline_access")

	id := admin.Get(path+"/sessions").ExpectField("sessions.0.ip", "203.0.113.7").ExpectField("sessions.0.device.browser", "Firefox").Field("sessions.0.id")
	admin.Send(http.MethodDelete, other+"/sessions/"+id, "", "").ExpectStatus(http.StatusNotFound)
	statuses := servertest.Race(6, func(int) int { return admin.Send(http.MethodDelete, path+"/sessions/"+id, "", "").Status })
	expect(t, "winners", strings.Count(fmt.Sprint(statuses), "204"), 1)
	expect(t, "signed in", fmt.Sprint(laptop.User() != nil, phone.User() != nil), "false true")
	app.Refresh(tokens.Refresh).ExpectField("error", "invalid_grant")
	expect(t, "sessions", len(sessionsAt(admin, path)), 1)
	expect(t, "events", typesAt(admin, path+"/events"), "user.signed_out user.signed_in user.signed_in user.created")

	admin.Send(http.MethodDelete, path+"/sessions", "", "").ExpectStatus(http.StatusOK)
	admin.Get(path+"/sessions").ExpectField("sessions", "[]")
	admin.Get(users + "/nobody/sessions").ExpectStatus(http.StatusNotFound)
}

func TestASessionIsListedForAsLongAsItIsUsed(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "oauth: {clients: [{client_id: shop, x_application_type: spa, redirect_uris: ['"+apptest.RedirectURI+"']}]}")
	idle, browser, native := s.Client(t), s.Client(t), s.Client(t)
	path := users + "/" + idle.SignUp(jo).ID
	browser.LogIn(jo).Expect("finished")
	native.LogIn(jo).Expect("finished")
	app := apptest.New(t, s.Client(t), "shop", "")
	tokens := app.SignIn(native, "prompt", "none", "scope", "openid offline_access")
	for _, live := range []int{3, 2, 2} {
		s.Clock.Advance(20 * day)
		browser.Get("/account").ExpectStatus(http.StatusOK)
		tokens = apptest.TokensIn(app.Refresh(tokens.Refresh))
		expect(t, "sessions", len(sessionsAt(admin, path)), live)
	}
}

func TestSessionsAreListedAcrossARotationButNotOnceTheKeysAreRevoked(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "")
	path := users + "/" + s.SignUp(t, jo).ID
	for _, flag := range []struct {
		name string
		live int
	}{{"--delay=0s", 1}, {"--revoke", 0}} {
		s.MustRun(t, "keys", "rotate", flag.name)
		s.Hangup()
		s.Clock.Advance(day)
		expect(t, flag.name, len(sessionsAt(admin, path)), flag.live)
	}
}

func TestTheOverviewAndTheListTellOfSignIns(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "")
	path := users + "/" + s.SignUp(t, jo).ID
	made := create(admin, J{"email": "renee@example.com", "groups": []string{"staff"}, "profile": J{"name": "Renée Großmann"}})
	admin.PostJSON(made+"/disable", J{})
	s.Clock.Advance(day)
	s.Client(t).Create("login").Identify("nobody@example.com").Refused("UserNotFound")
	s.Client(t).Create("login").Identify(jo).Password("wrong").Refused("InvalidCredentials").Password(servertest.Password).Expect("finished")

	var o activity.Overview
	admin.Get("/admin/v1/overview?days=3").Decode(&o)
	expect(t, "overview", fmt.Sprint(o.Users, o.Disabled, o.Tally, o.Days[0].Tally, o.Days[1].Tally, o.Days[2].Tally), "2 1 {2 1 2} {0 0 0} {1 1 0} {1 0 2}")
	expect(t, "today", o.Days[2].Date, s.Clock.Now().UTC().Format(time.DateOnly))
	at := s.Clock.Now().UTC().Format(time.RFC3339)
	admin.Get(path).ExpectField("last_sign_in_at", at)
	admin.Get(users+"?state=enabled").ExpectField("users.0.last_sign_in_at", at).ExpectField("users.1", "")
	admin.Get(users+"?search=RENEE+gross&group=staff&state=disabled").ExpectField("users.0.email", "renee@example.com").ExpectField("users.0.last_sign_in_at", "")
	if listed := s.MustRun(t, "users", "list", "--group", "staff", "--state", "disabled"); !strings.Contains(listed, "renee@") || strings.Contains(listed, jo) {
		t.Errorf("the command lists:\n%s", listed)
	}
	expect(t, "since", typesAt(admin, eventsPath+"?type=user.sign_in*&since="+at), "user.sign_in_failed user.sign_in_failed")
	expect(t, "until", typesAt(admin, eventsPath+"?limit=2&until="+at), "user.disabled user.created")
	for _, query := range []string{
		"overview?days=0", "overview?days=x", "users?state=locked", "events?type=user.made", "events?ip=nowhere", "events?since=today",
		"events?after=x", "events?user=1", "deliveries?state=lost",
	} {
		admin.Get("/admin/v1/" + query).ExpectStatus(http.StatusBadRequest)
	}
}

func TestAFloodOfFailuresIsBoundedAndPushesNothingElseOut(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "rate_limits: {disabled: true}")
	path := users + "/" + s.SignUp(t, jo).ID
	state := s.Client(t).Create("login")
	for i := range 1300 {
		state.Identify(fmt.Sprintf("nobody%d@example.com", i)).Refused("UserNotFound")
		if i%100 == 99 {
			admin.Get(eventsPath + "?limit=1") // It stores what has been noted.
		}
	}
	for state = state.Identify(jo); strings.Count(s.Stderr.String(), "method=primary_password") < 30; {
		state.Password("wrong").Refused("InvalidCredentials")
	}
	expect(t, "the user's", typesAt(admin, path+"/events"), strings.Repeat("user.sign_in_failed ", 20)+"user.signed_in user.created")
	next := admin.Get(eventsPath + "?limit=1000").Field("next")
	expect(t, "the rest", len(strings.Fields(typesAt(admin, eventsPath+"?limit=1000&after="+next))), 22)
	admin.Get("/admin/v1/overview").ExpectField("failures", "1329")
}

func TestActivityGoesWithRetentionAndWithTheUser(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "activity: {retention: 10d}")
	id := s.SignUp(t, jo).ID
	path := users + "/" + id
	s.Clock.Advance(11 * day)
	s.Client(t).LogIn(jo).Expect("finished")
	admin.From("10.0.0.9").PostJSON(path+"/unlock", J{}).ExpectStatus(http.StatusOK)
	admin.Get(path+"/events").ExpectField("events.0.ip", "10.0.0.9").ExpectField("events.2", "")
	admin.Get(path+"/data").ExpectField("activity.0.by_operator", "true").ExpectField("activity.0.ip", "").
		ExpectField("activity.1.type", "user.signed_in").ExpectField("sessions.2", "")
	admin.Send(http.MethodDelete, path, "", "").ExpectStatus(http.StatusNoContent)
	expect(t, "after deletion", typesAt(admin, eventsPath)+", "+typesAt(admin, eventsPath+"?user_id="+id), "user.deleted, user.deleted")

	s.Reload("admin: {api_keys: [" + key + "]}\nactivity: {retention: 0}")
	path = users + "/" + s.SignUp(t, jo).ID
	expect(t, "with no retention", fmt.Sprint(typesAt(admin, path+"/events"), len(sessionsAt(admin, path))), "1")
}
