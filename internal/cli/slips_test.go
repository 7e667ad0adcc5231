package cli_test

import (
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
)

const jo = "jo@example.com"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func copyFile(t *testing.T, from, to string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(to), 0o700))
	must(t, os.WriteFile(to+".part", []byte(contentOf(t, from)), 0o600))
	must(t, os.Rename(to+".part", to))
}

func wantAbsent(t *testing.T, path string) {
	t.Helper()
	if _, err := os.Stat(path); err == nil {
		t.Errorf("%s was made", path)
	}
}

func databaseOf(s *servertest.Server) string { return filepath.Join(s.DataDir, "authflow.db") }
func keysOf(s *servertest.Server) string     { return filepath.Join(s.DataDir, "keys.json") }

func TestKeysWhoseDatabaseIsGoneStopEverything(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(string) error{
		"deleted": os.Remove, "emptied": func(path string) error { return os.Truncate(path, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			s, saved := servertest.Start(t, ""), filepath.Join(t.TempDir(), "backup.tar.gz")
			s.SignUp(t, jo)
			s.MustRun(t, "backup", saved)
			s.Stop()
			good := contentOf(t, saved)
			must(t, lose(databaseOf(s)))

			for _, args := range [][]string{{"serve"}, {"backup", "--force", saved}, {"users", "create", jo}, {"users", "import", "--dry-run", "-"}} {
				wantFailure(t, s.Run(args...), "have had a database", "authflow restore", "authflow database init")
			}
			if info, err := os.Stat(databaseOf(s)); err == nil && info.Size() > 0 || contentOf(t, saved) != good {
				t.Error("a refused command wrote something")
			}
			s.MustRun(t, "restore", saved, "--force")
			s.Restart()
			s.Client(t).LogIn(jo).Expect("finished")
		})
	}
}

func TestKeysOfTheFirstReleaseHaveHadADatabase(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, "")
	copyFile(t, "../../testdata/released/v1/keys.json", keysOf(s))
	wantFailure(t, s.Run("serve"), "have had a database")
}

func TestStartingAgainOnPurposeRevivesNoSession(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	browser := s.Client(t)
	browser.SignUp(jo)
	exported := s.MustRun(t, "users", "export")
	wantText(t, s.MustRun(t, "database", "init"), "Nothing was changed")
	if browser.User() == nil {
		t.Error("a needless init ended the session")
	}
	s.Stop()
	must(t, os.Remove(databaseOf(s)))

	wantText(t, s.MustRun(t, "database", "init"), "no users")
	s.RunWithInput(exported, "users", "import", "-")
	s.Restart()
	s.Client(t).LogIn(jo).Expect("finished")
	if browser.User() != nil {
		t.Error("a session from the lost database works")
	}
}

func TestAMoveThatIsHalfDoneNamesTheOtherHalf(t *testing.T) {
	t.Parallel()
	cluster := pgtest.Start(t)
	at := func(url string) string { return "database: {url: '" + url + "'}" }
	s := servertest.Prepare(t, "")
	s.MustRun(t, "users", "create", jo)
	s.Configure(at(cluster.URL()))
	wantFailure(t, s.Run("serve"), "authflow database move")
	s.MustRun(t, "database", "move")

	s.Configure("")
	wantFailure(t, s.Run("serve"), "moved to PostgreSQL", "database.url")
	wantAbsent(t, databaseOf(s))
	s.Configure(at(cluster.NewDatabase(t)))
	wantFailure(t, s.Run("serve"), "check database.url")
	s.Configure(at(cluster.URL()))
	s.MustRun(t, "users", "show", jo)
}

func TestAServerWhoseFileIsTakenAwayAcknowledgesNothing(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	must(t, os.Rename(databaseOf(s), databaseOf(s)+".moved"))
	s.Stderr.Await(t, "out of service.*writes would be lost")
	s.Client(t).Create("signup").Refused("ServiceUnavailable")
	must(t, os.Rename(databaseOf(s)+".moved", databaseOf(s)))
	s.Client(t).Get("/readyz").ExpectStatus(http.StatusOK)
	s.SignUp(t, jo)
}

func TestNoOutputReplacesWhatCannotBeMadeAgain(t *testing.T) {
	t.Parallel()
	s, saved := servertest.Prepare(t, ""), filepath.Join(t.TempDir(), "backup.tar.gz")
	s.MustRun(t, "users", "create", jo)
	s.MustRun(t, "backup", saved)
	s.MustRun(t, "backup", saved, "--force")
	for _, own := range []string{keysOf(s), databaseOf(s), s.ConfigPath} {
		wantFailure(t, s.Run("backup", "--force", own), "part of the installation")
		wantFailure(t, s.Run("users", "export", "--force", own), "part of the installation")
	}

	must(t, os.RemoveAll(s.DataDir)) // As when a volume is not mounted.
	s.Restart()
	wantText(t, s.Stdout.String(), "Made a new installation in "+s.DataDir)
	wantFailure(t, s.Run("backup", saved, "--force"), "another installation", "delete it first")
}

func TestOnlyACommandThatAddsUsersMakesAnInstallation(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, "")
	for _, command := range []string{"users list", "users show jo", "users delete jo", "users unlock jo", "users export", "backup -", "keys reset --force"} {
		wantFailure(t, s.Run(strings.Fields(command)...), "there is no installation", databaseOf(s), "--config")
	}
	wantFailure(t, s.Run("users", "import", "absent.csv"), "absent.csv")
	tried := s.RunWithInput("email\n"+jo+"\n", "users", "import", "--dry-run", "-")
	wantText(t, tried.Stdout+tried.Stderr, "1 imported", "no installation in "+s.DataDir)
	wantAbsent(t, s.DataDir)

	wantText(t, s.Run("users", "create", jo).Stderr, "Made a new installation in "+s.DataDir)
	if again := s.Run("users", "create", "al@example.com"); again.Code != 0 || strings.Contains(again.Stderr, "Made") {
		t.Errorf("got %+v", again)
	}
}

func TestFirstStartsAtOnceMakeOneInstallation(t *testing.T) {
	t.Parallel()
	for range 5 {
		s := servertest.Prepare(t, "")
		for _, command := range servertest.Race(6, func(i int) servertest.Command {
			return s.Run("users", "create", strings.Repeat("a", i+1)+"@example.com")
		}) {
			if command.Code != 0 {
				t.Error(command.Stderr)
			}
		}
		must(t, os.Remove(databaseOf(s)))
		wantFailure(t, s.Run("serve"), "have had a database")
	}
}

func TestAnEmptiedConfigurationIsNotLoaded(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "tenants: [{id: acme}]")
	s.Client(t).In("acme").SignUp(jo)
	for _, emptied := range []string{"", " \r\n", "\uFEFF", "# Managed by a template\n", "---\n", "{}", "tenants:\n", "\x00\x00\x00\x00"} {
		must(t, os.WriteFile(s.ConfigPath, []byte(emptied), 0o600))
		if s.Hangup() {
			t.Errorf("%q was loaded", emptied)
		}
		s.Client(t).Get("/acme/healthz").ExpectStatus(http.StatusOK)
	}
	s.Stderr.Await(t, "holds no settings; put them back")

	s.Reload("tenants: [{id: acne}]")
	s.Stderr.Await(t, "no longer served.*tenant=acme")
	s.Restart()
	s.Stderr.Await(t, "tenant that is not configured.*tenant=acme")
}

func TestAConfigurationUnderAnotherNameIsPointedOut(t *testing.T) {
	t.Parallel()
	cmd := exec.Command(servertest.Binary(t), "users", "list")
	cmd.Dir, cmd.Env = t.TempDir(), []string{}
	must(t, os.WriteFile(filepath.Join(cmd.Dir, "config.yml"), []byte("data_dir: elsewhere"), 0o600))
	output, _ := cmd.CombinedOutput()
	wantText(t, string(output), "config.yml is not read", "there is no installation")
}

func TestRootLeavesFilesWithTheirOwner(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("only root can make files for another account")
	}
	const account = 65532
	wantOwned := func(s *servertest.Server) {
		t.Helper()
		must(t, filepath.Walk(s.DataDir, func(path string, info fs.FileInfo, err error) error {
			if err == nil && (info.Sys().(*syscall.Stat_t).Uid != account || info.Sys().(*syscall.Stat_t).Gid != account) {
				t.Errorf("%s is not the server's", path)
			}
			return err
		}))
	}
	s, saved := servertest.Prepare(t, ""), filepath.Join(t.TempDir(), "backup.tar.gz")
	must(t, os.Mkdir(s.DataDir, 0o700))
	must(t, os.Chown(s.DataDir, account, account))
	for _, args := range [][]string{{"users", "create", jo}, {"backup", saved}, {"restore", saved, "--force"}, {"keys", "rotate"}} {
		s.MustRun(t, args...)
		wantOwned(s)
	}
	must(t, os.Remove(keysOf(s)))
	s.MustRun(t, "keys", "reset", "--force")
	wantOwned(s)

	must(t, os.RemoveAll(s.DataDir))
	must(t, os.Chown(filepath.Dir(s.DataDir), account, account))
	s.MustRun(t, "restore", saved)
	wantOwned(s)
}
