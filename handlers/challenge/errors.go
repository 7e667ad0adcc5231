package challenge

import (
	"errors"
	"net/http"
	"path"
	"strings"

	"authflow/flow"
	"authflow/handlers"
	"authflow/internal/wire/fault"
)

// The parts of a request that a refusal can blame.
const (
	inBody    = "body"
	inQuery   = "query"
	inPath    = "path"
	inHeaders = "headers"
	inCookies = "cookies"
	inLevel   = "acr"
	nowhere   = "not_defined"
)

// initing begins the descriptions of /authn-steps.
const initing = "initing an authn step: "

// details maps a field to what is wrong with it.
type details map[string]string

// refusal is an error in this API's shape.
type refusal struct {
	Code    string  `json:"code"`
	Origin  string  `json:"origin"`
	Desc    string  `json:"desc"`
	Details details `json:"details"`

	status int
}

func refuse(status int, origin, desc string, wrong details) *refusal {
	code := strings.ReplaceAll(strings.ToLower(http.StatusText(status)), " ", "_")
	if status == http.StatusInternalServerError {
		code = "internal"
	}
	return &refusal{Code: code, Origin: origin, Desc: desc, Details: wrong, status: status}
}

func (r *refusal) Error() string { return r.Desc }

// Unwrap gives the refusal a face in the log and on a page.
func (r *refusal) Unwrap() error { return fault.New(fault.Invalid, r.Desc) }

func errRequired(origin, field string) error {
	return refuse(http.StatusBadRequest, origin, field+" is missing", details{field: "required"})
}

func errNoAccount(origin string) *refusal {
	return refuse(http.StatusConflict, origin, "identity has no linked account", details{"identity_id": "conflict", "account_id": "required"})
}

func errOtherIdentity(origin string) error {
	return refuse(http.StatusForbidden, origin, "another identity has authenticated in this flow", details{"identity_id": "forbidden"})
}

func errOtherChallenge() error {
	return refuse(http.StatusForbidden, inHeaders, "the process token belongs to another login flow; /auth/reset starts afresh",
		details{"Authorization": "conflict", "login_challenge": "conflict"})
}

func errLevelTooLow(desc, required string) *refusal {
	return refuse(http.StatusForbidden, inLevel, desc, details{"acr": "forbidden", "required_acr": required})
}

func renderError(c *handlers.Context, err error) error {
	general := c.Refuse(err)
	answer, ours := errors.AsType[*refusal](err)
	if !ours {
		answer = translate(general.Error)
	}
	if general.Internal() {
		answer.Details["tracking_id"] = general.TrackingID
	}
	return c.JSON(answer.status, answer)
}

func translate(e *fault.Error) *refusal {
	blame := func(status int, field, problem string) *refusal {
		return refuse(status, inBody, e.Message, details{field: problem})
	}
	switch {
	case errors.Is(e, flow.ErrCodePending):
		return refuse(http.StatusConflict, inBody, initing+e.Message, details{"identity_id": "conflict", "method_name": "conflict"})
	case errors.Is(e, flow.ErrCodeExpired):
		return refuse(http.StatusForbidden, inBody, flow.ErrCodeExpired.Error(), details{"code": "expired"})
	case errors.Is(e, flow.ErrOtherFactor):
		return blame(http.StatusForbidden, "mfa_method", "unsupported")
	case errors.Is(e, flow.ErrFactorRequired):
		return blame(http.StatusForbidden, "mfa_method", "required")
	case errors.Is(e, flow.ErrNoFirstFactor):
		return blame(http.StatusForbidden, "method_name", "unsupported")
	case e.Info.Cause.Kind == fault.DuplicatedIdentity:
		return blame(http.StatusConflict, "identifier_value", "conflict")
	}
	switch e.Reason {
	case fault.InvalidCredentials:
		if e.Info.AuthenticationType == "oob_otp_email" {
			return blame(http.StatusForbidden, "code", "invalid")
		}
		return blame(http.StatusForbidden, "metadata", "invalid")
	case fault.DisabledUser:
		return blame(http.StatusForbidden, "identity_id", "disabled")
	case fault.NoPublicSignup:
		return blame(http.StatusForbidden, "identifier_value", "forbidden")
	case fault.RecoveryDisabled:
		return blame(http.StatusForbidden, "password_reset", "forbidden")
	case fault.UserNotFound:
		return blame(http.StatusNotFound, "identity_id", "not_found")
	case fault.FlowNotFound:
		return refuse(http.StatusForbidden, inCookies, "the login has expired or is over; begin with the first step again", details{processCookie: "expired"})
	case fault.ValidationFailed:
		return refuse(http.StatusBadRequest, inBody, e.Message, malformed(e.Info.Causes.Input))
	case fault.InvalidJSON, fault.BadRequest, fault.TooLarge:
		return refuse(e.Status, inBody, e.Message, details{})
	default:
		return refuse(e.Status, nowhere, e.Message, details{})
	}
}

func malformed(causes []fault.Cause) details {
	wrong := details{}
	for _, cause := range causes {
		switch field := path.Base(cause.Location); field {
		case ".", "/":
		case "login_id":
			wrong["identifier_value"] = "malformed"
		case "assertion_response":
			wrong["metadata"] = "malformed"
		default:
			wrong[field] = "malformed"
		}
	}
	return wrong
}
