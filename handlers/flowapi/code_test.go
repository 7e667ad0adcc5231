package flowapi_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/gatewaytest"
	"authflow/internal/dev/testkit/servertest"
)

var resend = J{"resend": true}

func byEmail(index int) J { return J{"authentication": "primary_oob_otp_email", "index": index} }

func TestSignUpAndLogInByEmailedCode(t *testing.T) {
	s := start(t, unverified+withCodes)
	c := s.Client(t)
	c.Create("signup").Identify(jo).
		ExpectData("options.0.target", `{"masked_display_name":"j*@example.com","verification_required":true}`).
		Input(J{"authentication": "primary_oob_otp_email"}).Expect("create_authenticator").
		Input(J{"code": "nope"}).Refused("InvalidCredentials").
		CodeSentTo(jo).Expect("finished")
	if !c.User().Identities[0].Verified {
		t.Error("the code did not verify the address")
	}

	waiting := s.Client(t).Create("login").Identify(jo).
		ExpectData("options.0", `{"authentication":"primary_oob_otp_email","channels":["email"],"masked_display_name":"j*@example.com","otp_form":"code"}`).
		Input(byEmail(1)).Refused("ValidationFailed").
		Input(byEmail(0)).Expect("authenticate")
	waiting.ExpectField("result.action.authentication", "primary_oob_otp_email")
	waiting.CodeSentTo(jo).Expect("finished")
}

func TestSignUpAndLogInByPhone(t *testing.T) {
	s := start(t, unverified+everyLoginID+withCodes)
	s.Client(t).Create("signup").Identify(phone).
		Input(J{"authentication": "primary_oob_otp_sms"}).ExpectData("type", "select_oob_otp_channels_data").
		Input(J{"channel": "sms"}).CodeSentTo(phone).Expect("finished")

	s.Client(t).Create("login").Identify(phone).
		Input(J{"authentication": "primary_oob_otp_sms", "index": 0}).Refused("ValidationFailed").
		Input(J{"authentication": "primary_oob_otp_sms", "index": 0, "channel": "whatsapp"}).CodeSentTo(phone).Expect("finished")
}

func TestAVerifiedAddressGetsNoSecondCode(t *testing.T) {
	s := start(t, withCodes)
	s.Client(t).Create("signup").Identify(jo).CodeSentTo(jo).
		ExpectData("options.0.target.verification_required", "false").
		Input(J{"authentication": "primary_oob_otp_email"}).Expect("finished")
	expectCount(t, "mails", s.Mail.Count(jo), 1)
}

func TestTheCooldownIsPerAddressAndAResendRepeatsTheCode(t *testing.T) {
	s := start(t, "")
	first := s.Client(t).Create("signup")
	waiting := first.Identify(jo).ExpectData("can_resend_at", s.Clock.Now().Add(time.Minute).UTC().Format(time.RFC3339))
	code := s.Code(t, jo)

	first.Identify(jo).Expect("verify")
	s.Client(t).Create("signup").Identify(jo).Expect("verify")
	refusal := waiting.Input(resend).Refused("RateLimited")
	refusal.ExpectField("error.info", `{"FlowType":"signup","bucket_name":"VerificationCooldownEmail"}`)
	expectContains(t, refusal.Header.Get("Retry-After"), "60")
	expectCount(t, "mails", s.Mail.Count(jo), 1)
	first.Identify(sam).CodeSentTo(sam).Expect("create_authenticator")

	s.Clock.Advance(4 * time.Minute)
	waiting.Input(resend).Expect("verify")
	expectContains(t, s.Code(t, jo), code)
	s.Clock.Advance(4 * time.Minute)
	waiting.Input(J{"code": code[:3] + " " + code[3:] + "\n"}).Expect("create_authenticator")
}

func TestAResendKeepsTheWrongGuessesUntilTheyVoidTheCode(t *testing.T) {
	s := start(t, unlimited)
	waiting := s.Client(t).Create("signup").Identify(jo).ExpectData("can_resend_at", "1970-01-01T00:00:00Z")
	code := s.Code(t, jo)
	for range 4 {
		waiting.Input(J{"code": otherThan(code)}).Refused("InvalidVerificationCode").ExpectStatus(http.StatusForbidden)
		waiting.Input(resend)
		expectContains(t, s.Code(t, jo), code)
	}
	waiting.Input(J{"code": otherThan(code)}).Refused("RateLimited").
		ExpectData("failed_attempt_rate_limit_exceeded", "true").ExpectField("error.info.bucket_name", "TrackFailedOTPAttemptBucket")
	waiting.Input(J{"code": code}).Refused("RateLimited")

	waiting.Input(resend).ExpectData("failed_attempt_rate_limit_exceeded", "false").CodeSentTo(jo).Expect("create_authenticator")
}

func TestACodeExpires(t *testing.T) {
	s := start(t, "")
	waiting := s.Client(t).Create("signup").Identify(jo)
	s.Clock.Advance(5 * time.Minute)
	waiting.CodeSentTo(jo).Refused("InvalidVerificationCode").Input(resend).CodeSentTo(jo).Expect("create_authenticator")
}

func TestACodeKeepsItsLeadingZeros(t *testing.T) {
	s := start(t, unlimited)
	for i := range 500 {
		address := fmt.Sprintf("jo%d@example.com", i)
		waiting := s.Client(t).Create("signup").Identify(address)
		if code := s.Code(t, address); code[0] == '0' {
			waiting.Input(J{"code": code[1:]}).Refused("InvalidVerificationCode").Input(J{"code": code}).Expect("create_authenticator")
			return
		}
	}
	t.Error("no code began with a zero")
}

func TestACodeWorksOnce(t *testing.T) {
	s := start(t, unlimited+withCodes)
	verifying := s.Client(t).Create("signup").Identify(jo)
	code := s.Code(t, jo)
	answers := servertest.Race(12, func(int) *servertest.State { return verifying.Input(J{"code": code}) })
	expectOneWinner(t, "create_authenticator", answers)

	s.SignUp(t, sam)
	flows := servertest.Race(12, func(int) *servertest.State { return s.Client(t).Create("login").Identify(sam).Input(byEmail(0)) })
	code = s.Code(t, sam)
	expectOneWinner(t, "finished", servertest.Race(12, func(i int) *servertest.State { return flows[i].Input(J{"code": code}) }))
}

func TestARefusedBatchSpendsNoCode(t *testing.T) {
	s := start(t, "")
	waiting := s.Client(t).Create("signup").Identify(jo)
	code := J{"code": s.Code(t, jo)}
	waiting.Batch(code, J{"authentication": "primary_password", "new_password": "short"}).Refused("PasswordPolicyViolated").
		Batch(code, J{"authentication": "primary_password", "new_password": password}).Expect("finished")
}

func TestACodeProvesOnlyItsAddressAndPurpose(t *testing.T) {
	s := start(t, unlimited+withCodes+resetByCode)
	first := s.Client(t).Create("signup")
	first.Identify(sam)
	first.Identify(jo).CodeSentTo(sam).Refused("InvalidVerificationCode").
		CodeSentTo(jo).Input(J{"authentication": "primary_oob_otp_email"}).Expect("finished")

	askForRecovery(s.Client(t), jo)
	forRecovery := s.Code(t, jo)
	s.Client(t).Create("login").Identify(jo).Input(byEmail(0)).Input(J{"code": forRecovery}).Refused("InvalidCredentials")
}

func TestAFailedSendCostsNoCooldown(t *testing.T) {
	s := start(t, "smtp: {timeout: 2s}")
	first := s.Client(t).Create("signup")
	for _, outage := range []func(){s.Mail.Refuse, s.Mail.Hang} {
		outage()
		first.Identify(jo).Refused("DeliveryFailed").ExpectStatus(http.StatusServiceUnavailable).ExpectField("result.action.type", "identify")
		s.Mail.Accept()
	}
	s.Mail.RefuseRecipients()
	first.Identify(jo).Refused("ValidationFailed")
	s.Mail.Accept()
	first.Identify(jo).CodeSentTo(jo).Expect("create_authenticator")
}

func TestMessagesSpeakTheUsersLanguage(t *testing.T) {
	s := start(t, "")
	c := s.Client(t).With("Accept-Language", "de-AT, en;q=0.5")
	c.Create("signup").Identify(jo)
	c.CreateWith(J{"type": "signup", "name": "default", "url_query": "ui_locales=fr"}).Identify(sam)

	expectContains(t, s.Mail.Wait(t, jo).HTML, `lang="de"`)
	expectContains(t, s.Mail.Wait(t, sam).HTML, `lang="fr"`)
}

func TestEveryGatewayCarriesACodeAndFailsClearly(t *testing.T) {
	t.Parallel()
	twilio := fmt.Sprintf(`account_sid: %s, auth_token: %s, from: "%s", base_url: $TWILIO`,
		gatewaytest.TwilioAccountSID, gatewaytest.TwilioAuthToken, gatewaytest.TwilioFrom)
	for _, gateway := range []struct{ provider, channel, yaml string }{
		{"webhook", "sms", ""},
		{"twilio", "sms", "sms: {provider: twilio, twilio: {" + twilio + "}}"},
		{"twilio", "whatsapp", "whatsapp: {provider: twilio, twilio: {" + twilio + ", content_sid: " + gatewaytest.TwilioContentSID + "}}"},
		{"meta", "whatsapp", fmt.Sprintf(`whatsapp: {provider: meta, meta: {phone_number_id: "%s", access_token: %s, template: %s, base_url: $META}}`,
			gatewaytest.MetaPhoneNumberID, gatewaytest.MetaAccessToken, gatewaytest.MetaTemplate)},
	} {
		t.Run(gateway.provider+" "+gateway.channel, func(t *testing.T) {
			s := start(t, "")
			s.Reload(everyLoginID + strings.NewReplacer("$TWILIO", s.Gateway.TwilioURL, "$META", s.Gateway.MetaURL).Replace(gateway.yaml))
			choosing, channel := s.Client(t).Create("signup").Identify(phone), J{"channel": gateway.channel}

			s.Gateway.Fail()
			choosing.Input(channel).Refused("DeliveryFailed")
			s.Gateway.Accept()
			waiting := choosing.Input(channel).Expect("verify")
			message := s.Gateway.Wait(t, phone)
			if message.Provider != gateway.provider || message.Channel != gateway.channel {
				t.Errorf("the gateway got %+v", message)
			}
			waiting.Input(J{"code": message.Code}).Expect("create_authenticator")
		})
	}
}

func TestSMSPumpingIsBounded(t *testing.T) {
	s := start(t, everyLoginID+"sms: {allowed_country_codes: [852]}\nrate_limits: {sms_per_number: {burst: 2, period: 1h}}")
	sms := J{"channel": "sms"}
	s.Client(t).Create("signup").Identify("+14155552671").Input(sms).Refused("ValidationFailed").
		ExpectField("error.info.causes.0.details.reason", "PhoneNumberCountryCodeAllowlist")

	for range 2 {
		s.Client(t).Create("signup").Identify(phone).Input(sms).Expect("verify")
		s.Clock.Advance(time.Minute)
	}
	s.Client(t).Create("signup").Identify(phone).Input(J{"channel": "whatsapp"}).Refused("RateLimited")
	expectCount(t, "calls to the gateway", s.Gateway.Calls(), 2)
}
