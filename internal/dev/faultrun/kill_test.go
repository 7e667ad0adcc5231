package faultrun_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

// doomed is the test as a client under load sees it: once the server is killed, a broken
// connection ends the client quietly. A wrong answer still fails the test.
type doomed struct {
	testing.TB
	killed atomic.Bool
}

func (d *doomed) Fatal(args ...any) {
	if !d.killed.Load() {
		d.Error(args...)
	}
	runtime.Goexit()
}

// person is what one user has been told by the server.
type person struct {
	address       string
	recoveryCodes []string
	acknowledged  bool
	// spent tries each used-up thing again, and reports whether it was refused.
	spent map[string]func(*servertest.Client) bool
}

func refused(r *servertest.Response) bool {
	return r.Status >= http.StatusBadRequest && r.Status < http.StatusTooManyRequests
}

// spend sends an input that works once, and notes it when the server has acknowledged it.
func (p *person) spend(what string, state *servertest.State, input J, next string) *servertest.State {
	after := state.Input(input).Expect(next)
	p.spent[what] = func(c *servertest.Client) bool { return refused(c.Resume(state.Token).Input(input).Response) }
	return after
}

func (p *person) signUp(t testing.TB, s *servertest.Server, c *servertest.Client) (totpSecret string) {
	verifying := c.Create("signup").Identify(p.address).Expect("verify")
	enrolling := p.spend("mailed code", verifying, J{"code": s.Code(t, p.address)}, "create_authenticator").
		NewPassword(password).Input(J{"authentication": "secondary_totp"})
	totpSecret = enrolling.Data("secret")
	viewing := enrolling.Input(J{"code": s.TOTP(totpSecret)}).Expect("view_recovery_code")
	must(t, json.Unmarshal([]byte(viewing.Data("recovery_codes")), &p.recoveryCodes))
	p.spend("finished signup", viewing, confirmRecoveryCodes, "finished")
	p.acknowledged = true
	return totpSecret
}

func (p *person) live(t testing.TB, s *servertest.Server) {
	c := s.Client(t)
	secret := p.signUp(t, s, c)
	for what, factor := range map[string]J{"TOTP step": totp(s.TOTPAt(secret, 30*time.Second)), "recovery code": recoveryCode(p.recoveryCodes[0])} {
		p.spend("login finished by "+what, c.LogIn(p.address), factor, "finished")
		p.spent[what] = func(c *servertest.Client) bool {
			return c.LogIn(p.address).Expect("authenticate").Input(factor).Reason() == "InvalidCredentials"
		}
	}

	app := apptest.New(t, s.Client(t), "shop", "")
	request := app.Request()
	code := request.Code(request.Open(c))
	apptest.TokensIn(request.Redeem(code))
	p.spent["authorization code"] = func(*servertest.Client) bool { return refused(request.Redeem(code)) }

	first := app.SignIn(c).Refresh
	apptest.TokensIn(app.Refresh(apptest.TokensIn(app.Refresh(first)).Refresh))
	p.spent["refresh token"] = func(*servertest.Client) bool { return refused(app.Refresh(first)) }
}

// check holds the server to what it told the person, and reports whether they are a user.
func (p *person) check(t *testing.T, s *servertest.Server) bool {
	t.Helper()
	c := s.Client(t)
	login := c.Create("login").Identify(p.address)
	exists := login.Reason() != "UserNotFound"
	if exists {
		login.Password(password).Expect("authenticate").ExpectData("options.0.authentication", "secondary_totp").
			Input(recoveryCode(p.recoveryCodes[1])).Expect("finished")
	} else if p.acknowledged {
		t.Errorf("%s was acknowledged, and is lost", p.address)
	}
	for what, isRefused := range p.spent {
		if !isRefused(c) {
			t.Errorf("the spent %s of %s was not refused", what, p.address)
		}
	}
	return exists
}

// killUnderLoad has people sign up and log in, and kills the server a while after the first is through.
func killUnderLoad(t *testing.T, s *servertest.Server, round int, after time.Duration) []*person {
	const clients, peopleEach = 6, 50
	var (
		load   sync.WaitGroup
		mu     sync.Mutex
		people []*person
	)
	victim, warm := &doomed{TB: t}, make(chan struct{})
	markWarm := sync.OnceFunc(func() { close(warm) })
	for client := range clients {
		load.Go(func() {
			defer markWarm()
			for n := range peopleEach {
				p := &person{address: fmt.Sprintf("u%d.%d.%d@example.com", round, client, n), spent: map[string]func(*servertest.Client) bool{}}
				mu.Lock()
				people = append(people, p)
				mu.Unlock()
				p.live(victim, s)
				markWarm()
			}
		})
	}
	<-warm
	time.Sleep(after)
	victim.killed.Store(true)
	s.Kill()
	load.Wait()
	victim.killed.Store(false)
	return people
}

func TestKillingLosesNothingAndRevivesNothing(t *testing.T) {
	s := start(t, unlimited+withTOTP+withApp)
	moments := rand.New(rand.NewPCG(*seed, 0))
	var users, acknowledged, cutShort, replays int
	for round := range size(5, 100) {
		people := killUnderLoad(t, s, round, time.Duration(moments.Int64N(int64(100*time.Millisecond))))
		s.Restart()
		for _, p := range people {
			if p.check(t, s) {
				users++
			}
			if p.acknowledged {
				acknowledged++
			} else {
				cutShort++
			}
			replays += len(p.spent)
		}
	}
	t.Logf("%d signups acknowledged, %d cut short, %d users, %d replays", acknowledged, cutShort, users, replays)

	if stored := strings.Count(s.MustRun(t, "users", "export"), "\n"); stored != users {
		t.Errorf("%d users are stored, and %d can log in", stored, users)
	}
	var verdict string
	must(t, openSQLite(t, s).QueryRowContext(t.Context(), "PRAGMA integrity_check").Scan(&verdict))
	if verdict != "ok" {
		t.Errorf("the database is damaged: %s", verdict)
	}
}

func openSQLite(t *testing.T, s *servertest.Server) *sql.DB {
	t.Helper()
	db, err := sql.Open("sqlite3", filepath.Join(s.DataDir, databaseFile))
	must(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}
