package fault

import "net/http"

// Reason is the stable name on which clients branch.
type Reason string

// The reasons. Their spelling is part of the API.
const (
	BadRequest         Reason = "BadRequest"
	InvalidJSON        Reason = "InvalidJSON"
	ProviderRefused    Reason = "OAuthError"
	ProviderProtocol   Reason = "OAuthProtocolError"
	EmailRequired      Reason = "StandardAttributesEmailRequired"
	DifferentUser      Reason = "AuthenticationFlowDifferentUserID"
	Invalid            Reason = "Invalid"
	ValidationFailed   Reason = "ValidationFailed"
	InvariantViolated  Reason = "InvariantViolated"
	PolicyViolated     Reason = "PasswordPolicyViolated"
	ResetFailed        Reason = "PasswordResetFailed"
	RecoveryDisabled   Reason = "ForgotPasswordFailed"
	Unauthorized       Reason = "Unauthorized"
	InvalidCredentials Reason = "InvalidCredentials"
	Forbidden          Reason = "Forbidden"
	InvalidGrant       Reason = "InvalidGrant"
	InvalidCode        Reason = "InvalidVerificationCode"
	DisabledUser       Reason = "DisabledUser"
	NoPublicSignup     Reason = "AuthenticationFlowNoPublicSignup"
	ReauthRequired     Reason = "ReauthenticationRequired"
	NotFound           Reason = "NotFound"
	UserNotFound       Reason = "UserNotFound"
	FlowNotFound       Reason = "AuthenticationFlowNotFound"
	FlowNotDefined     Reason = "AuthenticationFlowFlowNotFound"
	MethodNotAllowed   Reason = "MethodNotAllowed"
	PreconditionFailed Reason = "PreconditionFailed"
	TooLarge           Reason = "RequestEntityTooLarge"
	TooManyRequests    Reason = "TooManyRequest"
	RateLimited        Reason = "RateLimited"
	AccountLockout     Reason = "AccountLockout"
	Unexpected         Reason = "UnexpectedError"
	DeliveryFailed     Reason = "DeliveryFailed"
	ProviderDown       Reason = "OAuthProviderUnavailable"
	ServiceUnavailable Reason = "ServiceUnavailable"

	FlowNotAllowed   Reason = "AuthenticationFlowNotAllowed"
	HookDisallowed   Reason = "HookDisallowed"
	HookTimeout      Reason = "HookDeliveryTimeout"
	HookInvalid      Reason = "HookInvalidResponse"
	HookUnreachable  Reason = "HookDeliveryUnknownFailure"
	InvalidMutations Reason = "InvalidJWTMutations"
	BotRefused       Reason = "BotProtectionVerificationFailed"
	BreachCheckDown  Reason = "PasswordCheckUnavailable"
	BotCheckDown     Reason = "BotProtectionVerificationServiceUnavailable"
)

type class struct {
	name   string
	status int
}

func classOf(reason Reason) class {
	switch reason {
	case BadRequest, InvalidJSON, ProviderRefused, ProviderProtocol, EmailRequired, DifferentUser:
		return class{"BadRequest", http.StatusBadRequest}
	case Invalid, ValidationFailed, InvariantViolated, PolicyViolated, ResetFailed, RecoveryDisabled, InvalidMutations:
		return class{"Invalid", http.StatusBadRequest}
	case Unauthorized, InvalidCredentials:
		return class{"Unauthorized", http.StatusUnauthorized}
	case Forbidden, InvalidGrant, InvalidCode, DisabledUser, NoPublicSignup, ReauthRequired, FlowNotAllowed, HookDisallowed, BotRefused:
		return class{"Forbidden", http.StatusForbidden}
	case NotFound, UserNotFound, FlowNotFound, FlowNotDefined:
		return class{"NotFound", http.StatusNotFound}
	case MethodNotAllowed:
		return class{"MethodNotAllowed", http.StatusMethodNotAllowed}
	case PreconditionFailed:
		return class{"PreconditionFailed", http.StatusPreconditionFailed}
	case TooLarge:
		return class{"RequestEntityTooLarge", http.StatusRequestEntityTooLarge}
	case TooManyRequests, RateLimited, AccountLockout:
		return class{"TooManyRequest", http.StatusTooManyRequests}
	case DeliveryFailed, ProviderDown, ServiceUnavailable, HookTimeout, HookInvalid, HookUnreachable, BotCheckDown, BreachCheckDown:
		return class{"ServiceUnavailable", http.StatusServiceUnavailable}
	default:
		return class{"InternalError", http.StatusInternalServerError}
	}
}
