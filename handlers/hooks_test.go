package handlers_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/hooktest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	preCreate        = "user.pre_create"
	preUpdate        = "user.profile.pre_update"
	preInitialize    = "authentication.pre_initialize"
	postIdentified   = "authentication.post_identified"
	preAuthenticated = "authentication.pre_authenticated"

	withAdmin = "admin: {api_keys: [" + adminKey + "]}\n"
	refusal   = `{"is_allowed": false, "title": "Not today", "reason": "Come back <b>tomorrow</b>"}`
)

func newHookedWorld(t *testing.T, yaml string, events ...string) (world, *hooktest.Server) {
	t.Helper()
	hooks := hooktest.Start(t)
	return newWorld(t, withAdmin+yaml+hooks.YAML(events...)+"  sync_hook_timeout_seconds: 30\n  sync_hook_total_timeout_seconds: 30\n"), hooks
}

func allowing(members string) string { return `{"is_allowed": true, ` + members + "}" }

func demanding(amr ...string) string {
	return allowing(`"constraints": {"amr": ["` + strings.Join(amr, `", "`) + `"]}`)
}

func fieldOfEach(calls []hooktest.Call, path string) string {
	var values []string
	for _, call := range calls {
		values = append(values, call.Field(path))
	}
	return strings.Join(values, " ")
}

func TestAFlowTellsTheHooksEachStage(t *testing.T) {
	w, hooks := newHookedWorld(t, "", preInitialize, postIdentified, preAuthenticated, preCreate)
	user := w.SignUp(t, jo)
	calls := hooks.Take()
	w.same("a signup's events", fieldOfEach(calls, "type"), strings.Join([]string{preInitialize, postIdentified, preAuthenticated, preCreate}, " "))
	w.same("the new user", calls[3].Field("payload.user.id"), user.ID)
	w.same("their address", calls[3].Field("payload.identities.0.claims.email"), jo)
	w.same("whether it is proved", calls[3].Field("payload.user.standard_attributes.email_verified"), "true")

	apptest.Flow(w.Client(t).With("User-Agent", "Lynx"), "signup_login", w.app().Request("x_state", "note").Params.Encode()).
		Identify(jo).Password(servertest.Password).Expect("finished")
	calls = hooks.Take()
	w.same("the flows", fieldOfEach(calls, "payload.authentication_context.authentication_flow.type"), "signup_login login login login")
	w.same("the way", calls[2].Field("payload.identification.identification"), "email")
	w.same("the proof", calls[3].Field("payload.authentication_context.asserted_authentications.0.authentication"), "primary_password")
	for path, want := range map[string]string{"user_id": user.ID, "client_id": "app", "user_agent": "Lynx", "oauth.x_state": "note", "triggered_by": "user"} {
		w.same(path, calls[3].Field("context."+path), want)
	}

	w.Client(t).Create("account_recovery").Identify(jo).Expect("select_destination")
	w.same("a recovery's events", fieldOfEach(hooks.Take(), "type"), "")

	hooks.Answer(postIdentified, refusal)
	w.Client(t).Create("signup").Identify("new@example.com").Refused("HookDisallowed")
	if sent := w.Mail.Count("new@example.com"); sent != 0 {
		t.Errorf("a refused signup sent %d messages", sent)
	}
}

func TestEverySurfaceObeysTheHooks(t *testing.T) {
	t.Parallel()
	hooks := hooktest.Start(t)
	s := servertest.Start(t, everyAPI+hooks.YAML(preInitialize, postIdentified, preAuthenticated, preCreate))
	for _, d := range doors {
		t.Run(d.name, func(t *testing.T) {
			w := world{s, t}
			m := w.newMember(d)
			hooks.Answer(preAuthenticated, refusal)
			if got := d.open(w).password(m.address, servertest.Password); !strings.Contains(string(got), "Not today") {
				t.Errorf("the hook refused, and the answer is %q", got)
			}
			hooks.Answer(preAuthenticated, hooktest.Allow)

			hooks.Answer(postIdentified, demanding("mfa"))
			if got := d.open(w).password(m.address, servertest.Password); got == signedInAs(m.id) {
				t.Error("a user with no second factor got past a demand for one")
			}
			w.giveTOTP(m)
			v := d.open(w)
			w.expect(v.password(m.address, servertest.Password), secondFactorDue)
			w.expect(v.totp(w.TOTP(m.totpSecret)), signedInAs(m.id))
			hooks.Answer(postIdentified, hooktest.Allow)

			if address := newAddress(); d.signsUp {
				hooks.Answer(preCreate, refusal)
				d.open(w).signUp(address)
				hooks.Answer(preCreate, hooktest.Allow)
				if _, err := w.Tenant("default").Accounts.Find(t.Context(), address); err == nil {
					t.Error("a refused user was made")
				}
			}
		})
	}
}

func TestADemandOutlastsGoingBackAndARememberedDevice(t *testing.T) {
	w, hooks := newHookedWorld(t, own("login", byEmail, byPassword), postIdentified, preAuthenticated)
	m := w.newMember(doors[0])
	w.giveTOTP(m)
	hooks.Answer(postIdentified, demanding("mfa", "x_secondary_totp"))
	named := w.Client(t).Create("login").Identify(m.address)
	hooks.Answer(postIdentified, hooktest.Allow)

	named.Password(servertest.Password).Expect("authenticate")
	hooks.Take()
	named.Password(servertest.Password).ExpectData("options.0.authentication", "secondary_totp").ExpectData("device_token_enabled", "false").
		Input(w.totp(m.totpSecret)).Expect("finished")
	w.same("the events of the second try", fieldOfEach(hooks.Take(), "type"), preAuthenticated)

	hooks.Answer(postIdentified, demanding("sms"))
	w.Client(t).Create("login").Identify(m.address).Password(servertest.Password).ExpectField("error.info.cause.kind", "NoAuthenticator")
	hooks.Answer(preAuthenticated, allowing(`"constraints": {"amr": []}`))
	w.Client(t).Create("login").Identify(m.address).Password(servertest.Password).Expect("finished")
}

func TestADemandEnrolsOnlyAtSignupOrInAGracePeriod(t *testing.T) {
	w, hooks := newHookedWorld(t, "", preAuthenticated)
	old := w.SignUp(t, jo)
	hooks.Answer(preAuthenticated, demanding("mfa"))
	if user := w.SignUp(t, "new@example.com"); user.TOTPSecret == "" || user.RecoveryCodes == nil {
		t.Error("the signup set up no second factor")
	}
	w.Client(t).Create("login").Identify(jo).Password(servertest.Password).ExpectField("error.info.cause.kind", "NoAuthenticator")

	w.admin().SendJSON(http.MethodPatch, "/admin/v1/users/"+old.ID, object{"mfa_grace_period_end_at": "2999-01-01T00:00:00Z"}).
		ExpectField("mfa_grace_period_end_at", "2999-01-01T00:00:00Z")
	app := w.Client(t).Create("login").Identify(jo).Password(servertest.Password).Expect("create_authenticator").Input(object{"authentication": "secondary_totp"})
	app.Input(object{"code": w.TOTP(app.Data("secret"))}).Input(object{"confirm_recovery_code": true}).Expect("finished")
}

func TestAHookThatFailsRefusesAndSpendsNothing(t *testing.T) {
	hooks := hooktest.Start(t)
	section := hooks.YAML(preAuthenticated)
	w := newWorld(t, section)
	m := w.newMember(doors[0])
	w.giveTOTP(m)
	due, code := w.Client(t).Create("login").Identify(m.address).Password(servertest.Password), w.totp(m.totpSecret)
	fails := func(status int, reason string) *servertest.Response {
		t.Helper()
		return due.Input(code).Refused(reason).ExpectStatus(status).ExpectField("error.info.event_type", preAuthenticated)
	}

	hooks.Answer(preAuthenticated, refusal)
	fails(http.StatusForbidden, "HookDisallowed").ExpectField("error.info.reasons.0.reason", "Come back <b>tomorrow</b>")
	for _, unusable := range []string{
		"", "<html>", "{}", `{"is_allowed": "yes"}`, allowing(`"constraint": {}`), allowing(`"title": "x"`), demanding("telepathy"),
		allowing(`"mutations": {}`), allowing(`"bot_protection": {"mode": "always"}`), allowing(`"rate_limits": {"authentication.general": {"weight": -1}}`),
	} {
		hooks.Answer(preAuthenticated, unusable)
		fails(http.StatusServiceUnavailable, "HookInvalidResponse")
	}
	for unusable, cause := range map[string]string{
		"": "it is not JSON", "[]": "the answer cannot be a JSON array", allowing(`"constraints": {"amr": "mfa"}`): "constraints.amr cannot be a JSON string",
	} {
		hooks.Answer(preAuthenticated, unusable)
		fails(http.StatusServiceUnavailable, "HookInvalidResponse").
			ExpectField("error.message", "the hook for "+preAuthenticated+" gave an answer that cannot be used: "+cause)
	}
	for _, status := range []int{http.StatusInternalServerError, http.StatusTemporaryRedirect} {
		hooks.Handle(preAuthenticated, func(w http.ResponseWriter, r *http.Request, _ hooktest.Call) { http.Redirect(w, r, "/", status) })
		fails(http.StatusServiceUnavailable, "HookInvalidResponse")
	}
	hooks.Handle(preAuthenticated, func(http.ResponseWriter, *http.Request, hooktest.Call) { panic(http.ErrAbortHandler) })
	fails(http.StatusServiceUnavailable, "HookDeliveryUnknownFailure")
	hooks.Handle(preAuthenticated, func(_ http.ResponseWriter, r *http.Request, _ hooktest.Call) { <-r.Context().Done() })
	for _, key := range []string{"sync_hook_timeout_seconds", "sync_hook_total_timeout_seconds"} {
		w.reload(section + "  " + key + ": 1\n")
		fails(http.StatusServiceUnavailable, "HookDeliveryTimeout")
	}

	w.reload(section)
	hooks.Answer(preAuthenticated, hooktest.Allow)
	due.Input(code).Expect("finished")
}

func TestHooksSetAttributesAndGroupsInTurn(t *testing.T) {
	w, hooks := newHookedWorld(t, "", preCreate, preCreate)
	hooks.AnswerWith(preCreate, func(call hooktest.Call) string {
		if call.Field("payload.user.groups.0") == "staff" {
			return allowing(`"mutations": {"user": {"custom_attributes": {"plan": "` + call.Field("context.triggered_by") + `"}}}`)
		}
		return allowing(`"mutations": {"user": {"groups": ["staff"], "roles": ["x"], "standard_attributes": {"name": "Jo", "email": "boss@example.com"}}}`)
	})
	w.admin().Get("/admin/v1/users/"+w.SignUp(t, jo).ID).ExpectField("groups.0", "staff").ExpectField("profile.name", "Jo").
		ExpectField("custom_attributes.plan", "user").ExpectField("email", jo)
	w.admin().PostJSON("/admin/v1/users", object{"email": "made@example.com"}).ExpectField("custom_attributes.plan", "admin_api")

	for _, unfit := range []string{`"groups": ["a,b"]`, `"standard_attributes": {"website": "javascript:x"}`, `"custom_attributes": {"sub": "x"}`} {
		hooks.Answer(preCreate, allowing(`"mutations": {"user": {`+unfit+`}}`))
		w.admin().PostJSON("/admin/v1/users", object{"email": "unfit@example.com"}).ExpectField("error.reason", "HookInvalidResponse")
	}
}

func TestAHookVetsAProfileOutsideTheTransaction(t *testing.T) {
	w, hooks := newHookedWorld(t, "", preUpdate)
	path := "/admin/v1/users/" + w.SignUp(t, jo).ID
	patch := func(fields object) *servertest.Response { return w.admin().SendJSON(http.MethodPatch, path, fields) }

	hooks.Answer(preUpdate, refusal)
	patch(object{"profile": object{"name": "Rude"}}).ExpectStatus(http.StatusForbidden)
	patch(object{"add_groups": []string{"first"}}).ExpectField("profile.name", "").ExpectField("groups.0", "first")

	// The handler's own write would wait for ever on a transaction, and must not be undone by its answer.
	hooks.AnswerWith(preUpdate, func(call hooktest.Call) string {
		patch(object{"add_groups": []string{"second"}})
		return allowing(`"mutations": {"user": {"groups": ` + call.Field("payload.user.groups") +
			`, "standard_attributes": {"name": "` + strings.ToUpper(call.Field("payload.user.standard_attributes.name")) + `"}}}`)
	})
	patch(object{"profile": object{"name": "Jo"}}).ExpectField("profile.name", "JO").ExpectField("groups.1", "second")
}

func TestAHookMaySendBackWhatOnlyAnAdministratorCanSet(t *testing.T) {
	w, hooks := newHookedWorld(t, "", preCreate, preUpdate)
	custom := object{"teams": []string{"a", "b"}, "cost-centre": 7, "essay": strings.Repeat("x", 2000)}
	for i := range 70 {
		custom["flag"+strconv.Itoa(i)] = true
	}
	echo := func(call hooktest.Call) string {
		respelt := strings.ReplaceAll(call.Field("payload.user.custom_attributes"), ",", ", ")
		return allowing(`"mutations": {"user": {"custom_attributes": ` + respelt + `}}`)
	}
	hooks.AnswerWith(preCreate, echo)
	hooks.AnswerWith(preUpdate, echo)
	made := w.admin().PostJSON("/admin/v1/users", object{"email": jo, "custom_attributes": custom}).ExpectStatus(http.StatusCreated)
	rename := func(name string) *servertest.Response {
		return w.admin().SendJSON(http.MethodPatch, "/admin/v1/users/"+made.Field("id"), object{"profile": object{"name": name}})
	}
	rename("Jo").ExpectField("profile.name", "Jo").ExpectField("custom_attributes.teams.1", "b")

	hooks.Answer(preUpdate, allowing(`"mutations": {"user": {"custom_attributes": {"teams": ["c"]}}}`))
	rename("Al").ExpectField("error.reason", "HookInvalidResponse")
}

func TestAHookWeighsWrongGuesses(t *testing.T) {
	w, hooks := newHookedWorld(t, "", preInitialize)
	w.SignUp(t, jo)
	hooks.Answer(preInitialize, allowing(`"rate_limits": {"authentication.general": {"weight": 5}}`))
	named := w.Client(t).Create("login").Identify(jo)
	named.Password("wrong").Refused("InvalidCredentials").Password("wrong").Refused("InvalidCredentials").Password("wrong").Refused("RateLimited")
}
