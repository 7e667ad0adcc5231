package admin_test

import (
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

type J = servertest.J

const (
	key   = "key-of-the-top-level"
	users = "/admin/v1/users"
	jo    = "jo@example.com"
)

// start returns a server with the admin API on, and a client that holds its key.
func start(t *testing.T, yaml string) (*servertest.Server, *servertest.Client) {
	t.Helper()
	s := servertest.Start(t, "admin: {api_keys: [an-older-key-still-in-use, "+key+"]}\n"+yaml)
	return s, withKey(s.Client(t), key)
}

func withKey(c *servertest.Client, key string) *servertest.Client {
	return c.With("Authorization", "Bearer "+key)
}

func create(admin *servertest.Client, fields J) (path string) {
	return users + "/" + admin.PostJSON(users, fields).ExpectStatus(http.StatusCreated).Field("id")
}

func TestTheAPIIsOffUntilThereIsAKey(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	withKey(s.Client(t), "").Get(users).ExpectStatus(http.StatusNotFound)
	s.Reload("admin: {api_keys: [" + key + "]}")
	withKey(s.Client(t), key).Get(users).ExpectStatus(http.StatusOK)
}

func TestOnlyAKeyOpensTheAPI(t *testing.T) {
	t.Parallel()
	s, admin := start(t, "")
	browser := s.Client(t)
	path := users + "/" + browser.SignUp(jo).ID
	for _, header := range []string{"", "Bearer", "Bearer " + key + "x", "Bearer " + key[1:], key, "Basic " + key} {
		browser.With("Authorization", header).Send(http.MethodDelete, path, "", "").
			ExpectStatus(http.StatusUnauthorized).ExpectField("error.reason", "Unauthorized")
	}
	browser.Get(path + "?access_token=" + key).ExpectStatus(http.StatusUnauthorized)
	browser.PostJSON("/admin/v1/imports", J{"email": "eve@example.com"}).ExpectStatus(http.StatusUnauthorized)
	browser.With("Authorization", "bearer  "+key).Get(path).ExpectStatus(http.StatusOK)
	if allowed := admin.With("Origin", s.URL).Get(path).Header.Get("Access-Control-Allow-Origin"); allowed != "" {
		t.Errorf("pages of %s may call the API", allowed)
	}
	if log := s.Stderr.String(); strings.Contains(log, key[1:]) || !strings.Contains(log, "admin key refused") {
		t.Errorf("the log should note refusals, and hold no key:\n%s", log)
	}
}

func TestAKeyHasNoEffectInAnotherTenant(t *testing.T) {
	t.Parallel()
	const acmeKey, globexKey = "key-of-the-tenant-acme", "key-of-the-tenant-globex"
	s, top := start(t, `
tenants:
  - {id: acme, admin: {api_keys: [`+acmeKey+`]}}
  - {id: globex, admin: {api_keys: [`+globexKey+`]}, http: {public_origin: "https://globex.example"}}
  - {id: keyless}`)
	keys := map[string]string{"default": key, "acme": acmeKey, "globex": globexKey}
	for owner, ownKey := range keys {
		path := create(withKey(s.Client(t).In(owner), ownKey), J{"email": jo})
		for other, otherKey := range keys {
			if other != owner {
				withKey(s.Client(t).In(owner), otherKey).Send(http.MethodDelete, path, "", "").ExpectStatus(http.StatusUnauthorized)
				withKey(s.Client(t).In(other), otherKey).Send(http.MethodDelete, path, "", "").ExpectStatus(http.StatusNotFound)
			}
		}
		withKey(s.Client(t).In(owner), ownKey).Get(users).ExpectField("users.0.email", jo).ExpectField("users.1", "")
	}
	top.In("keyless").Get(users).ExpectStatus(http.StatusNotFound)
}

func TestPlainHTTPIsOnlyForPrivateNetworks(t *testing.T) {
	t.Parallel()
	_, admin := start(t, `http: {public_origin: "https://auth.example.com"}`)
	admin.Get(users).ExpectStatus(http.StatusOK)
	admin.From("10.0.0.7").Get("http://authflow.internal" + users).ExpectStatus(http.StatusOK)
	admin.From("203.0.113.7").Get("http://auth.example.com" + users).ExpectStatus(http.StatusForbidden)
}

func TestBadRequestsAreNamedAndChangeNothing(t *testing.T) {
	t.Parallel()
	_, admin := start(t, "")
	path := create(admin, J{"email": jo, "groups": []string{"staff"}})
	create(admin, J{"email": "taken@example.com"})
	before := admin.Get(users).Body
	for _, c := range []struct{ method, target, body, want string }{
		{"GET", users + "?email=jo", "", `parameter \"email\"`},
		{"GET", users + "?search=%zz", "", "URL-encoded"},
		{"GET", users + "?limit=0", "", "limit must be"},
		{"GET", users + "?login_id=jo&search=jo", "", `parameter \"search\"`},
		{"GET", users + "/%00%ff", "", "UserNotFound"},
		{"POST", users, "", "needs a login ID"},
		{"POST", users, `{"username":"jo"}`, "identity.login_id.keys"},
		{"POST", users, `{"email":" JO@example.com"}`, "DuplicatedIdentity"},
		{"POST", users, `{"email":"new@example.com","password":"short"}`, "PasswordTooShort"},
		{"POST", users, `{"email":"new@example.com","password_hash":"md5$1$2"}`, "password_hash cannot be used"},
		{"POST", users, `{"email":"new@example.com","must_change_password":true}`, "either password or password_hash"},
		{"POST", users, `{"email":`, "InvalidJSON"},
		{"POST", users, `[]`, "ValidationFailed"},
		{"PATCH", path, `{"emial":"x@example.com"}`, `unknown field \"emial\"`},
		{"PATCH", path, `{"email":7}`, `"location":"/email"`},
		{"PATCH", path, `{"email":"nobody"}`, `"location":"/email"`},
		{"PATCH", path, `{"email":null}`, "RemoveLastIdentity"},
		{"PATCH", path, `{"groups":[],"email":"taken@example.com"}`, "DuplicatedIdentity"},
		{"PATCH", path, `{"phone_number_verified":true}`, "no phone_number"},
		{"PATCH", path, `{"groups":["staff,admins"]}`, "comma"},
		{"PATCH", path, `{"add_groups":["a\r\nX-Admin: 1"]}`, "one line"},
		{"PATCH", path, `{"profile":{"plan":"pro"}}`, "custom_attributes"},
		{"PATCH", path, `{"profile":{"website":"javascript:alert(1)"}}`, `"location":"/profile/website"`},
		{"PATCH", path, `{"profile":{"address":"Berlin"}}`, "must be an object"},
		{"PATCH", path, `{"custom_attributes":{"a":"` + strings.Repeat("x", 40_000) + `"}}`, "maxLength"},
		{"PATCH", path, `{"profile":{"name":"` + strings.Repeat("x", 70_000) + `"}}`, "RequestEntityTooLarge"},
		{"PUT", path + "/password", `{}`, "either password or password_hash"},
		{"PUT", users + "/nobody/password", `{"password":"long-enough"}`, "UserNotFound"},
		{"POST", users + "/nobody/unlock", "", "UserNotFound"},
		{"DELETE", path + "?dry_run=true", "", `parameter \"dry_run\"`},
		{"DELETE", path, `{"dry_run":true}`, `unknown field \"dry_run\"`},
		{"POST", path + "/disable?reason=fraud", "", `parameter \"reason\"`},
		{"POST", users + "?tenant=acme", `{"email":"new@example.com"}`, `parameter \"tenant\"`},
		{"DELETE", path + "/sessions", `{"session_id":"1"}`, `unknown field \"session_id\"`},
		{"DELETE", path + "/identities/unknown", "", "identity not found"},
		{"POST", "/admin/v1/imports", "Name\nJo\n", "a column named Email"},
		{"POST", "/admin/v1/imports?dry_run=perhaps", "Email\nnew@example.com\n", "dry_run"},
	} {
		if r := admin.Send(c.method, c.target, "application/json", c.body); r.Status/100 != 4 || !strings.Contains(r.Body, c.want) {
			t.Errorf("%s %s %.60s: got %d %s, want %s", c.method, c.target, c.body, r.Status, r.Body, c.want)
		}
	}
	if after := admin.Get(users).Body; after != before {
		t.Errorf("the users changed from\n%s to\n%s", before, after)
	}
}
