package pages

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/account"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	addPath                 = accountPath + "/add/"
	changePath              = accountPath + "/change/"
	primaryPath             = accountPath + "/primary"
	profilePath             = accountPath + "/profile"
	renamePath              = accountPath + "/rename"
	removeIdentityPath      = accountPath + "/remove/identity"
	removeAuthenticatorPath = accountPath + "/remove/authenticator"
	removeAppPath           = accountPath + "/remove/app"
	endSessionsPath         = accountPath + "/sign-out-everywhere"
	exportPath              = accountPath + "/export"
	deletePath              = accountPath + "/delete"

	idParam = "id"
)

// owner is a signed-in user at their account's pages.
type owner struct {
	*journey
	session *session.Session
	user    *store.User
}

func signedIn(handle func(*owner) error) handlers.Handler {
	return travelling(func(j *journey) error { return j.asOwner(handle) })
}

func (j *journey) asOwner(handle func(*owner) error) error {
	visit, err := j.visit()
	if err != nil {
		return err
	}
	if visit == nil {
		return j.detour(loginPath, j.here())
	}
	return handle(&owner{journey: j, session: visit.Session, user: visit.User})
}

func (j *journey) here() string { return j.link(j.LocalPath(), idParam, j.query.Get(idParam)) }

func (o *owner) editor() *account.Editor { return o.Tenant.Accounts.Own(o.session, o.caller()) }

// carryOn keeps this browser signed in through a change that ends every other session.
func (o *owner) carryOn(result *account.Result, err error) error {
	if err != nil {
		return err
	}
	return o.keepSession(result.Session)
}

// change is something done to an account on a page of its own: a GET asks, a POST does it.
type change struct {
	// name is the page's, and the prefix of its texts, in which {name} is the thing.
	name, thing string
	icon        string
	// sensitive sends the user to prove themselves before the question, not after the answer.
	sensitive, destructive bool
	fields                 []*view.Field
	attributes             []flow.ProfileAttribute
	script                 string
	// apply may answer the request itself.
	apply func(url.Values) error
}

func (o *owner) confirm(ch change) error {
	if ch.sensitive && o.Tenant.Flows.RequireRecent(o.session) != nil {
		return o.detour(reauthPath, o.here())
	}
	if !o.posted() {
		return o.ask(ch, o.feedback())
	}
	form, err := view.ReadForm(o.Context)
	if err != nil {
		return o.Fail(err, view.Button{Label: o.Text("page.try_again"), URL: o.here(), Style: view.Primary})
	}
	if err := ch.apply(form); err != nil {
		f := o.objection(err, form)
		o.blameAttribute(&f, ch.attributes, form)
		return o.tellOr(o.here(), f, func(f feedback) error { return o.ask(ch, f) })
	}
	if o.Response().Committed {
		return nil
	}
	if o.endsErrand() {
		return view.EndErrand(o.Context, o.errand)
	}
	return o.tell(o.accountLink(), feedback{Notice: o.Text(ch.name+".done", "name", ch.thing)})
}

func (o *owner) ask(ch change, f feedback) error {
	text := func(part string) string { return o.Text(ch.name+"."+part, "name", ch.thing) }
	confirm := view.Button{Label: text("confirm"), Style: view.Primary}
	if ch.destructive {
		confirm.Style = view.Danger
	}
	form := o.Form(o.here(), confirm).Asking(ch.fields...)
	form.Script = ch.script
	return o.show(&view.Page{
		Name: ch.name, Icon: ch.icon, Title: text("title"), Lead: text("lead"), Subject: o.user.Label(),
		Forms: []*view.Form{form}, Links: []view.Link{o.wayBack()},
	}, f)
}

// gone answers for something that is no longer there, as after Back or in a second tab.
func (o *owner) gone() error { return o.redirect(o.accountLink()) }

func (o *owner) removeIdentity() error {
	return o.confirmForIdentity(change{name: "remove", icon: "trash", destructive: true}, o.editor().RemoveIdentity)
}

func (o *owner) makePrimary() error {
	return o.confirmForIdentity(change{name: "primary", icon: "username"}, o.editor().MakePrimary)
}

func (o *owner) confirmForIdentity(ch change, edit func(ctx context.Context, id string) (*account.Result, error)) error {
	identities := account.ViewOf(o.user).Identities
	i := slices.IndexFunc(identities, func(identity account.Identity) bool { return identity.ID == o.query.Get(idParam) })
	if i < 0 {
		return o.gone()
	}
	ch.thing, ch.sensitive = o.identityName(identities[i]), true
	ch.apply = func(url.Values) error { return o.carryOn(edit(o.Ctx(), identities[i].ID)) }
	return o.confirm(ch)
}

func (o *owner) authenticator() *store.Authenticator {
	i := slices.IndexFunc(o.user.Authenticators, func(a store.Authenticator) bool { return a.ID == o.query.Get(idParam) })
	if i < 0 {
		return nil
	}
	return &o.user.Authenticators[i]
}

func (o *owner) removeAuthenticator() error {
	held := o.authenticator()
	if held == nil {
		return o.gone()
	}
	return o.confirm(change{
		name: "remove", thing: o.authenticatorName(held), icon: "trash", sensitive: true, destructive: true,
		apply: func(url.Values) error { return o.carryOn(o.editor().RemoveAuthenticator(o.Ctx(), held.ID)) },
	})
}

func (o *owner) renameAuthenticator() error {
	held := o.authenticator()
	if held == nil {
		return o.gone()
	}
	return o.confirm(change{
		name: "rename", icon: methodIcon(held.Method),
		fields: []*view.Field{{Name: "name", Label: o.Text("rename.field"), Value: o.authenticatorName(held), Autocomplete: "off"}},
		apply: func(form url.Values) error {
			return o.carryOn(o.editor().RenameAuthenticator(o.Ctx(), held.ID, form.Get("name")))
		},
	})
}

func (o *owner) appLabel(clientID string) string {
	if client := o.Tenant.Settings.OAuth.Client(clientID); client != nil {
		return cmp.Or(client.Name, clientID)
	}
	for _, consent := range o.user.Consents {
		if consent.ClientID == clientID && consent.Unverified != nil {
			return cmp.Or(consent.Unverified.Name, o.Text("consent.unnamed"))
		}
	}
	return clientID
}

func (o *owner) removeApp() error {
	id := o.query.Get(idParam)
	if !slices.ContainsFunc(o.user.Consents, func(consent store.Consent) bool { return consent.ClientID == id }) {
		return o.gone()
	}
	return o.confirm(change{
		name: "remove_app", thing: o.appLabel(id), icon: "app", destructive: true,
		apply: func(url.Values) error {
			_, err := o.Tenant.OAuth.RevokeConsent(o.Ctx(), o.user.ID, id, o.IP)
			if errors.Is(err, store.ErrNotFound) {
				return fault.New(fault.NotFound, "consent not found")
			}
			return err
		},
	})
}

func (o *owner) endSessions() error {
	if o.lent != nil {
		return o.confirm(change{name: "end_all", icon: "leave", apply: func(url.Values) error { return o.endAllSessions() }})
	}
	return o.confirm(change{
		name: "end_sessions", icon: "leave",
		apply: func(url.Values) error { return o.carryOn(o.editor().EndSessions(o.Ctx())) },
	})
}

func (o *owner) export() error {
	return o.confirm(change{
		name: "export", icon: "download", sensitive: true, script: "download",
		apply: func(url.Values) error {
			data, err := o.Tenant.Accounts.Data(o.Ctx(), o.user)
			if err != nil {
				return err
			}
			o.Response().Header().Set("Content-Disposition", `attachment; filename="account.json"`)
			return o.JSONPretty(http.StatusOK, data, "  ")
		},
	})
}

func (o *owner) deleteAccount() error {
	return o.confirm(change{
		name: "delete", icon: "trash", sensitive: true, destructive: true,
		apply: func(url.Values) error {
			if err := o.editor().Delete(o.Ctx()); err != nil {
				return err
			}
			errand, ends := o.errand, o.endsErrand()
			if o.dropSession(); ends {
				return view.EndErrand(o.Context, errand)
			}
			return o.tell(o.link(loginPath), feedback{Notice: o.Text("delete.done")})
		},
	})
}
