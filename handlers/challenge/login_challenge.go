package challenge

import (
	"errors"
	"net/http"
	"net/url"
	"time"

	"authflow/crypto"
	"authflow/flow"
	"authflow/handlers"
	"authflow/internal/oauth"
)

const (
	purposeChallenge crypto.Purpose = "login-challenge"

	challengeField = "login_challenge"
)

// loginChallenge is an authorization request as it came, so that /auth/reset can repeat it.
type loginChallenge struct {
	ID      string     `json:"id"`
	Expires int64      `json:"x"`
	Params  url.Values `json:"q"`
	// Browser is the secret of the browser that brought the request.
	Browser string `json:"b"`

	request *oauth.Request
}

func sealChallenge(c *handlers.Context, params url.Values, request *oauth.Request) (string, error) {
	c.Bind(request)
	now := c.Tenant.Now()
	challenge := loginChallenge{ID: crypto.RandomText(26), Expires: now.Add(flow.ChallengeLifetime).Unix(), Params: params, Browser: request.Browser}
	text, err := crypto.SealJSON(c.Tenant.Keys, purposeChallenge, challenge, now)
	if errors.Is(err, crypto.ErrTokenTooLarge) {
		return "", request.Refuse(oauth.InvalidRequest, "the parameters are too long")
	}
	return text, err
}

// unsealChallenge returns a challenge of ours, expired or not, or nil.
func unsealChallenge(c *handlers.Context, text string) *loginChallenge {
	challenge, err := crypto.OpenJSON[loginChallenge](c.Tenant.Keys, purposeChallenge, text, c.Tenant.Now())
	if err != nil {
		return nil
	}
	return &challenge
}

// openChallenge returns a live challenge whose request still stands. origin is where the text came from.
func openChallenge(c *handlers.Context, origin, text string) (*loginChallenge, error) {
	challenge := unsealChallenge(c, text)
	switch {
	case text == "":
		return nil, errRequired(origin, challengeField)
	case challenge == nil:
		return nil, errUnknown(origin, challengeField)
	case !c.Tenant.Now().Before(time.Unix(challenge.Expires, 0)):
		return nil, errExpired(origin, challengeField)
	}
	request, err := c.Tenant.OAuth.ReadRequest(c.Ctx(), challenge.Params)
	if err == nil {
		err = c.Tenant.OAuth.RequireOrdinary(request)
	}
	if _, refused := errors.AsType[*oauth.Error](err); refused {
		return nil, errExpired(origin, challengeField)
	}
	if err != nil {
		return nil, err
	}
	request.Browser, challenge.request = challenge.Browser, request
	return challenge, nil
}

// caller binds the engine's tokens to the challenge.
func (l *loginChallenge) caller(c *handlers.Context) flow.Caller {
	caller := c.Caller()
	caller.Binding = "challenge " + l.ID
	return caller
}

func errUnknown(origin, field string) error {
	return refuse(http.StatusNotFound, origin, field+" is unknown, or has been used", details{field: "not_found"})
}

func errExpired(origin, field string) error {
	return refuse(http.StatusGone, origin, field+" has expired", details{field: "expired"})
}
