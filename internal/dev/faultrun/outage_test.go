package faultrun_test

import (
	"net/http"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/dev/testkit/tooltest"
)

// expectDatabaseOutage checks that between begin and end no one gets in, with a right password or a
// wrong one, and that the same requests are then judged as usual by the same process.
func expectDatabaseOutage(t *testing.T, s *servertest.Server, begin, end func()) {
	t.Helper()
	const sam = "sam@example.com"
	s.Client(t).Create("signup").Identify(jo).NewPassword(password).Expect("finished")
	c := s.Client(t)
	login, signup := c.Create("login").Identify(jo), c.Create("signup").Identify(sam)
	attempts := []func() *servertest.State{
		func() *servertest.State { return login.Password(password) },
		func() *servertest.State { return login.Password("not the password") },
		func() *servertest.State { return signup.NewPassword(password) },
	}

	begin()
	within(t, 15*time.Second, "refusing", func() {
		for _, answer := range servertest.Race(len(attempts), func(i int) *servertest.State { return attempts[i]() }) {
			answer.Refused("ServiceUnavailable").ExpectStatus(http.StatusServiceUnavailable).ExpectField("error.message", "the database is unavailable")
			if answer.Header.Get("Retry-After") == "" || answer.Header.Get("Set-Cookie") != "" {
				t.Errorf("want Retry-After and no cookie, got %v", answer.Header)
			}
		}
	})
	c.Create("login").Expect("identify")
	c.Get("/healthz").ExpectStatus(http.StatusOK)
	end()

	within(t, 2*time.Second, "recovering", func() { login.Password("not the password").Refused("InvalidCredentials") })
	login.Password(password).Expect("finished")
	c.Create("login").Identify(sam).Refused("UserNotFound")
	signup.NewPassword(password).Expect("finished")
	c.LogIn(sam).Expect("finished")
	c.Get("/readyz").ExpectStatus(http.StatusOK)
}

// A file size limit of zero fails every write of the process, and needs no right to mount anything.
func TestAFullDisk(t *testing.T) {
	prlimit := tooltest.Find(t, "prlimit")
	s := start(t, unverified)
	limit := func(bytes string) func() {
		return func() {
			must(t, exec.CommandContext(t.Context(), prlimit, "--pid", strconv.Itoa(s.PID()), "--fsize="+bytes+":").Run())
		}
	}
	expectDatabaseOutage(t, s, limit("0"), limit("unlimited"))
}

func TestALockedDatabase(t *testing.T) {
	s := start(t, unverified)
	holder, err := openSQLite(t, s).Conn(t.Context())
	must(t, err)
	defer holder.Close()
	run := func(statement string) func() {
		return func() {
			_, err := holder.ExecContext(t.Context(), statement)
			must(t, err)
		}
	}
	expectDatabaseOutage(t, s, run("BEGIN EXCLUSIVE"), run("ROLLBACK"))
}

func TestAPostgreSQLRestart(t *testing.T) {
	cluster := pgtest.Start(t)
	s := start(t, unverified, servertest.OnPostgres(cluster.URL()))
	expectDatabaseOutage(t, s, cluster.Stop, cluster.Restart)
}

func TestAMailServerThatHangs(t *testing.T) {
	const sam = "sam@example.com"
	s := start(t, "smtp: {timeout: 3s}")
	s.SignUp(t, jo)
	signup := s.Client(t).Create("signup")

	s.Mail.Hang()
	within(t, 5*time.Second, "refusing", func() {
		answers := servertest.Race(2, func(i int) *servertest.State {
			if i == 0 {
				return signup.Identify(sam)
			}
			return s.Client(t).LogIn(jo)
		})
		answers[0].ExpectStatus(http.StatusServiceUnavailable).ExpectField("error.reason", "DeliveryFailed")
		answers[1].Expect("finished")
	})
	s.Client(t).Create("login").Identify(sam).Refused("UserNotFound")
	s.Mail.Accept()

	signup.Identify(sam).CodeSentTo(sam).NewPassword(password).Expect("finished")
}
