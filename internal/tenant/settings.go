package tenant

import (
	"authflow/flow"
	"authflow/internal/access/site"
	"authflow/internal/base/validate"
	"authflow/internal/oauth"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
)

// Settings are the sections that a tenant inherits from the top level and may override.
// Tenants share the lists that they inherit, so nothing may change one.
type Settings struct {
	Flow        flow.Settings    `mapstructure:",squash"`
	Notify      notify.Settings  `mapstructure:",squash"`
	Session     session.Settings `mapstructure:"session"`
	OAuth       oauth.Settings   `mapstructure:"oauth"`
	Events      events.Settings  `mapstructure:",squash"`
	HTTP        HTTP             `mapstructure:"http"`
	ForwardAuth site.Settings    `mapstructure:"forward_auth"`
	Branding    Branding         `mapstructure:"branding"`
	Admin       Admin            `mapstructure:"admin"`
	APIs        APIs             `mapstructure:"apis"`
}

// DefaultSettings returns the settings in force when nothing is configured. The public origin has
// no default here, since it follows from where the process listens.
func DefaultSettings() Settings {
	return Settings{
		Flow:     flow.DefaultSettings(),
		Notify:   notify.DefaultSettings(),
		Session:  session.DefaultSettings(),
		OAuth:    oauth.DefaultSettings(),
		Events:   events.DefaultSettings(),
		Branding: defaultBranding(),
	}
}

// Inherited returns what a tenant starts from: everything but the admin keys.
func (s *Settings) Inherited() Settings {
	inherited := *s
	inherited.Admin = Admin{operated: s.Admin.HasOperator()}
	return inherited
}

// Check notes what is wrong with the settings.
func (s *Settings) Check(faults *validate.Faults) {
	s.HTTP.check(faults)
	s.Flow.Check(faults)
	s.Notify.Check(faults)
	s.Session.Check(faults)
	s.checkCookieName(faults)
	s.OAuth.Check(faults)
	s.Flow.CheckAllowlists(faults, s.OAuth.Clients)
	s.Events.Check(faults)
	s.ForwardAuth.Check(faults)
	s.Branding.check(faults)
	s.Admin.check(faults)
	s.checkAPIs(faults)
}

// Undelivered names the services that the settings need and lack. Where there is one, sending fails,
// as codes must stay out of the terminal of a server that other people use.
func (s *Settings) Undelivered() (faults validate.Faults) {
	if s.HTTP.PublicOrigin.IsLoopback() {
		return nil
	}
	if s.APIs.Challenge.Enabled && !s.Notify.Delivers(notify.Email) {
		faults.Addf("apis.challenge.enabled", "needs %s, since this API sends codes by email", notify.Email.SettingKey())
	}
	for _, channel := range s.Flow.Channels() {
		if !s.Notify.Delivers(channel) {
			faults.Addf(channel.SettingKey(),
				"is not set, but the flows send messages by %s; they go to the terminal only on a localhost origin", channel)
		}
	}
	return faults
}

// Warn notes what is doubtful about settings that have passed Check.
func (s *Settings) Warn(warnings *validate.Warnings) {
	s.Flow.Warn(warnings)
	s.OAuth.Warn(warnings)
	s.ForwardAuth.Warn(warnings)
	s.warnOfChallengeAPI(warnings)
}
