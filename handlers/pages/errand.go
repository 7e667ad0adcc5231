package pages

import (
	"path"
	"slices"
	"strings"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/account"
	"authflow/internal/oauth"
	"authflow/store"
)

// An app may send its user here for one change. The errand travels with the journey through the usual
// pages, and the page that makes that change returns to the app.

const cancelPath = handlers.ActionPath + "/cancel"

// task is how the pages do an action.
type task struct {
	// path is the page that does it, and builtin that page's flow, if it has one.
	path, builtin string
	// kind is the type of identity that it adds or removes.
	kind store.IdentityType
}

func taskOf(action oauth.Action) task {
	email, phone := task{addPath + "email", flow.AddEmail, store.ByEmail}, task{addPath + "phone", flow.AddPhone, store.ByPhone}
	username := task{addPath + "username", flow.AddUsername, store.ByUsername}
	return map[oauth.Action]task{
		oauth.ChangePassword: {path: addPath + "password", builtin: flow.SetPassword}, oauth.DeleteAccount: {path: deletePath},
		oauth.AddEmail: email, oauth.AddPhone: phone, oauth.AddUsername: username,
		oauth.ChangeEmail: email, oauth.ChangePhone: phone, oauth.ChangeUsername: username,
		oauth.LinkProvider:   {addPath + "provider", flow.AddProvider, store.ByProvider},
		oauth.UnlinkProvider: {path: removeIdentityPath, kind: store.ByProvider},
	}[action]
}

// identityNamed returns the user's login ID, or their account at the provider with that alias, or nil.
func identityNamed(user *store.User, kind store.IdentityType, name string) *account.Identity {
	i := slices.IndexFunc(user.Identities, func(i store.Identity) bool {
		if kind == store.ByProvider {
			return i.Type == kind && i.Provider == name
		}
		return i.Type == kind && (i.Value == name || i.Key == name)
	})
	if i < 0 {
		return nil
	}
	return &account.ViewOf(user).Identities[i]
}

func (j *journey) targetIn(user *store.User) *account.Identity {
	return identityNamed(user, taskOf(j.errand.Action).kind, j.errand.Target)
}

// entranceFor returns the page of the errand's action. A first address is replaced in one step; any other
// login ID is removed once the new one is added.
func (j *journey) entranceFor(user *store.User) string {
	task := taskOf(j.errand.Action)
	if j.errand.Action.Replaces() && task.kind != store.ByUsername {
		if first := user.FirstIdentity(task.kind); first != nil && (first.Value == j.errand.Target || first.Key == j.errand.Target) {
			return changePath + string(task.kind)
		}
	}
	return task.path
}

// beginAction leads to the page that does the errand's action, if that can be done.
func (o *owner) beginAction() error {
	if o.errand == nil {
		return o.gone()
	}
	action, task, target := o.errand.Action, taskOf(o.errand.Action), o.targetIn(o.user)
	refuse := func(why string) error { return o.errand.Request.Refuse(oauth.InvalidRequest, string(action)+": "+why) }
	switch {
	case task.builtin != "" && !o.can(task.builtin):
		return refuse("the configuration does not offer this way to sign in")
	case (action.Replaces() || action == oauth.UnlinkProvider) && target == nil:
		return refuse("the user has no such login ID or provider account")
	case action == oauth.AddUsername && o.user.FirstIdentity(store.ByUsername) != nil:
		return refuse("the user has a username; use change_username")
	case action == oauth.UnlinkProvider:
		return o.redirect(o.link(task.path, idParam, target.ID))
	case action != oauth.LinkProvider:
		return o.redirect(o.link(o.entranceFor(o.user)))
	case target != nil:
		return refuse("the user has an account at this provider")
	case !o.canSendTo(o.errand.Target):
		return refuse("x_oauth_provider_alias names no provider that the pages offer")
	case o.Tenant.Flows.RequireRecent(o.session) != nil:
		return o.detour(reauthPath, o.here())
	}
	name, icon := o.providerLook(o.errand.Target)
	form := o.Form(o.link(task.path), view.Button{Label: o.Text("errand.connect", "name", name), Icon: icon, Style: view.Primary})
	return o.show(&view.Page{
		Name: "add.provider", Title: o.Text("add.provider.title"), Lead: o.Text("add.provider.lead"), Subject: o.user.Label(),
		Forms: []*view.Form{form.With("identification", string(flow.WithProvider)).With("alias", o.errand.Target)},
		Links: []view.Link{o.wayBack()},
	}, o.feedback())
}

// cancelAction needs no session, as a user may give up at the login.
func cancelAction(j *journey) error {
	if j.errand == nil {
		return j.redirect(j.accountLink())
	}
	return j.errand.Request.Refuse(oauth.AccessDenied, "the user went back to the app")
}

// wayBack leaves a page without making its change.
func (j *journey) wayBack() view.Link {
	if j.errand != nil {
		return view.Link{Label: j.Text("errand.back"), URL: j.link(cancelPath, returnParam, "")}
	}
	return view.Link{Label: j.Text("account.back"), URL: j.accountLink()}
}

// wordReplacement says on the page that adds a login ID that it will take another's place.
func (s *screen) wordReplacement() {
	if s.errand != nil && s.errand.Action.Replaces() && taskOf(s.errand.Action).path == s.path && s.targetIn(s.signedIn.User) != nil {
		s.Title = s.Text("errand.change." + path.Base(s.path))
		s.Lead = s.Text("errand.change.lead", "name", s.errand.Target)
	}
}

// added ends an Account flow.
func (d *driver) added(result *flow.Result) error {
	o := &owner{journey: d.journey, session: result.Outcome.Session, user: result.Outcome.User}
	switch {
	case d.errand == nil || d.entranceFor(d.signedIn.User) != d.path || (d.errand.Action == oauth.LinkProvider && d.targetIn(o.user) == nil):
		return d.tell(d.accountLink(), feedback{Notice: d.Text("account.added." + path.Base(d.path))})
	case d.errand.Action.Replaces() && strings.HasPrefix(d.path, addPath):
		return o.replace(d.signedIn.User, result.LoginID)
	}
	return view.EndErrand(d.Context, d.errand)
}

// replace removes the errand's login ID, now that the user has proved the one typed.
func (o *owner) replace(before *store.User, typed string) error {
	old := o.targetIn(o.user)
	if old == nil {
		return o.gone()
	}
	if kept := identityNamed(o.user, old.Type, typed); kept != nil && kept.ID == old.ID {
		return view.EndErrand(o.Context, o.errand)
	}
	if len(o.user.Identities) > len(before.Identities) && o.carryOn(o.editor().RemoveIdentity(o.Ctx(), old.ID)) == nil {
		return view.EndErrand(o.Context, o.errand)
	}
	// That page asks for a fresh proof if one is due, and says what else stands in the way.
	return o.redirect(o.link(removeIdentityPath, idParam, old.ID))
}

// endsErrand reports whether the change that this page has just made to the user ends the errand.
func (o *owner) endsErrand() bool {
	switch {
	case o.errand == nil:
		return false
	case o.errand.Action == oauth.DeleteAccount:
		return o.LocalPath() == deletePath
	case o.errand.Action != oauth.UnlinkProvider && !o.errand.Action.Replaces():
		return false
	}
	target := o.targetIn(o.user)
	return o.LocalPath() == removeIdentityPath && target != nil && target.ID == o.query.Get(idParam)
}
