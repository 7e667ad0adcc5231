// Package fault is the one error type that crosses from the engine to the HTTP surfaces: a stable
// reason and a message that are safe to show, and a cause that is only ever logged.
package fault

import (
	"context"
	"errors"
	"net/http"
	"time"

	"authflow/crypto"
	"authflow/store"
)

// Error is a refusal, in the shape that the flow and admin APIs put on the wire.
type Error struct {
	Name    string `json:"name"`
	Reason  Reason `json:"reason"`
	Message string `json:"message"`
	Status  int    `json:"code"`
	Info    Info   `json:"info,omitzero"`

	RetryAfter time.Duration `json:"-"`
	Cause      error         `json:"-"`
}

// New returns the error of a reason.
func New(reason Reason, message string) *Error {
	class := classOf(reason)
	return &Error{Name: class.name, Status: class.status, Reason: reason, Message: message}
}

// With sets the details and returns e.
func (e *Error) With(info Info) *Error {
	e.Info = info
	return e
}

// Because sets the private cause and returns e.
func (e *Error) Because(cause error) *Error {
	e.Cause = cause
	return e
}

// After sets how long the caller should wait and returns e.
func (e *Error) After(wait time.Duration) *Error {
	e.RetryAfter = wait
	return e
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Message + ": " + e.Cause.Error()
	}
	return e.Message
}

func (e *Error) Unwrap() error { return e.Cause }

// Internal reports whether the server, rather than the request, is at fault.
func (e *Error) Internal() bool { return e.Status >= http.StatusInternalServerError }

// Is reports whether err is a refusal for that reason.
func Is(err error, reason Reason) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Reason == reason
}

// From gives any error a public face.
func From(err error) *Error {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal
	}
	switch {
	case errors.Is(err, store.ErrUnavailable):
		return New(ServiceUnavailable, "the database is unavailable").After(time.Second).Because(err)
	case errors.Is(err, crypto.ErrBusy):
		return New(ServiceUnavailable, "too many passwords are being checked").After(time.Second).Because(err)
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return New(ServiceUnavailable, "the request was cut short").Because(err)
	}
	return New(Unexpected, "unexpected error occurred").Because(err)
}
