package policyrun_test

import (
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

var (
	wholeForm      = regexp.MustCompile(`(?s)<form method="post".*?</form>`)
	scriptArgument = regexp.MustCompile(`data-argument="([^"]*)"`)
	otherMethod    = regexp.MustCompile(`href="[^"]*[?;]use=(\w+)`)
	shownSecret    = regexp.MustCompile(`<code id="secret">([^<]*)`)
	shownAddress   = regexp.MustCompile(`@example\.com|\+852|&#43;852`)
)

// pages is one flow on the built-in pages.
type pages struct {
	*visitor
	// request is the app's, if an app sent the visitor.
	request *apptest.Request
	// then goes on from a recovery.
	then func(*visitor) *screen
}

type form struct {
	markup, action string
	hidden         url.Values
}

func (f form) has(field string) bool { return strings.Contains(f.markup, `name="`+field+`"`) }

func formsOn(page *servertest.Response) (forms []form) {
	for _, markup := range wholeForm.FindAllString(page.Body, -1) {
		part := *page
		part.Body = markup
		// A form with no fields only holds a link.
		if action, hidden := apptest.FormOn(&part); len(hidden) > 0 {
			forms = append(forms, form{markup, action, hidden})
		}
	}
	return forms
}

func (p pages) open(path, name string) *screen { return p.at(p.browser.Get(path + "?flow=" + name)) }

func (p pages) at(response *servertest.Response) *screen {
	if in := p.admitted(); in != nil {
		return in
	}
	page := p.sound(response.Follow())
	switch away := apptest.Destination(page); {
	case strings.HasPrefix(away, p.idp.URL):
		callback := p.idp.Approve(p.t, away, p.person)
		return p.at(p.browser.Get("/sso/oauth2/callback/" + providerAlias + "?" + callback.Encode()))
	case strings.HasPrefix(away, apptest.RedirectURI) && strings.Contains(away, "code="):
		return &screen{idToken: p.request.Complete(page).ID}
	case away != "" && page.Status == http.StatusOK && !strings.HasPrefix(away, apptest.RedirectURI):
		return p.at(p.browser.Get(away))
	case page.Status != http.StatusOK, strings.Contains(page.Body, `role="alert"`), strings.Contains(page.Body, `aria-invalid="true"`):
		return p.admitted()
	case p.then != nil && page.URL.Path == "/login":
		p.recovered()
		return p.then(p.visitor)
	}
	forms := formsOn(page)
	for _, f := range forms {
		if f.has("skip") || f.has("confirm_recovery_code") {
			return p.at(p.browser.PostForm(f.action, f.hidden))
		}
	}
	return p.read(page.Body, forms)
}

func (p pages) read(body string, forms []form) *screen {
	s := &screen{answer: func(a answer) *screen { return p.submit(forms, a) }}
	var methods []offer
	enrols := false
	for _, f := range forms {
		index, _ := strconv.Atoi(f.hidden.Get("index")) // Only a code's form has one.
		method := way(f.hidden.Get("authentication"))
		if f.has("assertion_response") {
			s.passkeyOptions = says(html.UnescapeString(scriptArgument.FindStringSubmatch(f.markup)[1]))
		}
		switch {
		case f.has("identification"):
			for _, w := range f.hidden["identification"] {
				s.identifications = append(s.identifications, way(w))
			}
		case method != "":
			methods = append(methods, offer{method, index})
			enrols = enrols || f.has("target") || method == totp && !f.has("code")
		case f.has("index"):
			s.destinations = append(s.destinations, kindOf(shownAddress.FindString(f.markup)))
		case f.has("account_recovery_code"):
			s.recoveryTo = kindOf(shownAddress.FindString(body))
		case f.has("new_password"):
			s.asksPassword = true
		case f.has("code"):
			s.asksCode = true
		}
	}
	for _, link := range otherMethod.FindAllStringSubmatch(body, -1) {
		methods = append(methods, offer{method: way(link[1])})
	}
	if secret := shownSecret.FindStringSubmatch(body); secret != nil {
		s.newApp = strings.ReplaceAll(secret[1], " ", "")
	}
	if !enrols {
		s.offers = methods
		return s
	}
	for _, o := range methods {
		s.enrols = append(s.enrols, o.method)
	}
	return s
}

// submit posts an answer in place of what a form asks for. A passkey's form is the only one with an address of its own.
func (p pages) submit(forms []form, a answer) *screen {
	input := inputOf(a)
	_, isPasskey := input["assertion_response"]
	f := forms[max(0, slices.IndexFunc(forms, func(f form) bool { return f.has("assertion_response") == isPasskey }))]
	fields := maps.Clone(f.hidden)
	for _, name := range []string{"identification", "authentication", "index", "alias", "assertion_response", "resend"} {
		fields.Del(name)
	}
	for name, value := range input {
		if raw, ok := value.(json.RawMessage); ok {
			value = string(raw)
		}
		fields.Set(name, fmt.Sprint(value))
	}
	return p.at(p.browser.PostForm(f.action, fields))
}
