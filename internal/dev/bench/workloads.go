package main

import (
	"math/rand/v2"
	"runtime"

	"golang.org/x/crypto/argon2"

	"authflow/crypto"
)

const (
	flowsPath   = "/api/v1/authentication_flows"
	inputPath   = flowsPath + "/states/input"
	createLogin = `{"type":"login","name":"default"}`
)

// workload is one row of the report. Its target is a share of its yardstick's rate.
type workload struct {
	name               string
	target             float64
	cached             bool
	prepare, yardstick func(*site) (driver, error)
}

func workloads() []workload {
	floor := over(create)
	return []workload{
		{"create a flow", 0.70, false, over(create), floor},
		{"identify a known user", 0.40, false, over(identify), floor},
		{"forward-auth, exact", 0.50, false, over(forwardAuth), floor},
		{"forward-auth, cached", 0.75, true, over(forwardAuth), floor},
		{"passkey login", 0.09, false, over(passkeyLogin), floor},
		{"password login", 0.90, false, over(passwordLogin), hashAlone},
	}
}

// over gives a piece of work a connection of its own.
func over(work func(*site, *conn) (func() error, error)) func(*site) (driver, error) {
	return func(s *site) (driver, error) {
		c, err := dial(s.addr)
		if err != nil {
			return driver{}, err
		}
		once, err := work(s, c)
		return driver{once, c.Close}, err
	}
}

func anyOf(n int) int { return rand.IntN(n) } //nolint:gosec // It only spreads the load.

func create(_ *site, c *conn) (func() error, error) {
	created := expect("identify")
	return func() error { return created(c.post(flowsPath, createLogin)) }, nil
}

func (c *conn) identify(token string, user int) ([]byte, error) {
	return c.post(inputPath, `{"state_token":"`, token, `","input":{"identification":"email","login_id":"`, emailOf(user), `"}}`)
}

func identify(s *site, c *conn) (func() error, error) {
	answer, err := c.post(flowsPath, createLogin)
	token, identified := field(answer, "state_token"), expect("authenticate")
	return func() error { return identified(c.identify(token, anyOf(s.users))) }, err
}

func forwardAuth(s *site, c *conn) (func() error, error) {
	return func() error {
		_, err := c.get("/forward-auth", s.cookies[anyOf(len(s.cookies))])
		return err
	}, nil
}

// forwardAuthAgain is one visitor who goes from page to page.
func forwardAuthAgain(s *site, c *conn) (func() error, error) {
	return func() error {
		_, err := c.get("/forward-auth", s.cookies[0])
		return err
	}, nil
}

// refresh is for one connection at a time, as it replaces the site's one token.
func refresh(s *site, c *conn) (func() error, error) {
	return func() error {
		answer, err := c.postAs("application/x-www-form-urlencoded", "/oauth2/token",
			"grant_type=refresh_token&client_id=", clientID, "&refresh_token=", s.refreshToken)
		s.refreshToken = field(answer, "refresh_token")
		return err
	}, nil
}

// passkeyLogin includes the authenticator's signature, which the load generator pays for.
func passkeyLogin(s *site, c *conn) (func() error, error) {
	finished := expect("finished")
	return func() error {
		answer, err := c.post(flowsPath, createLogin)
		if err != nil {
			return err
		}
		assertion, err := s.passkey.assert(anyOf(s.users), field(answer, "challenge"))
		if err != nil {
			return err
		}
		return finished(c.post(inputPath,
			`{"state_token":"`, field(answer, "state_token"), `","input":{"identification":"passkey","assertion_response":`, assertion, `}}`))
	}, nil
}

func passwordLogin(s *site, c *conn) (func() error, error) {
	finished := expect("finished")
	return func() error {
		answer, err := c.post(flowsPath, createLogin)
		if err == nil {
			answer, err = c.identify(field(answer, "state_token"), anyOf(s.users))
		}
		if err != nil {
			return err
		}
		return finished(c.post(inputPath,
			`{"state_token":"`, field(answer, "state_token"), `","input":{"authentication":"primary_password","password":"`, password, `"}}`))
	}, nil
}

// hashSlots keeps hashAlone at one hash for each core, where it is fastest.
var hashSlots = make(chan struct{}, runtime.GOMAXPROCS(0))

func hashAlone(*site) (driver, error) {
	cost, salt := crypto.DefaultHashSettings(), crypto.Random(16)
	return driver{close: func() error { return nil }, once: func() error {
		hashSlots <- struct{}{}
		argon2.IDKey([]byte(password), salt, cost.Iterations, cost.MemoryKiB, cost.Parallelism, 32)
		<-hashSlots
		return nil
	}}, nil
}
