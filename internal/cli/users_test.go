package cli_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

func wantFailure(t *testing.T, command servertest.Command, parts ...string) {
	t.Helper()
	if command.Code == 0 {
		t.Errorf("the command succeeded: %s", command.Stdout)
	}
	wantText(t, command.Stderr, parts...)
}

func wantPrivateFile(t *testing.T, path string) {
	t.Helper()
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("%s should be for its owner alone: %v, %v", path, info, err)
	}
}

func listUsers(t *testing.T, s *servertest.Server, flags ...string) (users []account.View) {
	t.Helper()
	if err := json.Unmarshal([]byte(s.MustRun(t, append([]string{"users", "list", "--json"}, flags...)...)), &users); err != nil {
		t.Fatal(err)
	}
	return users
}

func TestUsersCommandsActOnARunningServer(t *testing.T) {
	t.Parallel()
	const jo = "jo@example.com"
	s := servertest.Start(t, "")
	browser := s.Client(t)

	created := s.RunWithInput("\ufeff"+servertest.Password+"\r\n",
		"users", "create", jo, "--password-stdin", "--email-verified", "--name", "Jo", "--group", "staff,trial", "--custom", "seats=3")
	wantText(t, created.Stdout, jo+" (verified)", "staff, trial", `"seats":3`, "primary_password")
	wantText(t, created.Stderr, "type=user.created", "detail=command")
	browser.LogIn(jo).Expect("finished")

	s.MustRun(t, "users", "update", "JO@example.com", "--phone", "+852 4000 0000", "--remove-group", "trial", "--set", "address/country=DE", "--custom", "seats=")
	u := listUsers(t, s)[0]
	if got := fmt.Sprint(u.Phone, u.Groups, u.Profile.Name, u.Profile.Address.Country, u.Custom, u.EmailVerified); got != "+85240000000[staff]JoDEmap[] true" {
		t.Errorf("after the update: %s", got)
	}

	wantText(t, s.MustRun(t, "users", "disable", u.Phone, "--reason", "Unpaid"), "disabled Unpaid")
	browser.LogIn(jo).Refused("DisabledUser")
	s.MustRun(t, "users", "enable", u.ID)
	for _, command := range []string{"unlock", "reset-second-factors", "end-sessions"} {
		browser.LogIn(jo).Expect("finished")
		s.MustRun(t, "users", command, jo)
		if ended := browser.User() == nil; ended != (command == "end-sessions") {
			t.Errorf("%s ended the session: %v", command, ended)
		}
	}
	s.MustRun(t, "users", "set-password", jo, "--password", " spaces count ", "--must-change")
	browser.Create("login").Identify(jo).Password(" spaces count ").Expect("change_password")

	wantText(t, s.MustRun(t, "users", "delete", jo, "--json"), `"id": "`+u.ID)
	wantFailure(t, s.Run("users", "show", jo), "user not found")
	wantText(t, s.MustRun(t, "users", "list"), "No users")
}

func TestUsersCommandsNameTheirFaults(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "tenants: [{id: acme}]")
	s.MustRun(t, "users", "create", "--tenant", "acme", "--email", "jo@example.com")
	for line, want := range map[string]string{
		"show jo@example.com":                            "tenant default has no",
		"show jo@example.com --tenant acne":              `no tenant "acne"`,
		"show":                                           "expected one USER",
		"create jo@example.com --tenant acme":            "another user has this email",
		"create a@example.com --email b@example.com":     "given twice",
		"create a@example.com --password short":          "PasswordTooShort",
		"create a@example.com --password-stdin":          "standard input must hold",
		"create a@example.com --set locale":              "NAME=VALUE",
		"create a@example.com --set birthdate=yesterday": "birthdate is not valid",
		"set-password jo@example.com --tenant acme":      "password-stdin",
		"import no-such-file.csv":                        "no-such-file.csv",
		"export --format xml":                            "json, csv or xlsx",
	} {
		wantFailure(t, s.Run(strings.Fields("users "+line)...), want)
	}
	if top, acme := listUsers(t, s), listUsers(t, s, "--tenant", "acme"); len(top) != 0 || len(acme) != 1 {
		t.Errorf("the top level has %d users and acme %d", len(top), len(acme))
	}
}

func TestWhatUsersTypedCannotSteerTheTerminal(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, "")
	s.RunWithInput(`{"email":"jo@example.com","name":"Jo\u001b[2J\nfake\trow\u202e"}`, "users", "import", "-")
	for _, out := range []string{s.MustRun(t, "users", "list"), s.MustRun(t, "users", "show", "jo@example.com")} {
		if strings.ContainsAny(out, "\x1b\u202e") || strings.Contains(out, "\nfake") || !strings.Contains(out, "fake") {
			t.Errorf("printed %q", out)
		}
	}
}

func TestImportedUsersLogInAndAreRehashed(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "tenants: [{id: firebase}]")
	const samplePassword, django = "café-window-42", "lètmein"
	logIn := func(tenantID, email, password string) *servertest.State {
		hash := func() string {
			user, err := s.Tenant(tenantID).Accounts.Find(t.Context(), email)
			if err != nil {
				t.Fatal(err)
			}
			return user.Authenticator(store.PrimaryPassword).Hash
		}
		imported, browser := hash(), s.Client(t).In(tenantID)
		browser.Create("login").Identify(email).Password(password + "!").Refused("InvalidCredentials")
		browser.Create("login").Identify(email).Password(password)
		if now := hash(); now == imported || !strings.HasPrefix(now, "$argon2id$v=19$m=64,") {
			t.Errorf("%s: %s became %s", email, imported, now)
		}
		return browser.Create("login").Identify(email).Password(password)
	}

	s.RunWithInput(`Email,Password Hash
bcrypt@example.com,$2a$04$9zR3noJbjPdPn9CHxstWwu960PPF86orMPEOZeKdrNIFIws8wWyGe
argon2@example.com,"$argon2id$v=19$m=7168,t=5,p=1$c2FtcGxlLXNhbHQtMDAwMQ$erX3fl1pUC3lqu0gFgSjNKdq6+yK9UmwEbouige7cqU"
pbkdf2@example.com,pbkdf2_sha256$20000$samplesalt$79wrPUpuvFJvRAA1OTgfVDPiyNAZtM+ymeEmW0FOn4c=
scrypt@example.com,scrypt$16384$seasalt$8$5$ECMIUp+LMxMSK8xB/IVyba+KYGTI7FTnet025q/1f/vBAVnnP3hdYqJuRi+mJn6ji6ze3Fbb7JEFPKGpuEf5vw==
`, "users", "import", "-")
	for _, kind := range []string{"bcrypt", "argon2", "pbkdf2"} {
		logIn("default", kind+"@example.com", samplePassword).Expect("finished")
	}
	logIn("default", "scrypt@example.com", django).Expect("change_password") // It is too short for the policy.

	firebase := []string{"users", "import", "../../testdata/import/firebase.csv", "--tenant", "firebase"}
	wantFailure(t, s.Run(firebase...), "--firebase-signer-key")
	s.MustRun(t, append(firebase, "--firebase-salt-separator=Bw==", "--firebase-rounds=8", "--firebase-mem-cost=10",
		"--firebase-signer-key=OaXgSq/3RV2YUMYFNk9RTBEyTOZAFpYNI9XcV9P/2PSac5Roq4BJvxju+CDNsa1skBX4OFVrx/rUE4sj/fmGxw==")...)
	logIn("firebase", "zoe@example.com", samplePassword).Expect("finished")

	s.MustRun(t, "users", "import", "../../testdata/import/keycloak.json")
	logIn("default", "zoe@example.com", samplePassword).Expect("authenticate").
		Input(servertest.J{"authentication": "secondary_totp", "code": s.TOTP("ONQW24DMMUWXI33UOAWWWZLZFUYDAMBR")}).Expect("finished")
}

func TestAnImportSaysWhenASecondFactorWillNotBeAskedFor(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, "")
	out := s.MustRun(t, "users", "import", "../../testdata/import/authgear-export.ndjson")
	wantText(t, out, "secondary_oob_otp_sms", "authentication.secondary_authenticators")
	if strings.Contains(out, "secondary_totp") {
		t.Errorf("TOTP is on by default, yet: %s", out)
	}
}

func TestAnExportMovesUsersToAnotherInstallation(t *testing.T) {
	t.Parallel()
	from := servertest.Start(t, "authentication: {secondary_authentication_mode: required}")
	jo := from.SignUp(t, "jo@example.com")
	for _, name := range []string{"users.ndjson", "users.CSV", "users.xlsx"} {
		path, to := filepath.Join(t.TempDir(), name), servertest.Start(t, "")
		from.MustRun(t, "users", "export", path)
		wantPrivateFile(t, path)
		wantFailure(t, from.Run("users", "export", path), "--force")

		wantText(t, to.MustRun(t, "users", "import", path, "--dry-run"), "nothing was changed", "1 imported")
		wantText(t, to.MustRun(t, "users", "import", path, "--json"), `"imported": 1`, "recovery codes work only")
		to.Clock.Advance(time.Minute)
		browser := to.Client(t)
		browser.LogIn(jo.LoginID).Input(servertest.J{"authentication": "secondary_totp", "code": to.TOTP(jo.TOTPSecret)}).Expect("finished")
		if id := browser.User().ID; id != jo.ID {
			t.Errorf("%s: the ID changed from %s to %s", name, jo.ID, id)
		}
	}
}

func TestLoginsGoOnWhileAnImportWithABadRowWrites(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "rate_limits: {disabled: true}")
	s.SignUp(t, "jo@example.com")
	var file strings.Builder
	file.WriteString("Email\nnobody\n")
	for i := range 3000 {
		fmt.Fprintf(&file, "user%d@example.com\n", i)
	}
	servertest.Race(51, func(i int) bool {
		if i == 0 {
			command := s.RunWithInput(file.String(), "users", "import", "-")
			wantFailure(t, command, "line 2: ", "1 of 3001 rows failed")
			wantText(t, command.Stdout, "3000 imported")
		} else if state := s.Client(t).LogIn("jo@example.com"); state.Action() != "finished" {
			t.Errorf("a login got %s", state.Body)
		}
		return true
	})
	if all, some := listUsers(t, s), listUsers(t, s, "--search", "USER", "--limit", "501"); len(all) != 3001 || len(some) != 501 {
		t.Errorf("listed %d and %d users", len(all), len(some))
	}
}
