package oauth

import (
	"net/http"

	"authflow/internal/wire/fault"
)

// ErrorCode is the error parameter of OAuth and OpenID Connect.
type ErrorCode string

// The error codes.
const (
	InvalidRequest          ErrorCode = "invalid_request"
	InvalidRequestURI       ErrorCode = "invalid_request_uri"
	InvalidClient           ErrorCode = "invalid_client"
	InvalidGrant            ErrorCode = "invalid_grant"
	InvalidScope            ErrorCode = "invalid_scope"
	InvalidTarget           ErrorCode = "invalid_target"
	InvalidProof            ErrorCode = "invalid_dpop_proof"
	InvalidMetadata         ErrorCode = "invalid_client_metadata"
	InvalidRedirectURI      ErrorCode = "invalid_redirect_uri"
	AuthorizationPending    ErrorCode = "authorization_pending"
	SlowDown                ErrorCode = "slow_down"
	ExpiredToken            ErrorCode = "expired_token"
	InvalidToken            ErrorCode = "invalid_token"
	InsufficientScope       ErrorCode = "insufficient_scope"
	UnauthorizedClient      ErrorCode = "unauthorized_client"
	UnsupportedGrantType    ErrorCode = "unsupported_grant_type"
	UnsupportedResponseType ErrorCode = "unsupported_response_type"
	RequestNotSupported     ErrorCode = "request_not_supported"
	RequestURINotSupported  ErrorCode = "request_uri_not_supported"
	AccessDenied            ErrorCode = "access_denied"
	LoginRequired           ErrorCode = "login_required"
	ConsentRequired         ErrorCode = "consent_required"
	ServerError             ErrorCode = "server_error"
	TemporarilyUnavailable  ErrorCode = "temporarily_unavailable"
)

// Error is a refusal in the protocol's terms. Its description never quotes the request.
type Error struct {
	Code        ErrorCode `json:"error"`
	Description string    `json:"error_description"`
	// Request is set if the refusal may go back to the client's redirect URI, which has been checked.
	Request *Request `json:"-"`
	// Unauthorized has the refusal answered with 401, whatever its code.
	Unauthorized bool `json:"-"`
}

// Refuse returns a refusal that is for the caller alone, and is never redirected.
func Refuse(code ErrorCode, description string) *Error {
	return &Error{Code: code, Description: description}
}

// Refuse returns a refusal that goes back to the client.
func (r *Request) Refuse(code ErrorCode, description string) *Error {
	return &Error{Code: code, Description: description, Request: r}
}

func (e *Error) Error() string { return string(e.Code) + ": " + e.Description }

// Unwrap gives the refusal a face on the surfaces that do not speak OAuth.
func (e *Error) Unwrap() error { return fault.New(fault.Invalid, e.Error()) }

// Status is the HTTP status of the refusal when it is answered directly.
func (e *Error) Status() int {
	switch {
	case e.Unauthorized, e.Code == InvalidClient, e.Code == InvalidToken:
		return http.StatusUnauthorized
	case e.Code == InsufficientScope:
		return http.StatusForbidden
	default:
		return http.StatusBadRequest
	}
}
