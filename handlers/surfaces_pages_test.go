package handlers_test

import (
	"html"
	"net/http"
	"regexp"
	"strings"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

// pagesVisitor is a browser that posts the pages' own forms.
type pagesVisitor struct {
	world
	client *servertest.Client
	page   *servertest.Response
}

func openPages(w world) visitor { return &pagesVisitor{world: w, client: w.Client(w.t)} }

var (
	wholeForm      = regexp.MustCompile(`(?s)<form.*?</form>`)
	scriptArgument = regexp.MustCompile(`data-argument="([^"]*)"`)
)

func (v *pagesVisitor) visit(path string) *pagesVisitor {
	v.page = v.client.Get(path).Follow()
	return v
}

func (v *pagesVisitor) has(name string) bool { return strings.Contains(v.page.Body, `="`+name+`"`) }

// form returns the page with only the form that has a field of that name or value.
func (v *pagesVisitor) form(name string) *servertest.Response {
	v.t.Helper()
	for _, form := range wholeForm.FindAllString(v.page.Body, -1) {
		if strings.Contains(form, `="`+name+`"`) {
			part := *v.page
			part.Status, part.Body = http.StatusOK, form // A page that objects still has its form.
			return &part
		}
	}
	v.t.Fatalf("no form has %s in %d %s", name, v.page.Status, v.page.Body)
	return nil
}

func (v *pagesVisitor) submit(name string, values ...string) *pagesVisitor {
	v.t.Helper()
	action, fields := apptest.FormOn(v.form(name))
	if values != nil {
		fields[name] = values
	}
	v.page = v.client.PostForm(action, fields).Follow()
	return v
}

// options returns what the page's script would pass to the browser's passkey prompt.
func (v *pagesVisitor) options(field string) string {
	v.t.Helper()
	return html.UnescapeString(scriptArgument.FindStringSubmatch(v.form(field).Body)[1])
}

func (v *pagesVisitor) verdict() verdict {
	if v.has("skip") {
		v.submit("skip")
	}
	if user := v.client.User(); user != nil {
		return signedInAs(user.ID)
	}
	if v.has("secondary_totp") && !strings.Contains(v.page.Body, `role="alert"`) {
		return secondFactorDue
	}
	return verdictOn(v.page, map[string]verdict{
		"is not right": wrong, "<span>The passkey did not work": wrong, "This account is disabled": disabled,
		"New accounts cannot be created": closed, "Too many tries": limited, "This page has expired": over,
	})
}

func (v *pagesVisitor) password(address, password string) verdict {
	return v.visit("/login").submit("login_id", address).submit("password", password).verdict()
}

func (v *pagesVisitor) askForCode(address string) {
	v.visit("/login").submit("login_id", address).submit("primary_oob_otp_email")
}

func (v *pagesVisitor) code(code string) verdict { return v.submit("code", code).verdict() }
func (v *pagesVisitor) totp(code string) verdict { return v.code(code) }

func (v *pagesVisitor) passkey(_ string, key *servertest.Passkey) verdict {
	const field = "assertion_response"
	return v.submit(field, string(key.Assert(v.visit("/login").options(field)))).verdict()
}

func (v *pagesVisitor) signUp(address string) verdict {
	if v.visit("/signup").has("login_id") {
		v.submit("login_id", address).submit("code", v.Code(v.t, address)).submit("new_password", servertest.Password)
	}
	return v.verdict()
}

func (v *pagesVisitor) addPasskey(m *member) {
	const field = "creation_response"
	v.askForCode(m.address)
	v.expect(v.code(v.Code(v.t, m.address)), signedInAs(m.id))
	v.submit(field, string(m.passkey.Create(v.visit("/account/add/passkey").options(field))))
}
