package fault

import (
	"encoding/json"
	"time"

	"authflow/internal/text/password"
)

// Info holds the details of an error. The mixed spelling of its keys is Authgear's.
type Info struct {
	FlowType           string `json:"FlowType,omitempty"`
	AuthenticationType string `json:"AuthenticationType,omitempty"`
	Cause              Kind   `json:"cause,omitzero"`
	Causes             Causes `json:"causes,omitzero"`
	ByteOffset         *int64 `json:"byte_offset,omitempty"`
	OTPForm            string `json:"otp_form,omitempty"`
	// DisabledReason is what the administrator wrote.
	DisabledReason string    `json:"reason,omitempty"`
	Until          time.Time `json:"until,omitzero"`

	BucketName    string    `json:"bucket_name,omitempty"`
	RateLimit     RateLimit `json:"rate_limit,omitzero"`
	RateLimitName string    `json:"rate_limit_name,omitempty"`

	IdentityTypeIncoming      string     `json:"IdentityTypeIncoming,omitempty"`
	LoginIDTypeIncoming       string     `json:"LoginIDTypeIncoming,omitempty"`
	OAuthProviderTypeIncoming string     `json:"OAuthProviderTypeIncoming,omitempty"`
	IdentityTypeExisting      string     `json:"IdentityTypeExisting,omitempty"`
	LoginIDTypeExisting       string     `json:"LoginIDTypeExisting,omitempty"`
	OAuthProviderTypeExisting string     `json:"OAuthProviderTypeExisting,omitempty"`
	ProviderExisting          string     `json:"-"` // An alias, for the pages.
	ExistingIdentities        []Identity `json:"ExistingIdentities,omitempty"`

	*ProviderError

	EventType  string       `json:"event_type,omitempty"`
	Reasons    []HookReason `json:"reasons,omitempty"`
	StatusCode int          `json:"status_code,omitempty"`
	// Removed and Changed name the claims that a hook should have left alone.
	Removed []string `json:"removed,omitempty"`
	Changed []string `json:"changed,omitempty"`
}

// HookReason is why a hook refused, in its own words, which are for the user.
type HookReason struct {
	Title  string `json:"title"`
	Reason string `json:"reason"`
}

func (r HookReason) String() string {
	if r.Title == "" || r.Reason == "" {
		return r.Title + r.Reason
	}
	return r.Title + ": " + r.Reason
}

// Kind tells apart errors that share a reason.
type Kind struct {
	Kind string `json:"kind"`
}

// The kinds of InvariantViolated.
const (
	DuplicatedIdentity = "DuplicatedIdentity"
	NoAuthenticator    = "NoAuthenticator"
	LastWayToSignIn    = "RemoveLastIdentity"
)

// RateLimit names the setting behind a refusal.
type RateLimit struct {
	Name  string `json:"name"`
	Group string `json:"group"`
}

// Identity says what sort of identity is in the way, and nothing about whose it is.
type Identity struct {
	IdentityType      string `json:"IdentityType"`
	LoginIDType       string `json:"LoginIDType,omitempty"`
	OAuthProviderType string `json:"OAuthProviderType,omitempty"`
}

// ProviderError is a sign-in provider's own OAuth error.
type ProviderError struct {
	Code         string `json:"error"`
	Category     string `json:"error_category"`
	Description  string `json:"error_description"`
	URI          string `json:"error_uri"`
	ProviderType string `json:"provider_type"`
}

// Causes lists what is wrong with an input or with a new password. The wire has one key for both.
type Causes struct {
	Input    []Cause
	Password []password.Violation
}

// MarshalJSON writes whichever list is set.
func (c Causes) MarshalJSON() ([]byte, error) {
	if c.Password != nil {
		return json.Marshal(c.Password)
	}
	return json.Marshal(c.Input)
}

// Cause is one way in which a JSON value misses what was asked for.
type Cause struct {
	// Location is a JSON pointer into the value.
	Location string  `json:"location"`
	Kind     string  `json:"kind"`
	Details  Details `json:"details,omitzero"`
}

// Details is what a Cause compared.
type Details struct {
	Actual   json.RawMessage `json:"actual,omitempty"`
	Expected json.RawMessage `json:"expected,omitempty"`
	Missing  []string        `json:"missing,omitempty"`
	Format   string          `json:"format,omitempty"`
	Reason   string          `json:"reason,omitempty"`
}

// Validation returns a ValidationFailed error.
func Validation(message string, causes ...Cause) *Error {
	return New(ValidationFailed, message).With(Info{Causes: Causes{Input: causes}})
}

// Invariant returns an InvariantViolated error of a kind.
func Invariant(kind, message string) *Error {
	return New(InvariantViolated, message).With(Info{Cause: Kind{kind}})
}
