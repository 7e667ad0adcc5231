package handlers_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	adminKey   = "an-admin-key-of-some-length"
	inviteOnly = "authentication: {public_signup_disabled: true}\nadmin: {api_keys: [" + adminKey + "]}\n"
)

func (w world) admin() *servertest.Client {
	return w.Client(w.t).With("Authorization", "Bearer "+adminKey)
}

func (w world) invite(fields object) *servertest.Response {
	return w.admin().PostJSON("/admin/v1/invitations", fields)
}

func (w world) accept(link string) *servertest.State {
	return apptest.Flow(w.Client(w.t), "signup", "x_invitation="+servertest.CodeIn(link))
}

func TestAMailedInvitationSignsUpItsAddressOnce(t *testing.T) {
	w := newWorld(t, inviteOnly+"identity: {login_id: {types: {email: {domain_allowlist: [corp.example]}}}}")
	w.invite(object{"email": " Jo@Example.com", "send": true, "groups": []string{"staff"}}).ExpectStatus(http.StatusCreated)
	mail := w.Mail.Wait(t, jo)
	if !strings.Contains(mail.Subject, "invited") || !strings.Contains(mail.Text, "7 days") {
		t.Errorf("the mail is %q: %s", mail.Subject, mail.Text)
	}
	w.Client(t).Get(mail.Link()).ExpectStatus(http.StatusOK) // A mail scanner spends nothing.

	page := (&pagesVisitor{world: w, client: w.Client(t)}).visit(mail.Link())
	if !page.has(jo) || !strings.Contains(page.submit("login_id", "sam@corp.example").page.Body, "for another email address") {
		t.Fatalf("the address is not filled in, or another is taken: %s", page.page.Body)
	}
	user := page.submit("login_id", jo).submit("new_password", servertest.Password).client.User()
	if user == nil || !user.Identities[0].Verified || strings.Join(user.Groups, ",") != "staff" {
		t.Fatalf("the invitation made %+v", user)
	}
	w.Client(t).Get(mail.Link()).ExpectStatus(http.StatusGone)
	w.invite(object{"email": jo}).ExpectField("error.info.cause.kind", "DuplicatedIdentity")
}

func TestOfRacingSignupsUnderOneInvitationOneWins(t *testing.T) {
	w := newWorld(t, inviteOnly+noVerification)
	link := w.invite(object{}).Field("url")
	var states []*servertest.State
	for range 6 {
		states = append(states, w.accept(link).Identify(newAddress()).Expect("create_authenticator"))
	}
	ends := servertest.Race(len(states), func(i int) string { return states[i].NewPassword(servertest.Password).Action() })
	w.same("the finishes", strings.Join(ends, ""), "finished")
}

func TestAnInvitationEnds(t *testing.T) {
	w := newWorld(t, inviteOnly+"tenants: [{id: acme}]")
	revoked, brief := w.invite(object{"email": jo}), w.invite(object{"expires_in": 60})
	begun := w.accept(revoked.Field("url")).Identify(jo).Expect("verify") // A link that was not mailed proves no address.
	for _, status := range []int{http.StatusNoContent, http.StatusNotFound} {
		w.admin().Send(http.MethodDelete, "/admin/v1/invitations/"+revoked.Field("id"), "", "").ExpectStatus(status)
	}
	begun.CodeSentTo(jo).Refused("InvalidVerificationCode")

	w.Client(t).In("acme").Get("/signup?code=" + servertest.CodeIn(brief.Field("url"))).ExpectStatus(http.StatusGone)
	w.accept("?code=" + brief.Field("id")).Refused("InvalidVerificationCode")
	w.Clock.Advance(time.Minute)
	w.accept(brief.Field("url")).Refused("InvalidVerificationCode")
	w.accept("").Refused("AuthenticationFlowNoPublicSignup")

	for _, bad := range []object{{"send": true}, {"email": "jo"}, {"expires_in": -1}, {"groups": []string{"a,b"}}, {"group": "a"}} {
		w.invite(bad).ExpectStatus(http.StatusBadRequest)
	}
	w.Mail.Refuse()
	w.invite(object{"email": jo, "send": true}).ExpectField("error.reason", "DeliveryFailed")
}
