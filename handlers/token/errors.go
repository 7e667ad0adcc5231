package token

import (
	"errors"
	"net/http"

	"authflow/handlers"
	"authflow/handlers/internal/signin"
	"authflow/internal/oauth"
	"authflow/internal/outbound/notify"
	"authflow/internal/wire/fault"
)

const invalidCredentials = "invalid_credentials"

// refusal is the body of every failure. The last fields say how a login can go on.
type refusal struct {
	Code        string `json:"error"`
	Description string `json:"error_description"`

	StateToken    string   `json:"state_token,omitempty"`
	Factors       []factor `json:"factors,omitempty"`
	RecoveryCodes []string `json:"recovery_codes,omitempty"`
}

type factor struct {
	Type     signin.Factor    `json:"type"`
	Index    int              `json:"index"`
	Channels []notify.Channel `json:"channels,omitempty"`
	SentTo   string           `json:"sent_to,omitempty"`
}

func (r refusal) send(c *handlers.Context, status int) error {
	if status == http.StatusUnauthorized {
		c.Response().Header().Set("WWW-Authenticate", "Bearer error="+r.Code)
	}
	return c.JSON(status, r)
}

// unfinished answers a flow that has taken the request, and needs more.
func unfinished(c *handlers.Context, p *signin.Progress) error {
	r := refusal{StateToken: p.State, RecoveryCodes: p.RecoveryCodes}
	switch {
	case p.Due == signin.DueNewPassword:
		r.Code, r.Description = "reset_password", "the password must be replaced: send new_password with the state token"
	case p.Due == signin.DueEnrolment:
		r.Code, r.Description = "mfa_enrollment_required", "a second factor must be set up: initialize one with the state token"
	case p.Due == signin.DueElsewhere:
		r = refusal{Code: "interaction_required", Description: "this login has a step that needs the sign-in pages or the flow API"}
	case p.Due == signin.DueAnswer && p.Options[0].Factor == signin.Link:
		r.Code, r.Description = "authorization_pending", "the link has not been clicked yet"
	default:
		r.Code, r.Description = "mfa_required", "another factor is due: send one of these with the state token"
	}
	for _, o := range p.Options {
		r.Factors = append(r.Factors, factor{o.Factor, o.Index, o.Channels, o.SentTo})
	}
	return r.send(c, http.StatusUnauthorized)
}

func errMissing(field string) error {
	return oauth.Refuse(oauth.InvalidRequest, field+" is missing")
}

func render(c *handlers.Context, err error) error {
	err = signin.Spell(err)
	code, status := classify(err)
	if code == "" {
		return handlers.RenderOAuth(c, err)
	}
	description := c.Refuse(err).Message
	if own, ok := errors.AsType[*oauth.Error](err); ok {
		description = own.Description
	}
	return refusal{Code: code, Description: description}.send(c, status)
}

// classify returns no code for an error that is worded as at any OAuth endpoint.
func classify(err error) (code string, status int) {
	if own, ok := errors.AsType[*oauth.Error](err); ok {
		if own.Code == oauth.InvalidGrant || own.Code == oauth.InvalidClient {
			return invalidCredentials, http.StatusUnauthorized
		}
		if own.Code == oauth.AccessDenied {
			return string(own.Code), http.StatusUnauthorized
		}
		return string(own.Code), own.Status()
	}
	if errors.Is(err, signin.ErrNotOffered) {
		return "unsupported_factor", http.StatusBadRequest
	}
	switch fault.From(err).Reason {
	case fault.InvalidCredentials:
		return invalidCredentials, http.StatusUnauthorized
	case fault.FlowNotFound:
		return "invalid_state", http.StatusUnauthorized
	case fault.DisabledUser, fault.Forbidden:
		return string(oauth.AccessDenied), http.StatusUnauthorized
	case fault.ReauthRequired:
		return "insufficient_user_authentication", http.StatusUnauthorized
	case fault.PolicyViolated:
		return "invalid_password", http.StatusBadRequest
	default:
		return "", 0
	}
}
