package view

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"authflow/handlers"
	"authflow/internal/tenant"
)

// A form says yes by sending Allow as its DecisionField.
const (
	DecisionField = "decision"
	Allow         = "allow"
)

// Allowed reports whether the form of a Consent or Logout page says yes.
func Allowed(form url.Values) bool { return form.Get(DecisionField) == Allow }

func (v *View) decision(action string, hidden url.Values, yes, no string) []*Form {
	form := v.Form(action,
		Button{Label: v.Text(yes), Style: Primary, Name: DecisionField, Value: Allow},
		Button{Label: v.Text(no), Name: DecisionField, Value: "deny"})
	own := form.Hidden
	form.Hidden = url.Values{}
	maps.Copy(form.Hidden, hidden)
	form.Hidden.Del(DecisionField) // The fields may come from a query, which must not answer for the user.
	maps.Copy(form.Hidden, own)
	return []*Form{form}
}

// App is a client as users see it.
type App struct{ Name, LogoURI, TermsURI, PolicyURI string }

// ConsentPage asks whether an app may have what it asked for.
type ConsentPage struct {
	App    App
	User   string
	Scopes []string
	// Resources names the APIs that the app would use.
	Resources []string
	// Unverified says that the app chose its own name. Publisher is the host that describes it, if any.
	Unverified bool
	Publisher  string
	// UserCode is set if a device asks, which the user is not sent to.
	UserCode string
	// RedirectURI is where the answer goes. OtherUser, if set, is where to sign in as someone else.
	RedirectURI, OtherUser string
	// Action receives Hidden and the decision. Read them with ReadForm and Allowed.
	Action    string
	Hidden    url.Values
	Languages string
}

// Consent answers with the consent page.
func Consent(c *handlers.Context, page ConsentPage) error {
	v := New(c, page.Languages)
	var notYou *Link
	if page.OtherUser != "" {
		notYou = &Link{Label: v.Text("consent.not_you"), URL: page.OtherUser}
	}
	page.App.Name = cmp.Or(page.App.Name, v.Text("consent.unnamed"))
	lead := v.destination(page.RedirectURI)
	if page.UserCode != "" {
		lead = v.Text("consent.device", "code", page.UserCode)
	}
	var powers []string
	for _, name := range page.Resources {
		powers = append(powers, v.Text("consent.resource", "name", name))
	}
	return v.Render(http.StatusOK, &Page{
		Name: "consent", Title: v.Text("consent.title", "app", page.App.Name), Lead: lead, Alert: v.caution(&page),
		Subject: page.User, SubjectLink: notYou,
		Template: "consent.html", Image: page.App.LogoURI,
		Data: struct {
			App    App
			Scopes []string
		}{page.App, append(powers, v.Scopes(page.Scopes)...)},
		Forms: v.decision(page.Action, page.Hidden, "consent.allow", "page.cancel"),
	})
}

// caution is the page's alert, so that an operator's own consent.html cannot lose it.
func (v *View) caution(page *ConsentPage) string {
	if !page.Unverified {
		return ""
	}
	sentences := []string{v.Text("consent.unverified")}
	if page.Publisher != "" {
		sentences = append(sentences, v.Text("consent.publisher", "host", page.Publisher))
	}
	if target, err := url.Parse(page.RedirectURI); err == nil && page.UserCode == "" && (target.Scheme != "https" || tenant.IsLoopbackHost(target.Host)) {
		sentences = append(sentences, v.Text("consent.local"))
	}
	return strings.Join(sentences, " ")
}

// destination names what an app cannot choose freely, as it can its name: where the answer goes.
func (v *View) destination(redirectURI string) string {
	target, err := url.Parse(redirectURI)
	switch {
	case err != nil || target.Scheme == "":
		return ""
	case target.Scheme == "https" || target.Scheme == "http":
		return v.Text("consent.destination", "host", target.Host)
	}
	return v.Text("consent.destination.app", "scheme", target.Scheme)
}

// Scopes says what each scope allows. An operator's own scope is worded by the text scope.NAME.
func (v *View) Scopes(scopes []string) []string {
	var lines []string
	for _, scope := range scopes {
		if line := v.TextOr("scope."+scope, scope); !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return lines
}

// LogoutPage asks whether to sign out.
type LogoutPage struct {
	User string
	// Action receives Hidden and the decision. Read them with ReadForm and Allowed.
	Action    string
	Hidden    url.Values
	Languages string
}

// Logout answers with the page that confirms a sign-out.
func Logout(c *handlers.Context, page LogoutPage) error {
	v := New(c, page.Languages)
	return v.Render(http.StatusOK, &Page{
		Name: "logout", Icon: "leave", Title: v.Text("logout.title"), Subject: page.User,
		Forms: v.decision(page.Action, page.Hidden, "logout.confirm", "logout.stay"),
	})
}

// SignedOut answers with the page after a sign-out that has nowhere to return to.
func SignedOut(c *handlers.Context, languages string) error {
	v := New(c, languages)
	return v.Render(http.StatusOK, &Page{
		Name: "signed-out", Icon: "check", Title: v.Text("logout.done.title"), Lead: v.Text("logout.done.lead"),
		Forms: []*Form{LinkButton(Button{Label: v.Text("logout.done.again"), URL: c.URL("/login")})},
	})
}

const formPostPage = "form-post"

// FormPost answers with a page that posts values to another site: at once, or without JavaScript at a click.
func FormPost(c *handlers.Context, action string, values url.Values) error {
	v := New(c)
	return v.Render(http.StatusOK, &Page{
		Name: formPostPage, Title: v.Text("page.returning"),
		Forms: []*Form{{
			Action: action, Hidden: values, Script: "submit", Buttons: []Button{{Label: v.Text("page.continue"), Style: Primary}},
		}},
	})
}
