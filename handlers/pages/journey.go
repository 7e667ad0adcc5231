package pages

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
)

// The parameters of a page's address. The first three travel from page to page.
const (
	requestParam  = "x_ref"
	returnParam   = "return_to"
	languageParam = "ui_locales"

	tokenParam = "s"
	flowParam  = "flow"
	hintParam  = "login_hint"
	useParam   = "use"
	// levelParam has a sign-in go on to that assurance level.
	levelParam = "acr_values"
	// promptParam, set to promptLogin, shows the form even to someone who is signed in.
	promptParam = "prompt"
	promptLogin = "login"
)

const (
	maxHintBytes      = 320
	maxLanguagesBytes = 128
)

// journey is a request for a page, and where its visitor is bound.
type journey struct {
	*view.View
	query url.Values
	// request is the app's authorization request, if an app sent the visitor.
	request   *oauth.Request
	languages string
	// lent and errand are set if an app sent its user to the account pages.
	lent   *oauth.AppSession
	errand *oauth.Errand
}

func travelling(handle func(*journey) error) handlers.Handler {
	return func(c *handlers.Context) error {
		j, err := newJourney(c, c.QueryParams())
		if err != nil {
			return err
		}
		return handle(j)
	}
}

func newJourney(c *handlers.Context, query url.Values) (*journey, error) {
	j := &journey{query: query, languages: query.Get(languageParam)}
	switch {
	case len(query.Get(hintParam)) > maxHintBytes:
		return nil, fault.New(fault.BadRequest, "login_hint is longer than 320 bytes")
	case len(j.languages) > maxLanguagesBytes:
		return nil, fault.New(fault.BadRequest, "ui_locales is longer than 128 bytes")
	}
	if reference := query.Get(requestParam); reference != "" {
		var err error
		if j.request, err = c.Tenant.OAuth.RequestIn(c.Ctx(), url.Values{requestParam: {reference}}); err != nil {
			return nil, err
		}
		j.languages = cmp.Or(j.languages, j.request.Opening().Languages)
	}
	j.View = view.New(c, j.languages)
	j.languages = cmp.Or(j.ChosenLanguage(), j.languages)
	return j, j.readApp()
}

func (j *journey) posted() bool { return j.Request().Method == http.MethodPost }

func (j *journey) redirect(address string) error { return j.Redirect(http.StatusSeeOther, address) }

// visit returns nil if nobody is signed in.
func (j *journey) visit() (*session.Visit, error) {
	visit, err := j.heldVisit()
	if errors.Is(err, session.ErrEnded) {
		return nil, nil
	}
	if err == nil && j.errand != nil {
		err = j.Tenant.OAuth.PermitErrand(j.errand, visit.Session, visit.User)
	}
	return visit, err
}

func (j *journey) caller() flow.Caller {
	caller := j.Caller()
	caller.Binding, caller.Languages, caller.OnPages = j.Browser(), j.Language(), true
	return caller
}

// link returns the address of a page on the same journey. Empty parameters are left out.
func (j *journey) link(path string, namesAndValues ...string) string {
	query := url.Values{}
	for _, name := range []string{requestParam, returnParam, languageParam, handlers.AppSessionParam, handlers.ErrandParam} {
		query.Set(name, j.query.Get(name))
	}
	for i := 0; i+1 < len(namesAndValues); i += 2 {
		query.Set(namesAndValues[i], namesAndValues[i+1])
	}
	for name := range query {
		if query.Get(name) == "" {
			delete(query, name)
		}
	}
	return strings.TrimSuffix(j.Tenant.Prefix+path+"?"+query.Encode(), "?")
}

// accountLink leaves the authorization request and the return address behind. An errand has a home of its own.
func (j *journey) accountLink() string {
	home := accountPath
	if j.errand != nil {
		home = handlers.ActionPath
	}
	return j.link(home, requestParam, "", returnParam, "")
}

// returnAddress is where the visitor asked to go after signing in, or "" if that is not allowed.
func (j *journey) returnAddress() string { return j.Tenant.ReturnAddress(j.query.Get(returnParam)) }

func (j *journey) destination() string { return cmp.Or(j.returnAddress(), j.accountLink()) }

// hint is the login ID to fill in.
func (j *journey) hint() string {
	hint := cmp.Or(j.query.Get(hintParam), j.request.Opening().LoginHint)
	// No address holds a space: that was a plus sign which nobody escaped.
	if strings.Contains(hint, "@") {
		return strings.ReplaceAll(strings.TrimSpace(hint), " ", "+")
	}
	return hint
}

// appName is the name of the app that sent the visitor, if it has one that the operator vouches for.
func (j *journey) appName() string {
	if j.request == nil {
		return ""
	}
	client := j.Tenant.OAuth.Client(j.request.ClientID)
	if client.SelfRegistered() {
		return client.Publisher()
	}
	return client.Name
}

// detour sends the visitor to sign in, or to prove themselves again, and then back to this page.
func (j *journey) detour(path, back string) error {
	return j.redirect(j.link(path, returnParam, back))
}
