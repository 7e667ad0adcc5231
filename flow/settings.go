package flow

import (
	"slices"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/guess"
	"authflow/flow/internal/sent"
	"authflow/internal/outbound/bots"
	"authflow/internal/outbound/breach"
	"authflow/internal/outbound/hooks"
	"authflow/internal/outbound/notify"
	"authflow/internal/outbound/social"
	"authflow/internal/text/loginid"
	"authflow/internal/text/password"
)

// Settings are the sections that shape flows. All but rate_limits keep Authgear's keys and defaults.
type Settings struct {
	Authentication AuthenticationSettings `mapstructure:"authentication"`
	Identity       struct {
		LoginID loginid.Settings `mapstructure:"login_id"`
		OAuth   social.Settings  `mapstructure:"oauth"`
	} `mapstructure:"identity"`
	Authenticator  AuthenticatorSettings `mapstructure:"authenticator"`
	Verification   VerificationSettings  `mapstructure:"verification"`
	ForgotPassword struct {
		Enabled      bool          `mapstructure:"enabled"`
		ValidPeriods ValidPeriods  `mapstructure:"valid_periods"`
		RateLimits   ChannelLimits `mapstructure:"rate_limits"`
	} `mapstructure:"forgot_password"`
	UI struct {
		ForgotPassword struct {
			Email []Delivery `mapstructure:"email"`
			Phone []Delivery `mapstructure:"phone"`
		} `mapstructure:"forgot_password"`
		PhoneInput loginid.PhoneSettings `mapstructure:"phone_input"`
		Flows      struct {
			Groups []Group `mapstructure:"groups"`
		} `mapstructure:"authentication_flow"`
	} `mapstructure:"ui"`
	Flows         Definitions     `mapstructure:"authentication_flow"`
	Linking       LinkingSettings `mapstructure:"account_linking"`
	Hook          hooks.Settings  `mapstructure:"hook"`
	BotProtection bots.Settings   `mapstructure:"bot_protection"`
	RateLimits    RateLimits      `mapstructure:"rate_limits"`
}

// AuthenticationSettings generate the default flows.
type AuthenticationSettings struct {
	Identities              []string    `mapstructure:"identities"`
	PrimaryAuthenticators   []string    `mapstructure:"primary_authenticators"`
	SecondaryAuthenticators []string    `mapstructure:"secondary_authenticators"`
	SecondaryMode           string      `mapstructure:"secondary_authentication_mode"`
	Grace                   GracePeriod `mapstructure:"secondary_authentication_grace_period"`
	// EnrollmentAction is the action.type under which the flow API shows an enrolment during a login.
	EnrollmentAction     StepType `mapstructure:"enrollment_action_type"`
	PublicSignupDisabled bool     `mapstructure:"public_signup_disabled"`
	DeviceToken          struct {
		Disabled     bool `mapstructure:"disabled"`
		ExpireInDays int  `mapstructure:"expire_in_days"`
	} `mapstructure:"device_token"`
	RecoveryCode struct {
		Disabled bool `mapstructure:"disabled"`
		Count    int  `mapstructure:"count"`
	} `mapstructure:"recovery_code"`
	Lockout    LockoutSettings      `mapstructure:"lockout"`
	RateLimits AuthenticationLimits `mapstructure:"rate_limits"`
}

// The values of secondary_authentication_mode.
const (
	SecondFactorDisabled = "disabled"
	SecondFactorIfExists = "if_exists"
	SecondFactorRequired = "required"
)

// AuthenticatorSettings tune each method.
type AuthenticatorSettings struct {
	Password struct {
		ForceChange bool                `mapstructure:"force_change"`
		Policy      password.Policy     `mapstructure:"policy"`
		Pwned       breach.Settings     `mapstructure:"pwned_passwords"`
		Argon2      crypto.HashSettings `mapstructure:"argon2"`
		Expiry      struct {
			ForceChange struct {
				Enabled bool          `mapstructure:"enabled"`
				MaxAge  time.Duration `mapstructure:"duration_since_last_update"`
			} `mapstructure:"force_change"`
		} `mapstructure:"expiry"`
	} `mapstructure:"password"`
	OOB struct {
		Email struct {
			Mode         string       `mapstructure:"email_otp_mode"`
			ValidPeriods ValidPeriods `mapstructure:"valid_periods"`
		} `mapstructure:"email"`
		SMS struct {
			Mode         string       `mapstructure:"phone_otp_mode"`
			ValidPeriods ValidPeriods `mapstructure:"valid_periods"`
		} `mapstructure:"sms"`
	} `mapstructure:"oob_otp"`
	Passkey struct {
		// Origins may use passkeys besides the public origin, such as android:apk-key-hash:….
		Origins []string `mapstructure:"origins"`
	} `mapstructure:"passkey"`
}

// VerificationSettings say which addresses are proved at signup, and how.
type VerificationSettings struct {
	Claims struct {
		Email ClaimVerification `mapstructure:"email"`
		Phone ClaimVerification `mapstructure:"phone_number"`
	} `mapstructure:"claims"`
	Form            Form          `mapstructure:"otp_form"`
	CodeValidPeriod time.Duration `mapstructure:"code_valid_period"`
	LinkValidPeriod time.Duration `mapstructure:"link_valid_period"`
	RateLimits      ChannelLimits `mapstructure:"rate_limits"`
}

// ClaimVerification puts a verify step into the default signup when both are set.
type ClaimVerification struct {
	Enabled  bool `mapstructure:"enabled"`
	Required bool `mapstructure:"required"`
}

// Form is whether a one-time secret is typed or clicked.
type Form = sent.Form

// The forms.
const (
	FormCode = sent.Code
	FormLink = sent.Link
)

// Delivery is one way to send a recovery code.
type Delivery struct {
	Channel notify.Channel `mapstructure:"channel" json:"channel"`
	Form    Form           `mapstructure:"otp_form" json:"otp_form"`
}

func (d Delivery) reaches(kind loginid.Type) bool { return kind == reachedBy(d.Channel) }

func reachedBy(channel notify.Channel) loginid.Type {
	if channel == notify.Email {
		return loginid.Email
	}
	return loginid.Phone
}

// ValidPeriods are the lifetimes of each form.
type ValidPeriods struct {
	Code time.Duration `mapstructure:"code"`
	Link time.Duration `mapstructure:"link"`
}

func (p ValidPeriods) of(form Form) time.Duration {
	if form == FormLink {
		return p.Link
	}
	return p.Code
}

// DefaultSettings returns the settings in force when nothing is configured.
func DefaultSettings() Settings {
	periods := ValidPeriods{Code: 5 * time.Minute, Link: 20 * time.Minute}
	s := Settings{RateLimits: defaultRateLimits(), Hook: hooks.DefaultSettings()}

	s.Authentication = AuthenticationSettings{
		Identities:              []string{"oauth", "login_id"},
		PrimaryAuthenticators:   []string{"password"},
		SecondaryAuthenticators: []string{"totp"},
		SecondaryMode:           SecondFactorIfExists,
		EnrollmentAction:        CreateAuthenticator,
		Lockout:                 LockoutSettings{BackoffFactor: 1, Type: guess.PerUser},
		RateLimits:              defaultAuthenticationLimits(),
	}
	s.Authentication.DeviceToken.ExpireInDays = 30
	s.Authentication.RecoveryCode.Count = 16
	s.Identity.LoginID = loginid.DefaultSettings()

	s.Authenticator.Password.ForceChange = true
	s.Authenticator.Password.Policy = password.DefaultPolicy()
	s.Authenticator.Password.Argon2 = crypto.DefaultHashSettings()
	s.Authenticator.OOB.Email.Mode, s.Authenticator.OOB.Email.ValidPeriods = "code", periods
	s.Authenticator.OOB.SMS.Mode, s.Authenticator.OOB.SMS.ValidPeriods = "whatsapp_sms", periods

	s.Verification = VerificationSettings{
		Form: FormCode, CodeValidPeriod: periods.Code, LinkValidPeriod: periods.Link, RateLimits: defaultChannelLimits(),
	}
	s.Verification.Claims.Email = ClaimVerification{Enabled: true, Required: true}
	s.Verification.Claims.Phone = ClaimVerification{Enabled: true, Required: true}

	s.ForgotPassword.Enabled = true
	s.ForgotPassword.ValidPeriods = periods
	s.ForgotPassword.RateLimits = defaultChannelLimits()
	s.UI.ForgotPassword.Email = []Delivery{{notify.Email, FormLink}}
	s.UI.ForgotPassword.Phone = []Delivery{{notify.SMS, FormCode}}
	return s
}

// PasskeysEnabled reports whether users are invited to make passkeys.
func (s *Settings) PasskeysEnabled() bool {
	return slices.Contains(s.Authentication.Identities, "passkey") ||
		slices.Contains(s.Authentication.PrimaryAuthenticators, "passkey")
}

func (s *Settings) channels(kind loginid.Type) []notify.Channel {
	switch {
	case kind == loginid.Email:
		return []notify.Channel{notify.Email}
	case s.Authenticator.OOB.SMS.Mode == "sms":
		return []notify.Channel{notify.SMS}
	case s.Authenticator.OOB.SMS.Mode == "whatsapp":
		return []notify.Channel{notify.WhatsApp}
	}
	return []notify.Channel{notify.WhatsApp, notify.SMS}
}
