package challenge

import (
	"errors"
	"net/http"
	"time"

	"authflow/crypto"
	"authflow/flow"
	"authflow/handlers"
	"authflow/internal/session"
	"authflow/store"
)

const (
	purposeProcess crypto.Purpose = "login-process"

	// Each token's cookie has a twin that names its type.
	processCookie     = "authnaccesstoken"
	processTypeCookie = "authntokentype"
	accessCookie      = "accesstoken"
	accessTypeCookie  = "tokentype"
)

// process is how far one user has come with one login challenge. Every step that passes renews it.
type process struct {
	ChallengeID string `json:"c"`
	UserID      string `json:"u"`
	Expires     int64  `json:"x"`
	// State is the flow while steps are due, and Session what it has become once none is.
	State   string           `json:"f,omitempty"`
	Session *session.Session `json:"s,omitempty"`
	// Offered marks a state that is kept before any step has passed. It ties the browser to nothing.
	Offered bool `json:"o,omitempty"`
}

func (p *process) underWay() bool { return p != nil && p.Session == nil }

// user returns whom a finished process has signed in, while that session lives.
func (p *process) user(c *handlers.Context) (*store.User, error) {
	user, err := c.Tenant.Sessions.Check(c.Ctx(), p.Session)
	if errors.Is(err, session.ErrEnded) {
		return nil, errUnauthorized(processCookie)
	}
	return user, err
}

// heldProcess returns the caller's unexpired process, or nil. Clients differ in where they put the token.
func heldProcess(c *handlers.Context) *process {
	now, texts := c.Tenant.Now(), []string{c.BearerToken()}
	// A header outranks the cookies, unless all it holds is the login challenge.
	if c.BearerToken() == "" || unsealChallenge(c, c.BearerToken()) != nil {
		texts = []string{c.CookieValue(processCookie), c.CookieValue(accessCookie)}
	}
	for _, text := range texts {
		if p, err := crypto.OpenJSON[process](c.Tenant.Keys, purposeProcess, text, now); err == nil && now.Unix() < p.Expires {
			return &p
		}
	}
	return nil
}

func processOf(challenge *loginChallenge, result *flow.Result) *process {
	p := &process{ChallengeID: challenge.ID, UserID: result.UserID, State: result.Token}
	if result.Outcome != nil {
		p.State, p.Session = "", result.Outcome.Session
	}
	return p
}

func (p *process) keep(c *handlers.Context) error {
	lifetime := flow.ChallengeLifetime
	if p.underWay() {
		lifetime = flow.Lifetime
	}
	now := c.Tenant.Now()
	p.Expires = now.Add(lifetime).Unix()
	text, err := crypto.SealJSON(c.Tenant.Keys, purposeProcess, p, now)
	if err == nil {
		setTokenCookies(c, processCookie, processTypeCookie, text, lifetime)
	}
	return err
}

func setTokenCookies(c *handlers.Context, name, typeName, token string, lifetime time.Duration) {
	setCookie(c, name, token, lifetime)
	setCookie(c, typeName, "bearer", lifetime)
}

func setCookie(c *handlers.Context, name, value string, lifetime time.Duration) {
	c.SetCookie(&http.Cookie{Name: name, Value: value, MaxAge: int(lifetime.Seconds()), SameSite: http.SameSiteStrictMode}) //nolint:gosec // See SetCookie.
}

func clearProcess(c *handlers.Context) {
	c.ClearCookie(processCookie)
	c.ClearCookie(processTypeCookie)
}

func clearAccess(c *handlers.Context) {
	c.ClearCookie(accessCookie)
	c.ClearCookie(accessTypeCookie)
}
