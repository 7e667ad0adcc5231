package signin

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"authflow/internal/wire/fault"
)

// ErrNotOffered is the cause of refusing a factor that the tenant has not switched on, or that is not due.
var ErrNotOffered = errors.New("the factor is not offered")

func errNotOffered(message string) error {
	return fault.New(fault.Invalid, message).Because(ErrNotOffered)
}

func errNotIssued(factor Factor) error {
	return fault.New(fault.Invalid, string(factor)+" must be issued first, and answered with the token that comes back")
}

func errWrong() *fault.Error { return fault.New(fault.InvalidCredentials, "invalid credentials") }

// reword gives one face to the refusals that would tell who has an account.
func reword(err error) error {
	refusal, ok := errors.AsType[*fault.Error](err)
	switch {
	case !ok:
	case refusal.Reason == fault.UserNotFound, refusal.Reason == fault.InvalidCode:
		return errWrong()
	case refusal.Status == http.StatusTooManyRequests:
		return fault.New(fault.RateLimited, "too many attempts; try again later").After(refusal.RetryAfter).Because(err)
	case refusal.Info.Cause.Kind == fault.NoAuthenticator:
		return fault.New(fault.Forbidden, "the user has none of the factors that the login flow asks for")
	}
	return err
}

// Spell moves a refusal's causes into its message, for an answer that has only error_description.
func Spell(err error) error {
	refusal := fault.From(err)
	var details []string
	for _, violation := range refusal.Info.Causes.Password {
		details = append(details, violation.Name)
	}
	for _, cause := range refusal.Info.Causes.Input {
		field := cmp.Or(strings.Join(cause.Details.Missing, " "), strings.TrimPrefix(cause.Location, "/"))
		details = append(details, strings.TrimSpace(field+" ("+cmp.Or(cause.Details.Reason, cause.Kind)+")"))
	}
	if details == nil {
		return err
	}
	return fault.New(refusal.Reason, refusal.Message+": "+strings.Join(details, ", "))
}
