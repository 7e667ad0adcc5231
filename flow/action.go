package flow

import (
	"authflow/flow/internal/sent"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/password"
	"authflow/store"
)

// Action is what the client must do next, in the shape of the wire.
type Action struct {
	Type StepType `json:"type"`
	// Identification or Authentication is set once a branch is chosen but not completed.
	Identification Identification `json:"identification,omitempty"`
	Authentication store.Method   `json:"authentication,omitempty"`
	Data           Data           `json:"data"`
}

// Data is what an action shows: a pointer to one of the types in this file.
type Data interface{ actionData() }

// Typed carries data.type.
type Typed struct {
	Type string `json:"type,omitempty"`
}

func (Typed) actionData() {}

// IdentificationData lists the ways to say who one is.
type IdentificationData struct {
	Typed
	Options []IdentificationOption `json:"options"`
}

// IdentificationOption is one way to identify. In account linking it names the existing account.
type IdentificationOption struct {
	Identification Identification `json:"identification"`
	*ProviderInfo
	RequestOptions    *RequestOptions `json:"request_options,omitempty"`
	MaskedDisplayName string          `json:"masked_display_name,omitempty"`
	Action            string          `json:"action,omitempty"`
	BotProtection     *BotProtection  `json:"bot_protection,omitempty"`
}

// The values of data.type that share IdentificationData.
const (
	PlainIdentification    = "identification_data"
	RecoveryIdentification = "account_recovery_identification_data"
	LinkingIdentification  = "account_linking_identification_data"
)

// ProviderInfo names a sign-in provider, under both spellings that clients know.
type ProviderInfo struct {
	ProviderType       string `json:"provider_type,omitempty"`
	OAuthProviderType  string `json:"oauth_provider_type"`
	Alias              string `json:"alias"`
	OAuthProviderAlias string `json:"oauth_provider_alias"`
	Status             string `json:"provider_status"`
	WeChatAppType      string `json:"wechat_app_type,omitempty"`
}

// ProviderData sends the user to a provider.
type ProviderData struct {
	Typed
	ProviderInfo
	AuthorizationURL string `json:"oauth_authorization_url"`
}

// AuthenticationData lists the ways to prove who one is.
type AuthenticationData struct {
	Typed
	Options            []AuthenticationOption `json:"options"`
	DeviceTokenEnabled bool                   `json:"device_token_enabled"`
	DeviceTokenEnable  bool                   `json:"device_token_enable"`
	// Providers are the aliases of those through which the user can sign in instead.
	Providers []string `json:"-"`
}

// CreateAuthenticatorData lists the methods that can be enrolled.
type CreateAuthenticatorData struct {
	Typed
	Options []AuthenticationOption `json:"options"`
}

// AuthenticationOption is one method, to be proved or enrolled.
type AuthenticationOption struct {
	Authentication    store.Method          `json:"authentication"`
	Form              Form                  `json:"otp_form,omitempty"`
	MaskedDisplayName string                `json:"masked_display_name,omitempty"`
	Channels          []notify.Channel      `json:"channels,omitempty"`
	RequestOptions    *RequestOptions       `json:"request_options,omitempty"`
	PasswordPolicy    *password.Description `json:"password_policy,omitempty"`
	Target            *Target               `json:"target,omitempty"`
	BotProtection     *BotProtection        `json:"bot_protection,omitempty"`
	// Named says that the code would go to the login ID by which the user was identified.
	Named bool `json:"-"`
	// Lacking marks a password that is asked of a user who has none.
	Lacking bool `json:"-"`
}

// Target is the login ID to which an enrolled code will go.
type Target struct {
	MaskedDisplayName    string `json:"masked_display_name"`
	VerificationRequired bool   `json:"verification_required"`
}

// ChannelData asks how to send a code.
type ChannelData struct {
	Typed
	Channels         []notify.Channel `json:"channels"`
	MaskedClaimValue string           `json:"masked_claim_value"`
}

// CodeStatus is the live state of a code or link that was sent.
type CodeStatus = sent.Status

// CodeData waits for a code, or for a link to be approved.
type CodeData struct {
	Typed
	CodeStatus
	MaskedClaimValue string `json:"masked_claim_value"`
	CanCheck         bool   `json:"can_check"`
	DeliveryStatus   string `json:"delivery_status"`
	WebsocketURL     string `json:"websocket_url,omitempty"`
	// OffersDeviceToken says that request_device_token may come with the code.
	OffersDeviceToken bool `json:"-"`
}

// TOTPData is a secret to put into an authenticator app.
type TOTPData struct {
	Typed
	Secret string `json:"secret"`
	URI    string `json:"otpauth_uri"`
}

// RecoveryCodesData shows recovery codes, for the only time.
type RecoveryCodesData struct {
	Typed
	Codes []string `json:"recovery_codes"`
}

// PasskeyData invites the user to make a passkey.
type PasskeyData struct {
	Typed
	CreationOptions *CreationOptions `json:"creation_options"`
	// Skippable is false when the passkey would be the only way to sign in, or is all that the flow is for.
	Skippable bool `json:"-"`
}

// NewPasswordData asks for a new password.
type NewPasswordData struct {
	Typed
	PasswordPolicy    password.Description `json:"password_policy"`
	ForceChangeReason string               `json:"force_change_reason,omitempty"`
	MaskedTarget      string               `json:"masked_target,omitempty"`
}

// ProfileData asks for profile attributes. On the wire it is empty.
type ProfileData struct {
	Typed
	Attributes []ProfileAttribute `json:"-"`
}

// DestinationData lists where a recovery code can go.
type DestinationData struct {
	Typed
	Options []DestinationOption `json:"options"`
}

// DestinationOption is one address and way of sending.
type DestinationOption struct {
	MaskedDisplayName string `json:"masked_display_name"`
	Delivery
}

// RecoveryCodeData waits for the code that allows a reset.
type RecoveryCodeData struct {
	Typed
	CodeStatus
	MaskedDisplayName string `json:"masked_display_name"`
}

// FinishedData ends a flow. The surface fills in where to go.
type FinishedData struct {
	Typed
	FinishRedirectURI string `json:"finish_redirect_uri,omitempty"`
}
