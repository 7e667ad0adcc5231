package console_test

import (
	"net/http"
	"strconv"
	"testing"

	"authflow/internal/dev/testkit/gatewaytest"
	"authflow/internal/dev/testkit/mailtest"
	"authflow/internal/dev/testkit/servertest"
)

// administerTenant has an operator create a tenant, for which the file then sets nothing, and returns its administrator.
func administerTenant(t *testing.T, s *servertest.Server, operator *tab) *tab {
	t.Helper()
	operator.visit("/console/tenants/new").press("Create tenant", "id", "acme", "branding.name", "Acme").status(http.StatusOK)
	client := s.Client(t).In("acme")
	client.SignUpAdministrator("boss@example.com")
	return open(t, client, "/console").status(http.StatusOK)
}

func TestMailIsTestedBeforeItIsSavedAndItsPasswordIsNeverShown(t *testing.T) {
	t.Parallel()
	const to, password = "jo@example.com", "the-mail-password"
	s, operator := administer(t, "")
	own := mailtest.Start(t, mailtest.WithAuth("PLAIN", "acme", password))
	p := administerTenant(t, s, operator).press("Mail and SMS").shows("Inherited from the top level")

	p = p.press("Send a test", "smtp.port", strconv.Itoa(own.Port), "smtp.username", "acme", "smtp.password", "a-wrong-password", "test_to", to).
		status(http.StatusBadRequest).shows("The test was not sent", "password").hides("a-wrong-password")
	p = p.press("Send a test", "smtp.password", password, "smtp.sender", "nobody").
		status(http.StatusBadRequest).shows("Sender Must be an address").hides(password).holds("Save", "smtp.username", "acme")
	p = p.press("Send a test", "smtp.sender", "Acme <hi@acme.example>").shows("The service took the message for "+to, "not saved yet").hides(password)
	own.Wait(t, to)

	p = p.press("Save").shows("The settings were saved.").hides(password).exports("smtp.password is a secret")
	p = p.press("Save", "smtp.sender", "hello@acme.example").shows("The settings were saved.")
	p.press("Send a test", "test_to", " "+to).status(http.StatusOK).lacks("not saved yet")
	if from := own.Wait(t, to).Header.Get("From"); from != "<hello@acme.example>" {
		t.Errorf("the mail is from %s", from)
	}
	p.press("Send a test", "test_to", "jo").status(http.StatusBadRequest).shows("Enter an email address")
	p.press("Save", "smtp.port", strconv.Itoa(s.Mail.Port)).status(http.StatusBadRequest).shows("Must be entered again")

	p = p.press("Save", "remove:smtp.password", "true", "smtp.username", "").shows("The settings were saved.").lacks("Remove the stored password")
	p.press("Reset").press("Reset").shows("Inherited from the top level").press("Send a test", "test_to", to)
	s.Mail.Wait(t, to)
}

func TestSMSIsSetUpAndTestsAreBounded(t *testing.T) {
	t.Parallel()
	const to = "+447400123456"
	s, operator := administer(t, "")
	p := administerTenant(t, s, operator).visit("/console/mail/sms").hides(s.Gateway.WebhookURL, gatewaytest.WebhookSecret).holds("Save", "sms.provider", "webhook")
	p.press("Save", "sms.provider", "twilio").status(http.StatusBadRequest).shows("Account SID Is required")

	s.Gateway.Fail()
	p.press("Send a test", "test_to", to).status(http.StatusBadRequest).shows("The test was not sent").hides(s.Gateway.WebhookURL)

	own := gatewaytest.Start(t)
	p = p.press("Save", "sms.webhook.url", own.WebhookURL, "sms.webhook.secret", gatewaytest.WebhookSecret).shows("The settings were saved.")
	p.visit("/console/mail/whatsapp").press("Send a test", "test_to", "+44 7400 123456").status(http.StatusOK)
	if message := own.Wait(t, to); message.Channel != "whatsapp" || !message.Signed {
		t.Errorf("the gateway got %+v", message)
	}
	for range 18 {
		p.press("Send a test", "test_to", to).status(http.StatusOK)
	}
	p.press("Send a test", "test_to", to).status(http.StatusTooManyRequests).shows("At most 20 tests")
}
