package pages_test

import (
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestAnAddressThatLooksCutShortIsQuestionedOnce(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	asked := visit(t, s.Client(t), "/signup")
	for _, address := range []string{"jo@example.c", "jo@example.123", "jo.doe@example", "jo@example"} {
		asked = asked.enter("login_id", address).objects("login_id", "Check this address", address)
	}
	if s.Mail.Count("jo@example") != 0 {
		t.Error("a mail went out before the answer")
	}
	asked.enter("login_id", jo).shows("Check your email")
	account := asked.enter().enter("code", s.Code(t, "jo@example")).enter("new_password", password).shows("Your account")
	account.press("Add: Add an email address").enter("login_id", "jo@work").objects("login_id", "Check this address", "jo@work")
	visit(t, s.Client(t), "/login").logIn("jo@example").shows("Your account")
}

func TestARefusedUsernameSaysWhichLetters(t *testing.T) {
	t.Parallel()
	for settings, want := range map[string]string{"true": "letters a to z", "false": "Use only letters, digits"} {
		s := servertest.Start(t, `identity: {login_id: {keys: [{type: username}], types: {username: {ascii_only: `+settings+`}}}}`)
		visit(t, s.Client(t), "/signup").enter("login_id", "jürgen k").objects("login_id", want, "jürgen k")
	}
}

func TestNumbersAndCodesAsPeopleTypeThem(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, everyLoginID+"\nui: {phone_input: {default_region: GB}}")
	signup := visit(t, s.Client(t), "/signup").press("Use a phone number").shows("+44")
	signup.enter("login_id", "0740").objects("login_id", "Check its digits", "0740")
	check := signup.enter("login_id", "07400 123999").press("Send by text message")
	arabic := strings.Map(func(r rune) rune { return r - '0' + '٠' }, s.Code(t, "+447400123999"))
	check.enter("code", arabic).enter("new_password", password).shows("Your account")
	for _, typed := range []string{"07400123999", "0044 7400 123999", "+44 07400 123999", "٠٧٤٠٠ ١٢٣٩٩٩", "tel:+44-7400-123999"} {
		visit(t, s.Client(t), "/login").logIn(typed).shows("Your account")
	}
	visit(t, s.Client(t), "/login").enter("login_id", "07400123000").objects("login_id", "No account has this number", "07400123000")
}
