package flow

import (
	"time"

	"authflow/flow/internal/guess"
	"authflow/flow/internal/limit"
	"authflow/flow/internal/sent"
	"authflow/internal/text/loginid"
)

// Limit allows Burst events in each Period.
type Limit = limit.Limit

func perMinute(burst int) Limit { return Limit{Burst: burst, Period: time.Minute} }

// RateLimits is the section rate_limits.
type RateLimits struct {
	// Disabled lifts per-IP limits, cooldowns and send quotas. It never lifts guess limits.
	Disabled        bool  `mapstructure:"disabled"`
	APIPerIP        Limit `mapstructure:"api_per_ip"`
	EmailPerIP      Limit `mapstructure:"email_per_ip"`
	EmailPerAddress Limit `mapstructure:"email_per_address"`
	SMSPerIP        Limit `mapstructure:"sms_per_ip"`
	SMSPerNumber    Limit `mapstructure:"sms_per_number"`
	// GuessesPerHour is what one user or address may get wrong, across all IPs, flows and APIs.
	GuessesPerHour struct {
		Password     int `mapstructure:"password"`
		Code         int `mapstructure:"code"`
		SecondFactor int `mapstructure:"second_factor"`
	} `mapstructure:"guesses_per_hour"`
}

func defaultRateLimits() RateLimits {
	limits := RateLimits{
		APIPerIP:        perMinute(1200),
		EmailPerIP:      perMinute(200),
		EmailPerAddress: Limit{Burst: 50, Period: day},
		SMSPerIP:        perMinute(60),
		SMSPerNumber:    Limit{Burst: 10, Period: time.Hour},
	}
	limits.GuessesPerHour.Password = 100
	limits.GuessesPerHour.Code = 20
	limits.GuessesPerHour.SecondFactor = 20
	return limits
}

// AuthenticationLimits is the section authentication.rate_limits. A method with no limit of its own takes General.
type AuthenticationLimits struct {
	General            FailureLimits `mapstructure:"general"`
	Password           FailureLimits `mapstructure:"password"`
	TOTP               FailureLimits `mapstructure:"totp"`
	RecoveryCode       FailureLimits `mapstructure:"recovery_code"`
	OOB                ChannelLimits `mapstructure:"oob_otp"`
	Signup             IPLimit       `mapstructure:"signup"`
	AccountEnumeration IPLimit       `mapstructure:"account_enumeration"`
}

// FailureLimits bound wrong answers from one IP.
type FailureLimits struct {
	PerIP        Limit `mapstructure:"per_ip"`
	PerUserPerIP Limit `mapstructure:"per_user_per_ip"`
}

// IPLimit bounds one thing that an IP does.
type IPLimit struct {
	PerIP Limit `mapstructure:"per_ip"`
}

func defaultAuthenticationLimits() AuthenticationLimits {
	return AuthenticationLimits{
		General:            FailureLimits{PerIP: perMinute(60), PerUserPerIP: perMinute(10)},
		OOB:                defaultChannelLimits(),
		Signup:             IPLimit{perMinute(10)},
		AccountEnumeration: IPLimit{perMinute(10)},
	}
}

// ChannelLimits bound the one-time codes of one purpose. SMS covers WhatsApp too.
type ChannelLimits struct {
	Email CodeLimits `mapstructure:"email"`
	SMS   CodeLimits `mapstructure:"sms"`
}

// CodeLimits bound the sending and guessing of codes.
type CodeLimits = sent.Limits

func defaultChannelLimits() ChannelLimits {
	limits := CodeLimits{Cooldown: time.Minute, MaxFailedAttempts: 5, ValidatePerIP: perMinute(60)}
	return ChannelLimits{Email: limits, SMS: limits}
}

func (l *ChannelLimits) of(kind loginid.Type) CodeLimits {
	if kind == loginid.Phone {
		return l.SMS
	}
	return l.Email
}

// LockoutSettings lock an account after MaxAttempts wrong answers. Zero attempts is off.
type LockoutSettings = guess.Lockout

// Switch turns one thing on.
type Switch = guess.Switch

const day = 24 * time.Hour
