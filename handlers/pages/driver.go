package pages

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"authflow/flow"
	"authflow/handlers/view"
	"authflow/internal/access/invitation"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
)

// driver takes a visitor through the flow at one entrance.
type driver struct {
	*journey
	entrance
	// signedIn is the browser's session, if it has one.
	signedIn *session.Visit
	// passed names the cookie for a code that this request has had accepted.
	passed string
}

func (e entrance) drive(j *journey) (*driver, error) {
	if e.flowType == flow.Recovery {
		j.leaveApp() // A new password ends the session that the app lent.
	}
	visit, err := j.visit()
	return &driver{journey: j, entrance: e, signedIn: visit}, err
}

func (e entrance) serve(j *journey) error {
	d, err := e.drive(j)
	switch {
	case err != nil:
		return err
	case d.flowType == flow.Reauth && d.subject() == nil:
		return d.redirect(d.link(loginPath))
	case d.flowType == flow.Account && d.signedIn == nil:
		return d.detour(loginPath, d.at(""))
	case d.posted():
		return d.post()
	case d.token() == "":
		return d.open()
	}
	result, err := d.Tenant.Flows.Show(d.Ctx(), d.caller(), d.token())
	if err != nil {
		return d.stop(err)
	}
	f := d.feedback()
	d.rememberPassed(f.Passed)
	return d.render(result, d.token(), f)
}

func (d *driver) token() string { return d.query.Get(tokenParam) }

// at returns the address of a state or, with no token, of a fresh start.
func (d *driver) at(token string, namesAndValues ...string) string {
	own := []string{tokenParam, token, flowParam, d.query.Get(flowParam), promptParam, d.query.Get(promptParam)}
	own = append(own, invitationParam, d.invitation(), levelParam, d.query.Get(levelParam))
	if token == "" {
		own = append(own, hintParam, d.query.Get(hintParam))
	}
	return d.link(d.path, append(own, namesAndValues...)...)
}

// needsSession reports whether the flow is about someone who is signed in already.
func (d *driver) needsSession() bool { return d.flowType == flow.Reauth || d.flowType == flow.Account }

// isNeedless reports whether the visitor has already what the flow would give.
func (d *driver) isNeedless() bool {
	signsIn := !d.needsSession() && d.flowType != flow.Recovery
	return signsIn && d.signedIn != nil && d.request == nil && d.query.Get(promptParam) != promptLogin && d.invitation() == ""
}

func (d *driver) start() (start flow.Start, err error) {
	start = flow.Start{Type: d.flowType, Name: d.query.Get(flowParam), Languages: d.languages, Request: d.request, Session: d.subject()}
	start.Invitation = d.invitation()
	start.Level, _ = strconv.Atoi(d.query.Get(levelParam)) // As at the authorization endpoint, what is no level is ignored.
	switch {
	case d.flowType == flow.Account:
		start.Name, start.Request = d.builtin, nil
	case d.flowType == flow.Reauth && (d.request.Opening().Need == oauth.NeedStepUp || (d.request == nil && start.Level > session.Level(start.Session.Methods))):
		start.Name = flow.StepUp
	case start.Name == "":
		start.Name, err = d.Tenant.Flows.NameFor(d.request, d.flowType)
	}
	return start, err
}

// subject is the session that a Reauth or Account flow is about, if there is one.
func (d *driver) subject() *session.Session {
	switch {
	case d.flowType == flow.Reauth && d.request != nil:
		return d.request.Opening().Session
	case d.signedIn != nil:
		return d.signedIn.Session
	}
	return nil
}

// open begins a flow. Like any GET it sends no message.
func (d *driver) open() error {
	if d.isNeedless() {
		return d.redirect(d.destination())
	}
	start, err := d.start()
	if err != nil {
		return d.stop(err)
	}
	result, err := d.Tenant.Flows.Create(d.Ctx(), d.caller(), start)
	if err != nil {
		return d.stop(err)
	}
	if _, asksWho := result.Action.Data.(*flow.IdentificationData); asksWho {
		// This screen's forms carry no token, so it can be left open for as long as anyone likes.
		return d.render(result, "", d.feedback())
	}
	return d.proceed(result)
}

func (d *driver) afreshLink() string { return d.link(loginPath, promptParam, promptLogin) }

func (d *driver) signInAfresh() error {
	return d.tell(d.afreshLink(), feedback{Notice: d.Text("reauth.afresh")})
}

func (d *driver) post() error {
	here := d.at(d.token(), useParam, d.query.Get(useParam))
	form, err := view.ReadForm(d.Context)
	if err != nil {
		return d.Fail(err, view.Button{Label: d.Text("page.try_again"), URL: here, Style: view.Primary})
	}
	takeSuggestion(form)
	if doubt, ok := d.doubt(form); ok {
		return d.tell(here, doubt)
	}
	answer := d.answerIn(form)
	if next := d.sequel(); next != "" && (form.Has("code") || form.Has("recovery_code") || answer.Check) {
		return d.redirect(d.at(next))
	}
	if response := form.Get(botAnswerField); response != "" {
		answer.BotProtection = &flow.BotProof{Type: d.Tenant.Settings.Flow.BotProtection.Provider.Type, Response: response}
	}
	result, err := d.submit(answer)
	switch {
	case err != nil && result == nil:
		return d.stop(err)
	case err != nil:
		return d.refuse(here, result, err, form)
	case answer.Resend:
		return d.tell(here, feedback{Notice: d.Text("code.resent")})
	case answer.Skip:
		d.rememberDeclined(result.UserID)
	case worksOnce(answer):
		d.passed = cookieFor(passedPrefix, d.token())
	}
	return d.proceed(result)
}

func (d *driver) submit(answer flow.Answer) (*flow.Result, error) {
	flows := d.Tenant.Flows
	if d.token() != "" {
		return flows.Submit(d.Ctx(), d.caller(), d.token(), answer.Input())
	}
	start, err := d.start()
	if err != nil {
		return nil, err
	}
	if answer.Identification == flow.WithProvider && d.mayEitherSignUpOrIn(start) {
		start.Type = flow.SignupLogin
	}
	return flows.Create(d.Ctx(), d.caller(), start, answer.Input())
}

// mayEitherSignUpOrIn lets a provider's button do what people expect of it, on either page.
func (d *driver) mayEitherSignUpOrIn(start flow.Start) bool {
	return (start.Type == flow.Login || start.Type == flow.Signup) && start.Name == flow.DefaultName && d.runsByDefault(flow.SignupLogin) &&
		d.offersProviders(flow.SignupLogin) && d.offersProviders(flow.Signup) && d.offersProviders(flow.Login) &&
		(!d.Tenant.Settings.Flow.Authentication.PublicSignupDisabled || start.Invitation != "")
}

func (d *driver) runsByDefault(flowType flow.Type) bool {
	name, err := d.Tenant.Flows.NameFor(d.request, flowType)
	return err == nil && name == flow.DefaultName
}

func (d *driver) offersProviders(flowType flow.Type) bool {
	steps := d.Tenant.Flows.Steps(flowType, flow.DefaultName)
	return len(steps) > 0 && slices.ContainsFunc(steps[0].OneOf, func(b flow.Branch) bool { return b.Identification == flow.WithProvider })
}

func (d *driver) refuse(here string, earlier *flow.Result, err error, form url.Values) error {
	f := d.objection(err, form)
	if data, ok := earlier.Action.Data.(*flow.ProfileData); ok {
		d.blameAttribute(&f, data.Attributes, form)
	}
	return d.tellOr(here, f, func(f feedback) error { return d.render(earlier, d.token(), f) })
}

// proceed leads to a state that an input has reached, past any that offer no choice.
func (d *driver) proceed(result *flow.Result) error {
	switch data := result.Action.Data.(type) {
	case *flow.FinishedData:
		return d.finish(result)
	case *flow.ProviderData:
		return d.leaveForProvider(result.Token, data)
	case *flow.RecoveryCodeData:
		d.rememberJourney()
	}
	answer, sends, ok := onlyAnswer(result.Action.Data)
	if d.hasDeclined(result) {
		answer, ok = flow.Answer{Skip: true}, true
	}
	if !ok || (sends && !d.posted()) || len(guardedPicks(result.Action.Data)) > 0 {
		if d.passed != "" {
			return d.tell(d.at(result.Token), feedback{Passed: d.passed})
		}
		return d.redirect(d.at(result.Token))
	}
	next, err := d.Tenant.Flows.Submit(d.Ctx(), d.caller(), result.Token, answer.Input())
	if err != nil {
		f := d.objection(err, nil)
		f.Passed = d.passed
		return d.tell(d.at(result.Token), f)
	}
	return d.proceed(next)
}

func (d *driver) finish(result *flow.Result) error {
	forgetOldest(d.Context, passedPrefix, 0)
	if result.Type == flow.Recovery {
		return d.tell(d.link(loginPath, promptParam, promptLogin, hintParam, result.LoginID), feedback{Notice: d.Text("recovery.done")})
	}
	finishURL, err := d.conclude(result)
	switch {
	case err != nil:
		return err
	case result.Type == flow.Account && (d.errand != nil || d.returnAddress() == ""):
		return d.added(result)
	}
	return d.redirect(cmp.Or(finishURL, d.destination()))
}

// stop answers when there is no state to show.
func (d *driver) stop(err error) error {
	refusal := fault.From(err)
	switch {
	case refusal.Reason == fault.FlowNotFound:
		return d.expired()
	case errors.Is(err, invitation.ErrGone):
		return d.deadInvitation()
	case refusal.Reason == fault.ReauthRequired:
		return d.detour(reauthPath, d.at(""))
	case d.flowType == flow.Reauth && refusal.Info.Cause.Kind == fault.NoAuthenticator:
		return d.signInAfresh()
	case d.flowType == flow.Account:
		back := d.wayBack()
		return d.Fail(err, view.Button{Label: back.Label, URL: back.URL})
	}
	return d.Fail(err, view.Button{Label: d.Text("login.back"), URL: d.link(loginPath)})
}

// expired is also what Back finds after the flow has finished.
func (d *driver) expired() error {
	page := &view.Page{Name: "expired", Icon: "clock", Title: d.Text("expired.title"), Lead: d.Text("expired.lead")}
	onward := view.Button{Label: d.Text("page.start_again"), URL: d.at(""), Style: view.Primary}
	switch {
	case d.isNeedless():
		page.Icon, page.Title, page.Lead, page.Subject = "check", d.Text("expired.signed_in"), "", d.signedIn.User.Label()
		onward.Label = d.Text("page.continue")
	case d.needsSession() && d.request == nil:
		page.Links = []view.Link{d.wayBack()}
	}
	page.Forms = []*view.Form{view.LinkButton(onward)}
	return d.Render(http.StatusGone, page)
}
