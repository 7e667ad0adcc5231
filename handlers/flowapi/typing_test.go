package flowapi_test

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

// inScript writes the digits of a text in the script that has this zero.
func inScript(zero rune, text string) string {
	return strings.Map(func(r rune) rune {
		if r < '0' || r > '9' {
			return r
		}
		return zero + r - '0'
	}, text)
}

func asPhone(typed string) J { return J{"identification": "phone", "login_id": typed} }

func TestDigitsOfAnyScriptPassAsEveryKindOfCode(t *testing.T) {
	s := start(t, withTOTP+resetByCode)
	c := s.Client(t)
	enrolling := c.Create("signup").Identify(jo).Input(J{"code": inScript('٠', s.Code(t, jo))}).
		NewPassword(password).Input(J{"authentication": "secondary_totp"})
	secret := enrolling.Data("secret")
	codes := enrolling.Input(J{"code": inScript('۰', s.TOTP(secret))})
	codes.Input(J{"confirm_recovery_code": true}).Expect("finished")

	s.Clock.Advance(time.Minute)
	s.Client(t).LogIn(jo).Input(totp("\u200f" + inScript('०', s.TOTP(secret)))).Expect("finished")
	for _, index := range []string{"0", "1", "2", "3"} {
		s.Client(t).LogIn(jo).Input(recoveryCode(inScript('০', codes.Data("recovery_codes."+index)))).Expect("finished")
	}
	s = servertest.Start(t, unverified+resetByCode)
	s.SignUp(t, jo)
	askForRecovery(s.Client(t), jo).Input(J{"account_recovery_code": inScript('０', s.Code(t, jo))}).Expect("reset_password")
}

func TestABirthDateInAnyScript(t *testing.T) {
	s := start(t, `authentication_flow: {signup_flows: [{name: default, steps: [
  {type: identify, one_of: [{identification: email}]},
  {type: create_authenticator, one_of: [{authentication: primary_password}]},
  {type: fill_in_user_profile, user_profile: [{pointer: /birthdate, required: true}]}]}]}`)
	s.Client(t).Create("signup").Identify(jo).NewPassword(password).Input(attributes("/birthdate", "١٩٩٠-١٢-٣١")).Expect("finished")
	if got := stored(t, s, jo).Profile.Field("/birthdate"); *got != "1990-12-31" {
		t.Errorf("stored %q", *got)
	}
}

func TestNumbersAreReadInTheTenantsRegion(t *testing.T) {
	s := start(t, everyLoginID+unverified+"tenants: [{id: us, ui: {phone_input: {default_region: US}}}, {id: gb, ui: {phone_input: {default_region: gb}}}]")
	for tenantID, number := range map[string][2]string{
		"default": {"+447400123999", "0044 7400 123999"}, "gb": {"+447400123999", "07400 123999"}, "us": {"+14155552671", "(415) 555-2671"},
	} {
		c := s.Client(t).In(tenantID)
		c.Create("signup", asPhone(number[1])).NewPassword(password).Expect("finished")
		c.LogIn(number[0]).Expect("finished")
		c.LogIn(number[1]).Expect("finished")
	}
	s.Client(t).Create("signup", asPhone("07400 123000")).Refused("ValidationFailed").ExpectField("error.info.causes.0.details.format", "phone")
}

func TestPhoneInputBindsLoginIDsAndSecondFactors(t *testing.T) {
	s := start(t, everyLoginID+unverified+`authentication: {secondary_authentication_mode: required, secondary_authenticators: [oob_otp_sms]}
ui: {phone_input: {allowlist: [GB, IE], validation: {libphonenumber: {validation_method: isValidNumber}}}}`)
	signup := s.Client(t).Create("signup")
	enrolling := signup.Identify(jo).NewPassword(password)
	for number, kind := range map[string]string{phone: "blocked", "+44 7400 1239": "format"} {
		signup.Identify(number).Refused("ValidationFailed").ExpectField("error.info.causes.0.kind", kind)
		enrolling.Input(J{"authentication": "secondary_oob_otp_sms", "channel": "sms", "target": number}).
			Refused("ValidationFailed").ExpectField("error.info.causes.0.kind", kind)
	}
	signup.Identify("+44 7400 123999").Expect("create_authenticator")
}

func TestACurlyApostropheFindsTheStraightOne(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, "jo.o'neil@example.com")
	s.Client(t).LogIn("Jo.O’Neil@example.com").Expect("finished")
	s.Client(t).Create("signup").Identify("jo.o’neil@example.com").Refused("InvariantViolated")
}

func TestAUserStoredUnderAnUnmendedSpellingIsStillFound(t *testing.T) {
	const curly, trunk = "o’neil@example.com", "+4407400123999"
	s := start(t, everyLoginID+unverified+resetByCode)
	user := s.SignUp(t, jo)
	s.SignUp(t, "o'neil@example.com")
	change(t, s, jo, func(u *store.User) {
		u.Identities = []store.Identity{{Type: store.ByEmail, Key: curly, Value: curly}, {Type: store.ByPhone, Key: trunk, Value: trunk}}
	})
	for typed, address := range map[string]string{"O’Neil@example.com": curly, "+44 07400 123999": trunk} {
		c := s.Client(t)
		if c.LogIn(typed).Expect("finished"); c.User().ID != user.ID {
			t.Errorf("%s signs in another user", typed)
		}
		s.Client(t).Create("signup").Identify(typed).Refused("InvariantViolated")
		askForRecovery(s.Client(t), typed).Input(J{"account_recovery_code": s.Code(t, address)}).Expect("reset_password")
	}
}

func TestAUsernameIsFoundAtAStepThatOffersOnlyEmail(t *testing.T) {
	s := start(t, everyLoginID+unverified+`authentication_flow: {login_flows: [{name: default, steps: [
  {type: identify, one_of: [{identification: email}]}, {type: authenticate, one_of: [{authentication: primary_password}]}]}]}`)
	s.SignUp(t, "bob")
	login := s.Client(t).Create("login")
	login.Input(J{"identification": "email", "login_id": "rob"}).Refused("UserNotFound")
	login.Input(J{"identification": "email", "login_id": "bob"}).Password(password).Expect("finished")
}

func TestTheTOTPLabelHasOneColon(t *testing.T) {
	s := start(t, unverified+withTOTP+`branding: {name: "Acme: Staff"}`)
	uri, err := url.Parse(s.Client(t).Create("signup").Identify(jo).NewPassword(password).Input(J{"authentication": "secondary_totp"}).Data("otpauth_uri"))
	if err != nil || uri.Path != "/Acme Staff:"+jo || uri.Query().Get("issuer") != "Acme Staff" {
		t.Errorf("got %v, %v", uri, err)
	}
}

func TestAnIdentityFollowsItsProviderToANewAddress(t *testing.T) {
	s, provider := startWithProvider(t, "google", "")
	c, moved := s.Client(t), ada
	viaProvider(t, c.Create("signup"), provider, "idp", ada).Expect("finished")
	s.Client(t).Create("signup").Identify(ada.Email).Refused("InvariantViolated")

	moved.Email = "countess@example.com"
	viaProvider(t, c.Create("login"), provider, "idp", moved).Expect("finished")
	if identity := c.User().Identities[0]; identity.Value != moved.Email || !identity.Verified {
		t.Errorf("stored %+v", identity)
	}
	s.SignUp(t, ada.Email)
	s.Client(t).Create("signup").Identify(moved.Email).Refused("InvariantViolated")
}

func TestAProviderDoesNotVouchForAMendedAddress(t *testing.T) {
	s, provider := startWithProvider(t, "google", "")
	c, person := s.Client(t), ada
	person.Email = "o’neil@example.com"
	viaProvider(t, c.Create("signup"), provider, "idp", person).Expect("finished")
	if identity := c.User().Identities[0]; identity.Verified {
		t.Errorf("stored %+v", identity)
	}
}
