package cli_test

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/oauth"
)

const withAppAndTOTP = `
authentication: {secondary_authentication_mode: required}
oauth: {clients: [{client_id: app, redirect_uris: ["https://app.example/cb"]}]}
`

// holdings are one of each thing that a signed-in user may hold.
type holdings struct {
	*servertest.User
	s       *servertest.Server
	browser *servertest.Client
	halfway *servertest.State
	tokens  *oauth.Tokens
	// resetCode is from a recovery link.
	resetCode string
}

func acquire(t *testing.T, s *servertest.Server, email string) *holdings {
	t.Helper()
	h := &holdings{s: s, browser: s.Client(t)}
	h.User = h.browser.SignUp(email)
	h.halfway = s.Client(t).Create("login").Identify(email)

	s.Client(t).Create("account_recovery").Identify(email).Input(servertest.J{"index": 0})
	link, err := url.Parse(s.Link(t, email))
	if err != nil {
		t.Fatal(err)
	}
	h.resetCode = link.Query().Get("code")

	server := s.Tenant("default").OAuth
	visit, err := server.Sessions.OpenCookie(t.Context(), h.browser.Cookie("session"))
	if err == nil {
		h.tokens, err = server.Issue(t.Context(), server.Settings.Client("app"), visit.Session, "openid offline_access")
	}
	if err != nil {
		t.Fatal(err)
	}
	return h
}

// expectLive tries each holding, which spends some. Either way, the password and the app must still work.
func (h *holdings) expectLive(t *testing.T, live bool) {
	t.Helper()
	app := h.s.Client(t)
	refresh := url.Values{"grant_type": {"refresh_token"}, "client_id": {"app"}, "refresh_token": {h.tokens.RefreshToken}}
	for name, works := range map[string]bool{
		"session":       h.browser.User() != nil,
		"flow":          h.halfway.Retrieve().Status == http.StatusOK,
		"access token":  app.With("Authorization", "Bearer "+h.tokens.AccessToken).Get("/oauth2/userinfo").Status == http.StatusOK,
		"refresh token": app.PostForm("/oauth2/token", refresh).Status == http.StatusOK,
		"recovery link": app.PostJSON(servertest.FlowsPath+"/states/input",
			servertest.J{"input": servertest.J{"account_recovery_code": h.resetCode}}).Status == http.StatusOK,
	} {
		if works != live {
			t.Errorf("the %s works: %v, want %v", name, works, live)
		}
	}
	h.s.Clock.Advance(30 * time.Second)
	app.LogIn(h.LoginID).Input(servertest.J{"authentication": "secondary_totp", "code": h.s.TOTP(h.TOTPSecret)}).Expect("finished")
	app.LogIn(h.LoginID).Input(servertest.J{"authentication": "recovery_code", "recovery_code": h.RecoveryCodes[0]}).Expect("finished")
}

func TestABackupUnderLoadHoldsEveryUserAcknowledgedBeforeIt(t *testing.T) {
	t.Parallel()
	const key = "a-key-for-the-admin-api"
	s := servertest.Start(t, "admin: {api_keys: ["+key+"]}")
	acknowledged := make(chan string)
	ctx, stop := context.WithCancel(t.Context())
	var writers sync.WaitGroup
	for w := range 4 {
		admin := s.Client(t).With("Authorization", "Bearer "+key)
		writers.Go(func() {
			for i := 0; ctx.Err() == nil; i++ {
				created := admin.PostJSON("/admin/v1/users", servertest.J{"email": fmt.Sprintf("user%d.%d@example.com", w, i)})
				if created.Status != http.StatusCreated {
					t.Errorf("a write failed: %s", created.Body)
				}
				select {
				case acknowledged <- created.Field("id"):
				default:
				}
			}
		})
	}
	before := make([]string, 100)
	for i := range before {
		before[i] = <-acknowledged
	}
	saved := s.Run("backup", "-")
	stop()
	writers.Wait()

	elsewhere := servertest.Prepare(t, "")
	wantText(t, elsewhere.RunWithInput(saved.Stdout, "restore", "-").Stdout, "Restored")
	restored := listUsers(t, elsewhere)
	for _, id := range before {
		if !slices.ContainsFunc(restored, func(u account.View) bool { return u.ID == id }) {
			t.Errorf("user %s is missing", id)
		}
	}
}

func TestARestoreEndsEveryTokenAndOverwritesNothingUnasked(t *testing.T) {
	t.Parallel()
	s, path := servertest.Start(t, withAppAndTOTP), filepath.Join(t.TempDir(), "backup.tar.gz")
	held := acquire(t, s, "jo@example.com")
	s.MustRun(t, "backup", path)
	wantPrivateFile(t, path)
	wantFailure(t, s.Run("backup", path), "exists", "--force")
	wantFailure(t, s.Run("backup", "--force", filepath.Join(s.DataDir, "authflow.db")), "part of the installation")
	s.MustRun(t, "users", "end-sessions", held.ID)
	s.SignUp(t, "later@example.com")

	wantFailure(t, s.Run("restore", path, "--force"), "stop the server")
	s.Stop()
	wantFailure(t, s.Run("restore", path), "already holds", "--force")
	s.MustRun(t, "users", "show", "later@example.com")

	wantText(t, s.MustRun(t, "restore", path, "--force"), "before-restore-")
	wantPrivateFile(t, filepath.Join(s.DataDir, "keys.json"))
	s.Restart()
	s.Client(t).LogIn("later@example.com").Refused("UserNotFound")
	held.expectLive(t, false)
}

func TestCommandsInTheWrongFolderDoNotMakeAnInstallation(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, "")
	wantFailure(t, s.Run("backup", "-"), "there is no", "authflow.db")
	wantFailure(t, s.Run("users", "export"), "there is no", "authflow.db")
	wantFailure(t, s.Run("keys", "rotate"), "there is no", "keys.json")
	wantFailure(t, s.Run("database", "move"), "database.url")
	wantFailure(t, s.Run("database", "move", "postgres://localhost/unused"), "no SQLite database")
	if _, err := os.Stat(s.DataDir); err == nil {
		t.Error("a data folder was made")
	}
}

func TestMovingToPostgreSQLKeepsWhatIsLiveAndWhatIsSpent(t *testing.T) {
	t.Parallel()
	target := pgtest.Start(t).URL()
	s := servertest.Start(t, withAppAndTOTP+"tenants: [{id: acme}]")
	held := acquire(t, s, "jo@example.com")
	s.MustRun(t, "users", "create", "--tenant", "acme", "al@example.com")
	lastStep := s.Client(t).LogIn(held.LoginID)
	lastStep.Input(servertest.J{"authentication": "recovery_code", "recovery_code": held.RecoveryCodes[1]}).Expect("finished")

	wantFailure(t, s.Run("database", "move", target), "stop the server")
	s.Stop()
	s.Configure(withAppAndTOTP + "tenants: [{id: acme}]\ndatabase: {url: '" + target + "'}")
	wantText(t, s.MustRun(t, "database", "move"), "before-move-")
	wantFailure(t, s.Run("backup", "-"), "pg_dump")
	s.Restart()

	held.expectLive(t, true)
	lastStep.Retrieve().Refused("AuthenticationFlowNotFound")
	s.MustRun(t, "users", "show", "--tenant", "acme", "al@example.com")

	other := servertest.Prepare(t, "")
	other.MustRun(t, "users", "create", "bo@example.com")
	wantFailure(t, other.Run("database", "move", target), "not empty")
	other.MustRun(t, "users", "show", "bo@example.com")
}
