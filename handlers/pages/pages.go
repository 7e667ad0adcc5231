// Package pages is the built-in user interface: sign-in, sign-up, recovery and the account page.
//
// One driver turns any state of any flow into a screen, by the type of its data, and a posted form
// into an input. The state token rides in the address and every post is answered with a redirect,
// so Back, reload and a second tab are only old tokens, which the engine is built to take. A token
// is bound to a cookie, and so is useless in another browser. The same address without the token
// is a fresh start that still knows where to return.
package pages

import (
	"net/http"
	"strings"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
)

const (
	loginPath    = "/login"
	signupPath   = "/signup"
	reauthPath   = "/reauth"
	recoveryPath = "/recover"
	logoutPath   = "/logout"
	accountPath  = "/account"
	callbackPath = "/sso/oauth2/callback/"
)

// entrance is the path at which a flow is started and continued.
type entrance struct {
	path     string
	flowType flow.Type
	// builtin names the flow of an Account entrance. The others take the name from the query.
	builtin string
}

func entrances() []entrance {
	return []entrance{
		{loginPath, flow.Login, ""},
		{signupPath, flow.Signup, ""},
		{"/signup-login", flow.SignupLogin, ""},
		{reauthPath, flow.Reauth, ""},
		{recoveryPath, flow.Recovery, ""},
		{addPath + "email", flow.Account, flow.AddEmail},
		{addPath + "phone", flow.Account, flow.AddPhone},
		{changePath + "email", flow.Account, flow.ChangeEmail},
		{changePath + "phone", flow.Account, flow.ChangePhone},
		{addPath + "username", flow.Account, flow.AddUsername},
		{addPath + "provider", flow.Account, flow.AddProvider},
		{addPath + "password", flow.Account, flow.SetPassword},
		{addPath + "passkey", flow.Account, flow.AddPasskey},
		{addPath + "second-factor", flow.Account, flow.AddSecondFactor},
		{addPath + "recovery-codes", flow.Account, flow.NewRecoveryCodes},
	}
}

// Mount adds the pages and their assets.
func Mount(r *handlers.Router) {
	view.Mount(r)
	g := r.Group(handlers.Surface{
		RenderError: renderError,
		Before:      func(c *handlers.Context) error { view.Protect(c); return nil },
	})
	page := func(path string, handle handlers.Handler) {
		g.Handle(path, handle, http.MethodGet, http.MethodHead, http.MethodPost)
	}

	g.GET("/", travelling(home))
	for _, e := range entrances() {
		page(e.path, travelling(e.serve))
	}
	g.GET(callbackPath+":alias", returnFromProvider)
	g.POST(callbackPath+":alias", repeatAsGet)
	g.GET(flow.ApprovalPath, offerApproval)
	g.POST(flow.ApprovalPath, approve)
	g.GET(flow.RecoveryPath, openRecoveryLink)
	page(logoutPath, travelling(logout))

	g.GET(accountPath, signedIn((*owner).overview))
	g.GET(handlers.SettingsPath, travelling(settings))
	g.GET(handlers.SettingsPath+"/identities", travelling(settings))
	g.GET(handlers.ActionPath, signedIn((*owner).beginAction))
	g.GET(cancelPath, travelling(cancelAction))
	page(profilePath, signedIn((*owner).editProfile))
	page(renamePath, signedIn((*owner).renameAuthenticator))
	page(primaryPath, signedIn((*owner).makePrimary))
	page(removeIdentityPath, signedIn((*owner).removeIdentity))
	page(removeAuthenticatorPath, signedIn((*owner).removeAuthenticator))
	page(removeAppPath, signedIn((*owner).removeApp))
	g.GET(activityPath, signedIn((*owner).activity))
	page(endSessionPath, signedIn((*owner).endSession))
	page(endSessionsPath, signedIn((*owner).endSessions))
	page(exportPath, signedIn((*owner).export))
	page(deletePath, signedIn((*owner).deleteAccount))

	r.Group(handlers.Surface{}).Any("/*", notFound)
}

// notFound gives a person who mistypes an address a page, and a program the usual JSON.
func notFound(c *handlers.Context) error {
	err := handlers.NotFound(c)
	if strings.Contains(c.Request().Header.Get("Accept"), "text/html") {
		return view.Error(c, err)
	}
	return err
}

func home(j *journey) error {
	visit, err := j.visit()
	if err != nil {
		return err
	}
	if visit == nil {
		return j.redirect(j.link(loginPath))
	}
	return j.redirect(j.link(accountPath))
}

func logout(j *journey) error {
	visit, err := j.visit()
	switch {
	case err != nil:
		return err
	case visit == nil:
		return view.SignedOut(j.Context, j.languages)
	case !j.posted():
		return view.Logout(j.Context, view.LogoutPage{User: visit.User.Label(), Action: j.link(logoutPath)})
	}
	form, err := view.ReadForm(j.Context)
	if err != nil {
		return err
	}
	if !view.Allowed(form) {
		return j.redirect(j.link(accountPath))
	}
	if err := j.Tenant.Sessions.SignOut(j.Ctx(), visit.Session, j.IP); err != nil {
		return err
	}
	j.dropSession()
	return j.tell(j.link(loginPath), feedback{Notice: j.Text("logout.done.lead")})
}
