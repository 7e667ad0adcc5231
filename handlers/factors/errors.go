package factors

import (
	"errors"

	"authflow/handlers"
	"authflow/handlers/internal/signin"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
)

const invalidPassword oauth.ErrorCode = "invalid_password"

func errInvalidRequest(why string) error {
	return oauth.Refuse(oauth.InvalidRequest, "Invalid request : "+why)
}

func errMissing(name string) error { return errInvalidRequest("missing " + name) }

func errInvalidGrant(why string) error {
	return oauth.Refuse(oauth.InvalidGrant, "Invalid grant : "+why)
}

func errStartOver() error {
	return errInvalidGrant(progressHeader + " has expired, or belongs to another login; begin again without it")
}

func render(c *handlers.Context, err error) error {
	return handlers.RenderOAuth(c, translate(signin.Spell(err)))
}

// translate words the engine's refusals as this API does. The rest are as at any OAuth endpoint.
func translate(err error) error {
	if own, ok := errors.AsType[*oauth.Error](err); ok {
		if own.Code == oauth.InvalidRequestURI {
			return errInvalidGrant("Cannot find challenge")
		}
		return err
	}
	switch refusal := fault.From(err); {
	case refusal.Reason == fault.FlowNotFound, errors.Is(err, session.ErrEnded):
		return errStartOver()
	case refusal.Reason == fault.InvalidCredentials:
		return errInvalidGrant(refusal.Message)
	case refusal.Reason == fault.DisabledUser, refusal.Reason == fault.Forbidden:
		return oauth.Refuse(oauth.AccessDenied, refusal.Message)
	case refusal.Reason == fault.PolicyViolated:
		return oauth.Refuse(invalidPassword, refusal.Message)
	case refusal.Reason == fault.Invalid, refusal.Reason == fault.ValidationFailed:
		return errInvalidRequest(refusal.Message)
	}
	return err
}
