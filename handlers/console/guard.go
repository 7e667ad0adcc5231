package console

import (
	"errors"
	"net/http"
	"slices"
	"strconv"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// guarded lets only an administrator reach a handler, and reads a posted form only then.
func (m routes) guarded(handle handler) handlers.Handler {
	return func(c *handlers.Context) error {
		r := &request{View: view.New(c), section: m.section}
		visit, err := c.Visit()
		switch {
		case errors.Is(err, session.ErrEnded):
			return r.redirect(r.link(loginPath, "return_to", r.returnAddress()))
		case err != nil:
			return err
		case !visit.User.Administers():
			return r.turnAway(visit.User)
		case !isStrong(visit.Session) && !c.Tenant.Settings.HTTP.PublicOrigin.IsLoopback():
			return r.strengthen(visit)
		}
		r.admin, r.session = visit.User, visit.Session
		if m.section.operators && !r.isOperator() {
			return r.fail(fault.New(fault.Forbidden, "only the administrators of the top level manage this"))
		}
		if err = r.readForm(m.bodyLimit); err == nil {
			err = handle(r)
		}
		if err != nil && !c.Response().Committed {
			return r.fail(err)
		}
		return err
	}
}

// isStrong reports whether a passkey or a second factor was shown. A remembered device is neither.
func isStrong(s *session.Session) bool {
	return slices.ContainsFunc(s.Methods, func(method store.Method) bool {
		return method == store.PrimaryPasskey || method == store.RecoveryCode || method.IsSecondFactor()
	})
}

// returnAddress is where to come back to after a detour. A post cannot be repeated, so it gives its section.
func (r *request) returnAddress() string {
	if r.posted() {
		return r.link(r.section.path)
	}
	return r.here()
}

func (r *request) turnAway(user *store.User) error {
	return r.Render(http.StatusForbidden, &view.Page{
		Name: "error", Icon: "shield", Title: r.Text("error.console.title"), Lead: r.Text("error.console.lead"), Subject: user.Label(),
		Forms: []*view.Form{view.LinkButton(view.Button{Label: r.Text("account.title"), URL: r.link("/account"), Style: view.Primary})},
		Links: []view.Link{{Label: r.Text("error.console.switch"), URL: r.link(loginPath, "prompt", "login", "return_to", r.returnAddress())}},
	})
}

// strengthen has an administrator show a passkey or second factor, or leads them to set one up.
func (r *request) strengthen(visit *session.Visit) error {
	flows, user, back := r.Tenant.Flows, visit.User, r.returnAddress()
	if (user.HasSecondFactor() || user.Authenticator(store.PrimaryPasskey) != nil) && flows.CanStepUp(user, visit.Session) {
		return r.redirect(r.link(reauthPath, "acr_values", strconv.Itoa(session.Level(visit.Session.Methods)+1), "return_to", back))
	}
	var ways rows
	offer := func(builtin, path string, way row) {
		if flows.Steps(flow.Account, builtin) != nil {
			way.Actions = []button{{Label: "Set up", Description: "Set up: " + way.Title, URL: r.link(path, "return_to", back)}}
			ways = append(ways, way)
		}
	}
	offer(flow.AddPasskey, "/account/add/passkey", row{Icon: "passkey", Title: "Passkey", Detail: "Your fingerprint, face or screen lock."})
	offer(flow.AddSecondFactor, "/account/add/second-factor", row{Icon: "shield", Title: "Second factor", Detail: "A second step after you sign in."})
	var content block = ways
	if len(ways) == 0 {
		content = note{Tone: warning, Text: "Both are switched off here. Whoever runs this server can list totp under " +
			"authentication.secondary_authenticators in its configuration file."}
	}
	return r.render(http.StatusForbidden, &page{
		Title: "Protect your account", Lead: "An administrator can reach every account, so the console asks for a passkey or a second factor.",
		Blocks: blocks{&card{Blocks: blocks{content}}},
	})
}

// isRecent reports whether the administrator gave a proof lately enough for a destructive or privileged change.
func (r *request) isRecent() bool { return r.Tenant.Flows.RequireRecent(r.session) == nil }

// recent wraps a page that makes such a change. It asks for the proof before the form is filled in.
// A form that was open for too long comes back as typed, provided that its handler uses submit.
func recent(handle handler) handler {
	return func(r *request) error {
		r.needsRecent = true
		if !r.posted() && !r.isRecent() {
			return r.redirect(r.link(reauthPath, "return_to", r.here()))
		}
		return handle(r)
	}
}
