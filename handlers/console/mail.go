package console

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/notify"
	"authflow/internal/tenant/managed"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	mailPath     = "/console/mail"
	smsPath      = mailPath + "/sms"
	whatsAppPath = mailPath + "/whatsapp"

	// intentField tells apart the buttons of one form.
	intentField = "do"
	testField   = "test_to"
)

// service is the page of one channel. Its section holds the channel's settings.
type service struct {
	channel        notify.Channel
	section, title string
	address        loginid.Type
	settings       func(*managed.View) []*setting
}

func mountMail(m routes) {
	m.form(mailPath, viewing(service{notify.Email, "smtp", "Mail server", loginid.Email, mailSettings}.edit))
	m.form(smsPath, viewing(service{notify.SMS, "sms", "SMS service", loginid.Phone, smsSettings}.edit))
	m.form(whatsAppPath, viewing(service{notify.WhatsApp, "whatsapp", "WhatsApp service", loginid.Phone, whatsAppSettings}.edit))
}

func codeSetting(key, label string) *setting {
	return &setting{field: field{Name: key, Label: label, Code: true, Half: true}}
}

func secretSetting(key, label string) *setting {
	return &setting{secret: true, field: field{Name: key, Type: "password", Label: label, Half: true}}
}

func mailSettings(v *managed.View) []*setting {
	password := secretSetting("smtp.password", "Password")
	password.removable = true
	return fromKeys(v,
		&setting{field: field{Name: "smtp.host", Label: "Host", Code: true, Placeholder: "smtp.example.com"}},
		&setting{field: field{Name: "smtp.port", Type: "number", Label: "Port", Half: true}},
		&setting{field: field{Name: "smtp.tls", Type: "select", Label: "Encryption", Half: true, Options: []option{
			{Value: string(notify.StartTLS), Label: "STARTTLS (usually port 587)"},
			{Value: string(notify.ImplicitTLS), Label: "TLS (usually port 465)"},
			{Value: string(notify.NoTLS), Label: "None (a relay on this network)"},
		}}},
		codeSetting("smtp.username", "Username"), password,
		&setting{field: field{Name: "smtp.sender", Label: "Sender", Placeholder: "Example <no-reply@example.com>"}},
	)
}

func twilioSettings(section string) []*setting {
	return []*setting{
		codeSetting(section+".twilio.account_sid", "Account SID"), secretSetting(section+".twilio.auth_token", "Auth token"),
		codeSetting(section+".twilio.from", "Sending number"), codeSetting(section+".twilio.messaging_service_sid", "Or messaging service SID"),
	}
}

func smsSettings(v *managed.View) []*setting {
	provider := &setting{field: field{Name: "sms.provider", Type: "radio", Label: "Send through", Options: []option{
		{Value: string(notify.ProviderTwilio), Label: "Twilio"},
		{string(notify.ProviderWebhook), "A webhook", "Your own endpoint gets each message as JSON, and hands it to any service."},
	}}}
	secret := secretSetting("sms.webhook.secret", "Signing secret")
	secret.removable = true
	settings := fromKeys(v, slices.Concat(
		[]*setting{provider, codeSetting("sms.webhook.url", "Webhook URL"), secret}, twilioSettings("sms"),
		[]*setting{{list: true, field: field{
			Name: "sms.allowed_country_codes", Label: "Allowed countries", Hint: "Such as GB, +1. It guards against toll fraud. Empty allows all.",
		}}})...)
	if len(provider.stored) == 0 && v.Settings.Notify.Delivers(notify.SMS) {
		provider.stored = []string{string(notify.ProviderWebhook)} // Its URL alone chooses it.
	}
	return settings
}

func whatsAppSettings(v *managed.View) []*setting {
	provider := &setting{field: field{Name: "whatsapp.provider", Type: "radio", Label: "Send through", Options: []option{
		{Label: "The SMS webhook, if there is one"}, {Value: string(notify.ProviderTwilio), Label: "Twilio"}, {Value: string(notify.ProviderMeta), Label: "Meta’s Cloud API"},
	}}}
	return fromKeys(v, slices.Concat([]*setting{provider}, twilioSettings("whatsapp"), []*setting{
		codeSetting("whatsapp.twilio.content_sid", "Content SID"),
		codeSetting("whatsapp.meta.phone_number_id", "Phone number ID"), secretSetting("whatsapp.meta.access_token", "Access token"),
		codeSetting("whatsapp.meta.template", "Template"),
	})...)
}

// comesFrom reports whether any of the service's keys has that source.
func (s service) comesFrom(v *managed.View, source managed.Source) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(v.Keys)), func(key string) bool { return managed.Within(key, s.section) && v.Keys[key].Source == source })
}

func (s service) status(r *request, v *managed.View) blocks {
	switch delivers := v.Settings.Notify.Delivers(s.channel); {
	case !delivers && v.Settings.HTTP.PublicOrigin.IsLoopback():
		return blocks{note{Text: "Not set up. On localhost, codes and links are printed to the server’s terminal instead."}}
	case !delivers:
		return blocks{note{Tone: warning, Text: "Not set up, so no code or link can be sent this way."}}
	case !r.isOperator() && s.comesFrom(v, managed.FromTop) && !s.comesFrom(v, managed.FromManaged):
		return blocks{note{Text: "Inherited from the top level. If you name a server of your own, it needs credentials of your own."}}
	}
	return nil
}

func (s service) edit(r *request, v *managed.View) error {
	e := r.newEditor(v, "Save", s.settings(v)...)
	to := &field{Name: testField, Type: "tel", Label: "Send a test to", Placeholder: "+447400123456", Hint: "The test uses what is in this form, saved or not."}
	if s.address == loginid.Email {
		to.Type, to.Placeholder = "email", "you@example.com"
	}
	e.Fields = append(e.Fields, to)
	e.Buttons = append(e.Buttons, button{Label: "Send a test", Name: intentField, Value: "test"})
	if s.comesFrom(v, managed.FromManaged) {
		e.Buttons = append(e.Buttons, button{Label: "Reset", Style: risky, URL: r.link(r.LocalPath(), intentField, "reset")})
	}
	if r.QueryParam(intentField) == "reset" {
		return recent(func(r *request) error { return s.reset(r, v) })(r)
	}
	p := &page{Title: "Mail and SMS", Lead: "How codes, links and notices reach your users.", Blocks: slices.Concat(
		blocks{r.tabs("Mail", mailPath, "SMS", smsPath, "WhatsApp", whatsAppPath)}, setAside(v),
		blocks{&card{Title: s.title, Blocks: append(s.status(r, v), e.form)}},
	)}
	return e.submit(p, func() error {
		var change managed.Change
		if len(e.changes) > 0 {
			change.Set = e.whole()
		}
		// Enter in the test's field presses Save, with nothing to save.
		if r.value(intentField) == "test" || change.Set == nil && r.value(testField) != "" {
			return s.test(r, e, p, change)
		}
		if _, err := r.edit(change); err != nil {
			return err
		}
		return r.done(r.here(), "The settings were saved.")
	})
}

func (s service) reset(r *request, v *managed.View) error {
	consequence := "What was entered here is removed, with its secrets. What is left is what the configuration file or the top level sets, if anything."
	return r.confirmChange(v, "Reset the settings of this service?", consequence, "Reset", func() error {
		if _, err := r.edit(managed.Change{Set: managed.Values{s.section: nil}}); err != nil {
			return err
		}
		return r.done(r.link(r.LocalPath()), "The settings were reset.")
	})
}

func (s service) test(r *request, e *editor, p *page, change managed.Change) error {
	change.Revision = r.value(revisionField)
	tried, err := r.Managed().Preview(r.Ctx(), r.actor(), r.Tenant.ID, change)
	if err != nil {
		return inFormWords(err)
	}
	to, err := tried.Settings.Flow.Identity.LoginID.Parse(s.address, r.value(testField))
	if err != nil {
		wanted := map[loginid.Type]string{loginid.Email: "an email address", loginid.Phone: "a number with its country code"}
		return &fieldError{testField, fmt.Sprintf("enter %s (%v)", wanted[s.address], err)}
	}
	if err := r.spendTest(); err != nil {
		return err
	}
	if _, err := tried.NewSender(nil).Try(r.Ctx(), s.channel, to.Value); err != nil {
		return &fieldError{testField, "the test was not sent: " + err.Error()}
	}
	text := "The service took the message for " + to.Value + ". Check that it arrives."
	if change.Set == nil {
		return r.done(r.here(), text)
	}
	e.refill(r.form)
	e.Problems = append(e.Problems, note{Tone: good, Text: text + " These settings are not saved yet."})
	return r.show(p)
}

const (
	testsPerHour = 20

	purposeTests crypto.Purpose = "console-test-messages"
)

// spendTest bounds test messages, which a tenant may send at the operator's cost.
func (r *request) spendTest() error {
	now := r.Tenant.Now()
	return r.Tenant.Store.Write(r.Ctx(), func(tx *store.Tx) error {
		_, taken, err := tx.Take(r.Ctx(), r.Tenant.Keys.MAC(purposeTests), testsPerHour, now, now.Add(time.Hour))
		if err == nil && !taken {
			return fault.New(fault.RateLimited, fmt.Sprintf("at most %d tests can be sent in an hour; try again later", testsPerHour))
		}
		return err
	})
}
