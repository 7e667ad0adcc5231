package store

import (
	"strings"
	"time"
)

// Method is a way to prove who one is, spelled as in the flow API.
type Method string

// The methods. Not all are stored: a primary code goes to a login ID, and the last five are only proofs.
const (
	PrimaryPassword   Method = "primary_password"
	PrimaryEmailCode  Method = "primary_oob_otp_email"
	PrimarySMSCode    Method = "primary_oob_otp_sms"
	PrimaryPasskey    Method = "primary_passkey"
	PrehashedPassword Method = "prehashed_password"

	SecondaryPassword  Method = "secondary_password"
	SecondaryTOTP      Method = "secondary_totp"
	SecondaryEmailCode Method = "secondary_oob_otp_email"
	SecondarySMSCode   Method = "secondary_oob_otp_sms"

	RecoveryCode    Method = "recovery_code"
	DeviceToken     Method = "device_token"
	ProviderLogin   Method = "oauth"
	PasswordReset   Method = "reset_password"
	AccountCreation Method = "account_creation"
)

// IsFirstFactorCode reports whether the method is a first factor that is sent to an address.
func (m Method) IsFirstFactorCode() bool { return m == PrimaryEmailCode || m == PrimarySMSCode }

// IsSecondFactor reports whether the method is enrolled as a second factor.
func (m Method) IsSecondFactor() bool { return strings.HasPrefix(string(m), "secondary_") }

// Authenticator is one enrolled method. Which fields are set depends on Method.
type Authenticator struct {
	ID     string `json:"id,omitempty"`
	Method Method `json:"method"`
	Name   string `json:"name,omitempty"`
	// CreatedAt is also the age of a password: a change makes a new authenticator, a rehash does not.
	CreatedAt time.Time `json:"created_at,omitzero"`

	Hash       string `json:"hash,omitempty"`
	MustChange bool   `json:"must_change,omitempty"`

	// Target is the address to which a secondary code goes.
	Target string `json:"target,omitempty"`

	TOTP    *TOTP    `json:"totp,omitempty"`
	Passkey *Passkey `json:"passkey,omitempty"`
}

// TOTP is an authenticator app.
type TOTP struct {
	// Secret is the raw key, encrypted under the tenant's data key.
	Secret []byte `json:"secret"`
	// LastStep is the newest time step accepted. Only later ones pass.
	LastStep int64 `json:"last_step,omitempty"`
}

// Passkey is a WebAuthn credential.
type Passkey struct {
	CredentialID   []byte   `json:"credential_id"`
	PublicKey      []byte   `json:"public_key"`
	SignCount      uint32   `json:"sign_count,omitempty"`
	BackupEligible bool     `json:"backup_eligible,omitempty"`
	BackedUp       bool     `json:"backed_up,omitempty"`
	Transports     []string `json:"transports,omitempty"`
	// LastUsedAt is good to an hour. It is zero until a use has been recorded.
	LastUsedAt time.Time `json:"last_used_at,omitzero"`
}
