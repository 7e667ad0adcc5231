package flow

import (
	"fmt"
	"slices"
	"time"

	"authflow/flow/internal/guess"
	"authflow/internal/base/validate"
	"authflow/internal/outbound/notify"
)

// Check notes what is wrong with the settings and with the flows that they define.
func (s *Settings) Check(faults *validate.Faults) {
	// Authgear files these rules under ui, but they bind every surface.
	s.Identity.LoginID.Phone = s.UI.PhoneInput
	s.UI.PhoneInput.Check(faults)
	s.Identity.LoginID.Check(faults)
	s.Identity.OAuth.Check(faults)
	s.Authenticator.Password.Policy.Check(faults)
	s.Authenticator.Password.Argon2.Check(faults)
	s.Authenticator.Password.Pwned.Check(faults)
	s.Hook.Check(faults)
	s.BotProtection.Check(faults)
	s.checkLinking(faults)
	s.checkGroups(faults)
	s.checkAuthentication(faults)
	s.checkCodes(faults)
	s.checkLimits(faults)
	checkLockout(faults, &s.Authentication.Lockout)
	s.checkDefinitions(faults)
}

func (s *Settings) checkAuthentication(faults *validate.Faults) {
	a := &s.Authentication
	checkChoices(faults, "authentication.identities", a.Identities, "login_id", "oauth", "passkey")
	checkChoices(faults, "authentication.primary_authenticators", a.PrimaryAuthenticators,
		"password", "oob_otp_email", "oob_otp_sms", "passkey")
	checkChoices(faults, "authentication.secondary_authenticators", a.SecondaryAuthenticators,
		"totp", "password", "oob_otp_email", "oob_otp_sms")
	validate.OneOf(faults, "authentication.secondary_authentication_mode", a.SecondaryMode,
		SecondFactorDisabled, SecondFactorIfExists, SecondFactorRequired)
	validate.OneOf(faults, "authentication.enrollment_action_type", a.EnrollmentAction, CreateAuthenticator, Authenticate)
	if a.SecondaryMode == SecondFactorRequired && len(a.SecondaryAuthenticators) == 0 {
		faults.Addf("authentication.secondary_authenticators", "is empty, but a second factor is required")
	}
	checkPositive(faults, "authentication.device_token.expire_in_days", a.DeviceToken.ExpireInDays)
	if a.RecoveryCode.Count < 1 || a.RecoveryCode.Count > maxRecoveryCodes {
		faults.Addf("authentication.recovery_code.count", "must be from 1 to %d", maxRecoveryCodes)
	}
	if expiry := s.Authenticator.Password.Expiry.ForceChange; expiry.Enabled {
		checkPositive(faults, "authenticator.password.expiry.force_change.duration_since_last_update", expiry.MaxAge)
	}
	if s.Flows.replacesDefault(Login) {
		return
	}
	if len(s.identifications()) == 0 {
		faults.Addf("authentication.identities", "leaves no way to sign in")
	}
	for _, kind := range s.LoginIDTypes() {
		if len(s.primaryMethods(kind)) == 0 {
			faults.Addf("authentication.primary_authenticators", "has no method for the login ID type %s", kind)
		}
	}
}

func (s *Settings) checkCodes(faults *validate.Faults) {
	oob := &s.Authenticator.OOB
	validate.OneOf(faults, "authenticator.oob_otp.email.email_otp_mode", oob.Email.Mode, "code", "login_link")
	validate.OneOf(faults, "authenticator.oob_otp.sms.phone_otp_mode", oob.SMS.Mode, "whatsapp_sms", "sms", "whatsapp")
	validate.OneOf(faults, "verification.otp_form", s.Verification.Form, FormCode, FormLink)
	checkPositive(faults, "verification.code_valid_period", s.Verification.CodeValidPeriod)
	checkPositive(faults, "verification.link_valid_period", s.Verification.LinkValidPeriod)
	oob.Email.ValidPeriods.check(faults, "authenticator.oob_otp.email.valid_periods")
	oob.SMS.ValidPeriods.check(faults, "authenticator.oob_otp.sms.valid_periods")
	s.ForgotPassword.ValidPeriods.check(faults, "forgot_password.valid_periods")
	checkDeliveries(faults, "ui.forgot_password.email", s.UI.ForgotPassword.Email, notify.Email)
	checkDeliveries(faults, "ui.forgot_password.phone", s.UI.ForgotPassword.Phone, notify.SMS, notify.WhatsApp)
}

func (s *Settings) checkLimits(faults *validate.Faults) {
	own, auth := &s.RateLimits, &s.Authentication.RateLimits
	checkLimit(faults, "rate_limits.api_per_ip", own.APIPerIP)
	checkLimit(faults, "rate_limits.email_per_ip", own.EmailPerIP)
	checkLimit(faults, "rate_limits.email_per_address", own.EmailPerAddress)
	checkLimit(faults, "rate_limits.sms_per_ip", own.SMSPerIP)
	checkLimit(faults, "rate_limits.sms_per_number", own.SMSPerNumber)
	checkPositive(faults, "rate_limits.guesses_per_hour.password", own.GuessesPerHour.Password)
	checkPositive(faults, "rate_limits.guesses_per_hour.code", own.GuessesPerHour.Code)
	checkPositive(faults, "rate_limits.guesses_per_hour.second_factor", own.GuessesPerHour.SecondFactor)
	auth.General.check(faults, "authentication.rate_limits.general")
	auth.Password.check(faults, "authentication.rate_limits.password")
	auth.TOTP.check(faults, "authentication.rate_limits.totp")
	auth.RecoveryCode.check(faults, "authentication.rate_limits.recovery_code")
	checkLimit(faults, "authentication.rate_limits.signup.per_ip", auth.Signup.PerIP)
	checkLimit(faults, "authentication.rate_limits.account_enumeration.per_ip", auth.AccountEnumeration.PerIP)
	auth.OOB.check(faults, "authentication.rate_limits.oob_otp")
	s.Verification.RateLimits.check(faults, "verification.rate_limits")
	s.ForgotPassword.RateLimits.check(faults, "forgot_password.rate_limits")
}

func checkLimit(faults *validate.Faults, key string, l Limit) {
	if l == (Limit{}) || (l.Enabled != nil && !*l.Enabled) {
		return
	}
	checkPositive(faults, key+".burst", l.Burst)
	checkPositive(faults, key+".period", l.Period)
}

func (l FailureLimits) check(faults *validate.Faults, key string) {
	checkLimit(faults, key+".per_ip", l.PerIP)
	checkLimit(faults, key+".per_user_per_ip", l.PerUserPerIP)
}

func (l *ChannelLimits) check(faults *validate.Faults, key string) {
	checkCodeLimits(faults, key+".email", l.Email)
	checkCodeLimits(faults, key+".sms", l.SMS)
}

func checkCodeLimits(faults *validate.Faults, key string, l CodeLimits) {
	if l.Cooldown < 0 {
		faults.Addf(key+".trigger_cooldown", "must not be negative")
	}
	checkPositive(faults, key+".max_failed_attempts_revoke_otp", l.MaxFailedAttempts)
	checkLimit(faults, key+".validate_per_ip", l.ValidatePerIP)
}

func (p ValidPeriods) check(faults *validate.Faults, key string) {
	checkPositive(faults, key+".code", p.Code)
	checkPositive(faults, key+".link", p.Link)
}

func checkLockout(faults *validate.Faults, l *LockoutSettings) {
	const key = "authentication.lockout."
	if l.MaxAttempts == 0 {
		return
	}
	checkPositive(faults, key+"max_attempts", l.MaxAttempts)
	checkPositive(faults, key+"history_duration", l.HistoryDuration)
	checkPositive(faults, key+"minimum_duration", l.MinimumDuration)
	validate.OneOf(faults, key+"lockout_type", l.Type, guess.PerUser, guess.PerUserPerIP)
	if l.MaximumDuration != 0 && l.MaximumDuration < l.MinimumDuration {
		faults.Addf(key+"maximum_duration", "must not be less than minimum_duration")
	}
	if l.BackoffFactor < 1 {
		faults.Addf(key+"backoff_factor", "must be at least 1")
	}
	if !l.Password.Enabled && !l.TOTP.Enabled && !l.OOB.Enabled && !l.RecoveryCode.Enabled {
		faults.Addf(key+"max_attempts", "has no effect until password, totp, oob_otp or recovery_code is enabled")
	}
}

func checkDeliveries(faults *validate.Faults, key string, deliveries []Delivery, channels ...notify.Channel) {
	for i, delivery := range deliveries {
		at := fmt.Sprintf("%s[%d]", key, i)
		validate.OneOf(faults, at+".channel", delivery.Channel, channels...)
		validate.OneOf(faults, at+".otp_form", delivery.Form, FormCode, FormLink)
		if delivery.Channel == notify.WhatsApp && delivery.Form == FormLink {
			faults.Addf(at+".otp_form", "WhatsApp can only carry a code")
		}
	}
}

func checkChoices(faults *validate.Faults, key string, values []string, allowed ...string) {
	for i, value := range values {
		at := fmt.Sprintf("%s[%d]", key, i)
		if validate.OneOf(faults, at, value, allowed...) && slices.Contains(values[:i], value) {
			faults.Addf(at, "%s is listed twice", value)
		}
	}
}

func checkPositive[T int | time.Duration](faults *validate.Faults, key string, value T) {
	if value <= 0 {
		faults.Addf(key, "must be more than 0")
	}
}
