package pages

import (
	"errors"
	"net/http"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/session"
)

// An app that keeps a refresh token, and no cookie, lends its sign-in to the pages of one journey.
// That session then stands in for the cookie's, and never becomes it.

// errLapsed ends a journey whose app session or errand is gone. It must not go on as whoever the cookie names.
var errLapsed = errors.New("the app's visit to the account pages has ended")

// readApp takes up the app session and the errand that the address names.
func (j *journey) readApp() (err error) {
	if id := j.query.Get(handlers.AppSessionParam); id != "" {
		if j.lent, err = j.AppSession(); err == nil && j.lent.ID != id {
			return errLapsed
		}
	}
	if sealed := j.query.Get(handlers.ErrandParam); sealed != "" && err == nil {
		if j.errand, err = j.Tenant.OAuth.OpenErrand(sealed); err == nil && !j.Began(&j.errand.Request) {
			return errLapsed
		}
	}
	if errors.Is(err, session.ErrEnded) {
		return errLapsed
	}
	return err
}

// renderError also takes a refused errand back to its app.
func renderError(c *handlers.Context, err error) error {
	if !errors.Is(err, errLapsed) {
		return view.AuthorizationError(c, err)
	}
	v := view.New(c, c.QueryParam(languageParam))
	return v.Render(http.StatusGone, &view.Page{Name: "expired", Icon: "clock", Title: v.Text("expired.title"), Lead: v.Text("errand.lapsed")})
}

// settings is the account page at the address that Authgear's SDKs open. A browser with no session of its own may use a lent one.
func settings(j *journey) error {
	visit, err := j.visit()
	if err == nil && visit == nil {
		if j.lent, err = j.AppSession(); err == nil {
			j.query.Set(handlers.AppSessionParam, j.lent.ID)
		}
	}
	if err != nil && !errors.Is(err, session.ErrEnded) {
		return err
	}
	return j.asOwner((*owner).overview)
}

func (j *journey) heldVisit() (*session.Visit, error) {
	if j.lent != nil {
		return j.lent.Visit(), nil
	}
	return j.Visit()
}

// keepSession gives the browser what its session has become.
func (j *journey) keepSession(s *session.Session) error {
	if j.lent == nil {
		return j.SetSession(s)
	}
	if err := j.Tenant.OAuth.RenewAppSession(j.Ctx(), j.lent, s); err != nil {
		return err
	}
	return j.SetAppSession(j.lent)
}

// dropSession removes the cookie of the journey's session, and leaves the app behind.
func (j *journey) dropSession() {
	if j.lent == nil {
		j.ClearSession()
	} else {
		j.ClearAppSession()
	}
	j.leaveApp()
}

func (j *journey) leaveApp() {
	if j.lent != nil || j.errand != nil {
		j.query.Del(returnParam) // It names them too.
	}
	j.lent, j.errand = nil, nil
	j.query.Del(handlers.AppSessionParam)
	j.query.Del(handlers.ErrandParam)
}

// conclude is Conclude for a journey that may have a lent session.
func (j *journey) conclude(result *flow.Result) (finishURL string, err error) {
	if j.lent == nil {
		return j.Conclude(result)
	}
	held, s := j.lent.Visit().Session, result.Outcome.Session
	switch {
	case result.Request != nil:
	case s.ID == held.ID:
		return "", j.keepSession(s)
	case s.UserID == held.UserID && s.Version == held.Version:
		// A whole login has stood in for a reauthentication. Its own session would outlast the app's logout.
		return "", errors.Join(j.keepSession(s), j.Tenant.Sessions.SignOut(j.Ctx(), s, j.IP))
	}
	// Someone else has signed in, or the login has changed the account. The app has no part in either.
	j.ClearAppSession()
	j.leaveApp()
	return j.Conclude(result)
}

// endAllSessions spares not even the app that lent the session, or nothing would be sure to end its tokens.
func (o *owner) endAllSessions() error {
	if _, err := o.editor().EndSessions(o.Ctx()); err != nil {
		return err
	}
	o.dropSession()
	return o.tell(o.link(loginPath), feedback{Notice: o.Text("logout.done.lead")})
}
