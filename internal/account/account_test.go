package account_test

import (
	"encoding/json"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/flow"
	"authflow/internal/account"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/session"
	"authflow/internal/tenant"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	jo    = "jo@example.com"
	phone = "+85240000000"
)

// owner is Jo, signed in, with a phone number beside the email address.
type owner struct {
	*servertest.Server
	t       *testing.T
	tenant  *tenant.Tenant
	session *session.Session
}

func signIn(t *testing.T, yaml string) *owner {
	t.Helper()
	s := servertest.Start(t, "identity: {login_id: {keys: [{type: email}, {type: phone}]}}\n"+yaml)
	browser := s.Client(t)
	s.MustRun(t, "users", "update", browser.SignUp(jo).ID, "--phone", phone)
	o := &owner{Server: s, t: t, tenant: s.Tenant(tenant.DefaultID)}
	visit, err := o.tenant.Sessions.OpenCookie(t.Context(), browser.Cookie("session"))
	must(t, err)
	o.session = visit.Session
	return o
}

func (o *owner) edit() *account.Editor { return o.tenant.Accounts.Own(o.session, flow.Caller{}) }

func (o *owner) user() *store.User {
	o.t.Helper()
	user, err := o.tenant.Accounts.User(o.t.Context(), o.session.UserID)
	must(o.t, err)
	return user
}

func (o *owner) view() account.View { return account.ViewOf(o.user()) }

func (o *owner) isLive(s *session.Session) bool {
	_, err := o.tenant.Sessions.Check(o.t.Context(), s)
	return err == nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, want string) func(*account.Result, error) {
	return func(_ *account.Result, err error) {
		t.Helper()
		if err == nil {
			t.Fatalf("allowed, want %s", want)
		}
		if refusal := fault.From(err); string(refusal.Reason) != want && refusal.Info.Cause.Kind != want {
			t.Errorf("got %s (%v), want %s", refusal.Reason, err, want)
		}
	}
}

func TestRemovingAnAddressEndsOtherSessionsAndTellsThatAddress(t *testing.T) {
	t.Parallel()
	o := signIn(t, "")
	result, err := o.edit().RemoveIdentity(t.Context(), o.view().Identities[0].ID)
	must(t, err)
	if o.isLive(o.session) || !o.isLive(result.Session) {
		t.Error("only the reissued session should be live")
	}
	if subject := o.Mail.Wait(t, jo).Subject; !strings.Contains(subject, "was removed") {
		t.Errorf("the notice is %q", subject)
	}
	o.Client(t).LogIn(jo).Refused("UserNotFound")
	o.Client(t).LogIn(phone).Expect("finished")
	refused(t, "Unauthorized")(o.edit().EndSessions(t.Context()))
}

func TestSensitiveChangesNeedARecentSignIn(t *testing.T) {
	t.Parallel()
	o := signIn(t, "")
	ctx, v := t.Context(), o.view()
	o.Clock.Advance(flow.RecentAuthentication + time.Second)

	stale := refused(t, string(fault.ReauthRequired))
	stale(o.edit().RemoveIdentity(ctx, v.Identities[1].ID))
	stale(o.edit().RemoveAuthenticator(ctx, v.Authenticators[0].ID))
	stale(nil, o.edit().Delete(ctx))

	_, err := o.edit().SetProfile(ctx, []flow.Attribute{flow.TextAttribute("/name", "Jo")})
	must(t, err)
	_, err = o.edit().RenameAuthenticator(ctx, v.Authenticators[0].ID, " Mine ")
	must(t, err)
	if v = o.view(); v.Profile.Name != "Jo" || v.Authenticators[0].Name != "Mine" || !o.isLive(o.session) {
		t.Errorf("harmless changes left %+v", v)
	}
}

func TestAUserCannotSetTheOperatorsAttributes(t *testing.T) {
	t.Parallel()
	o := signIn(t, "")
	refused(t, "ValidationFailed")(o.edit().SetProfile(t.Context(), []flow.Attribute{flow.TextAttribute("/plan", "pro")}))
}

func TestTheLastWayToSignInStays(t *testing.T) {
	t.Parallel()
	o := signIn(t, "authentication: {secondary_authentication_mode: required}")
	v := o.view()
	refused(t, fault.LastWayToSignIn)(o.edit().RemoveAuthenticator(t.Context(), v.Authenticators[0].ID))
	refused(t, account.LastSecondFactor)(o.edit().RemoveAuthenticator(t.Context(), v.Authenticators[1].ID))
	refused(t, "NotFound")(o.edit().RemoveAuthenticator(t.Context(), "unknown"))

	errs := servertest.Race(8, func(i int) error {
		_, err := o.edit().RemoveIdentity(t.Context(), v.Identities[i%2].ID)
		return err
	})
	if won := len(slices.DeleteFunc(errs, func(err error) bool { return err != nil })); won != 1 || len(o.view().Identities) != 1 {
		t.Errorf("%d of the racing removals won, and left %v", won, o.view().Identities)
	}
}

func TestRecoveryCodesGoWithTheLastSecondFactor(t *testing.T) {
	t.Parallel()
	o := signIn(t, "authentication: {secondary_authentication_mode: required}")
	o.Reload("")
	o.tenant = o.Tenant(tenant.DefaultID)
	result, err := o.edit().RemoveAuthenticator(t.Context(), o.view().Authenticators[1].ID)
	must(t, err)
	if left := len(result.User.RecoveryCodes); left != 0 {
		t.Errorf("%d recovery codes are left", left)
	}
	o.Client(t).LogIn(jo).Expect("finished")
}

func TestASignedOutSessionChangesNothing(t *testing.T) {
	t.Parallel()
	o := signIn(t, "")
	must(t, o.tenant.Sessions.SignOut(t.Context(), o.session, netip.Addr{}))
	refused(t, "Unauthorized")(nil, o.edit().Delete(t.Context()))
}

func TestDataHoldsRecordsAndNoSecretAndGoesWithTheUser(t *testing.T) {
	t.Parallel()
	o := signIn(t, "authentication: {secondary_authentication_mode: required}")
	ctx, user := t.Context(), o.user()
	must(t, o.tenant.Store.Write(ctx, func(tx *store.Tx) error {
		return tx.PutRecord(ctx, store.Record{UserID: user.ID, Name: "notes", Data: []byte("hello")})
	}))
	data, err := o.tenant.Accounts.Data(ctx, user)
	must(t, err)
	text, err := json.Marshal(data)
	must(t, err)
	for part, wanted := range map[string]bool{jo: true, `"data":"aGVsbG8="`: true, "secondary_totp": true, "argon2": false, "secret": false} {
		if strings.Contains(string(text), part) != wanted {
			t.Errorf("holds %s: want %v, in %s", part, wanted, text)
		}
	}

	must(t, o.edit().Delete(ctx))
	if subject := o.Mail.Wait(t, jo).Subject; !strings.Contains(subject, "deleted") {
		t.Errorf("the notice is %q", subject)
	}
	if data, err = o.tenant.Accounts.Data(ctx, user); err != nil || len(data.Records) > 0 || o.isLive(o.session) {
		t.Errorf("after deletion: %+v, %v", data, err)
	}
}

func TestASearchFindsANumberAsPeopleWriteIt(t *testing.T) {
	t.Parallel()
	o := signIn(t, "ui: {phone_input: {default_region: HK}}")
	for search, want := range map[string]int{"4000 0000": 1, "+852 4000-0000": 1, "٤٠٠٠٠٠٠٠": 1, "52400": 1, "4000 0001": 0} {
		page, err := o.tenant.Accounts.List(t.Context(), store.Query{Search: search, Limit: 10})
		must(t, err)
		if len(page.Users) != want {
			t.Errorf("%q found %d users, want %d", search, len(page.Users), want)
		}
	}
}
