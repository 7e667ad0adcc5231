package token

import (
	"cmp"
	"encoding/base64"
	"errors"
	"net/http"
	"slices"
	"time"

	"authflow/handlers"
	"authflow/handlers/internal/signin"
	"authflow/internal/oauth"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
	"authflow/store"
)

type factorRequest struct {
	// The API names the factor by type when it is issued, and by factorType when it is enrolled.
	Type       signin.Factor `json:"type"`
	FactorType signin.Factor `json:"factorType"`
	MethodID   string        `json:"methodId"`
	Value      jsonString    `json:"value"`

	StateToken string         `json:"state_token"`
	Username   string         `json:"username"`
	Target     string         `json:"target"`
	Channel    notify.Channel `json:"channel"`
	Index      *int           `json:"index"`
	Scope      oauth.Scope    `json:"scope"`
}

// readFactor takes either name for the factor. A refusal uses the one that is documented for the route.
func readFactor(c *handlers.Context, field string) (*factorRequest, signin.Attempt, error) {
	var r factorRequest
	if err := c.ReadJSON(&r); err != nil {
		return nil, signin.Attempt{}, err
	}
	a := signin.Attempt{
		State: r.StateToken, Username: r.Username, Factor: cmp.Or(r.FactorType, r.Type),
		Channel: r.Channel, Index: r.Index, Target: r.Target, Secret: string(r.Value),
	}
	if !a.Factor.Known() {
		return nil, a, oauth.Refuse(oauth.InvalidRequest, field+" must be passkey, totp, otp or link")
	}
	return &r, a, nil
}

// challenge is a factor that waits for its answer.
type challenge struct {
	Options    string `json:"options"`
	StateToken string `json:"state_token,omitempty"`
}

type sentOptions struct {
	Channel     notify.Channel `json:"channel"`
	SentTo      string         `json:"sent_to"`
	CodeLength  int            `json:"code_length"`
	CanResendAt time.Time      `json:"can_resend_at"`
	Socket      string         `json:"websocket_url,omitempty"`
}

type totpOptions struct {
	Secret string `json:"secret"`
	URI    string `json:"otpauth_uri"`
}

func challengeOf(p *signin.Progress, factor signin.Factor) challenge {
	options := "{}"
	switch sent := p.Sent; {
	case sent != nil:
		options = signin.OptionsText(sentOptions{sent.Channel, sent.MaskedClaimValue, sent.CodeLength, sent.CanResendAt, sent.WebsocketURL})
	case p.TOTP != nil:
		options = signin.OptionsText(totpOptions{p.TOTP.Secret, p.TOTP.URI})
	case factor == signin.Passkey:
		options = signin.OptionsText(p.PasskeyRequest().PublicKey)
	}
	return challenge{options, p.State}
}

func issue(c *handlers.Context) error {
	r, a, err := readFactor(c, "type")
	if err != nil {
		return err
	}
	if a.Factor == signin.Passkey && a.State == "" {
		options, err := driver(c, nil).RequestPasskey(c.Ctx(), r.MethodID)
		if err != nil {
			return err
		}
		return c.JSON(http.StatusOK, challenge{Options: signin.OptionsText(options.PublicKey)})
	}
	a.Target = "" // Enrolling is for initialize, which can also finish it.
	progress, err := driver(c, nil).Issue(c.Ctx(), a)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, challengeOf(progress, a.Factor))
}

// enrolment is a request to set up a factor: by a signed-in user, or in a login that requires one.
type enrolment struct {
	*handlers.Context
	signin.Attempt
	driver signin.Driver
	// session is nil in a login.
	session *session.Session
	scope   oauth.Scope
}

func readEnrolment(c *handlers.Context) (*enrolment, error) {
	r, a, err := readFactor(c, "factorType")
	if err == nil && c.BearerToken() == "" && a.State != "" && a.Factor != signin.Passkey {
		return &enrolment{Context: c, Attempt: a, driver: driver(c, nil), scope: cmp.Or(r.Scope, defaultScope)}, nil
	}
	access, refusal := bearer(c)
	if err = cmp.Or(refusal, err); err != nil {
		return nil, err
	}
	return &enrolment{c, a, driver(c, access.Session), access.Session, access.Scope}, nil
}

// bearer takes only this API's client's tokens: another app that a user signs in to must not add ways into the account.
func bearer(c *handlers.Context) (*oauth.Access, error) {
	access, err := c.Tenant.OAuth.CheckAccess(c.Ctx(), c.BearerToken())
	switch {
	case errors.Is(err, session.ErrEnded):
		return nil, oauth.Refuse(oauth.InvalidToken, "the bearer token is missing, has expired or has been ended")
	case err != nil:
		return nil, err
	case access.User == nil || access.Client.ID != ownClient(c).ID:
		return nil, oauth.Refuse(oauth.InsufficientScope, "the token must be a user's, issued to the client in apis.token.client_id")
	}
	return access, nil
}

func initialize(c *handlers.Context) error {
	e, err := readEnrolment(c)
	if err != nil {
		return err
	}
	if e.Factor == signin.Passkey {
		options, err := e.driver.OfferPasskey(c.Ctx(), e.session)
		if err != nil {
			return err
		}
		return c.JSON(http.StatusOK, challenge{Options: signin.OptionsText(options.PublicKey)})
	}
	if e.State == "" {
		begun, err := e.driver.AddSecondFactor(c.Ctx(), e.session)
		if err != nil {
			return err
		}
		e.State = begun.State
	}
	progress, err := e.driver.Issue(c.Ctx(), e.Attempt)
	switch {
	case err != nil:
		return err
	case progress.Due == signin.DueAnswer, progress.Due == signin.DueEnrolment:
		return c.JSON(http.StatusOK, challengeOf(progress, e.Factor))
	}
	return e.conclude(progress) // An address that the user has verified needs no code.
}

func register(c *handlers.Context) error {
	e, err := readEnrolment(c)
	var progress *signin.Progress
	switch {
	case err != nil:
	case e.Secret == "" && e.Factor != signin.Link:
		err = errMissing("value")
	case e.Factor == signin.Passkey:
		progress, err = e.driver.AddPasskey(c.Ctx(), e.session, e.Secret)
	case e.State == "":
		err = errMissing("state_token")
	default:
		progress, err = e.driver.Prove(c.Ctx(), e.Attempt)
	}
	if err != nil {
		return err
	}
	return e.conclude(progress)
}

type registered struct {
	MethodID string `json:"methodId"`
	*tokens
}

func (e *enrolment) conclude(p *signin.Progress) (err error) {
	if p.Due != signin.DueNothing {
		return unfinished(e.Context, p)
	}
	answer := registered{MethodID: newestMethod(p.Outcome.User)}
	// A new second factor has ended every token of the user, the bearer's too.
	if e.session == nil || e.session.Version != p.Outcome.Session.Version {
		if answer.tokens, err = tokensFor(e.Context, p, e.scope); err != nil {
			return refuseTokens(e.Context, p, err)
		}
	}
	return e.JSON(http.StatusOK, answer)
}

// newestMethod names what the user has just enrolled. A passkey goes by its credential ID, which is
// what issue can find it by.
func newestMethod(user *store.User) string {
	for _, held := range slices.Backward(user.Authenticators) {
		if held.Passkey != nil {
			return base64.RawURLEncoding.EncodeToString(held.Passkey.CredentialID)
		}
		if held.Method.IsSecondFactor() {
			return held.ID
		}
	}
	return ""
}
