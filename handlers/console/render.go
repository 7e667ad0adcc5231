package console

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"html/template"
	"io/fs"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"time"

	"authflow/crypto"
	"authflow/handlers"
	"authflow/internal/text/password"
	"authflow/internal/text/theme"
	"authflow/internal/wire/fault"
)

//go:embed templates assets
var embedded embed.FS

// stylesheet is all the files under assets, joined.
var stylesheet = sync.OnceValue(func() *theme.Asset {
	var content []byte
	files, _ := fs.Glob(embedded, "assets/*.css") // Fails only on a malformed pattern.
	for _, file := range files {
		part, _ := embedded.ReadFile(file) // It was just listed.
		content = append(content, part...)
	}
	content = tighten(content)
	sum := sha256.Sum256(content)
	return &theme.Asset{MediaType: "text/css; charset=utf-8", Content: content, Version: hex.EncodeToString(sum[:5])}
})

// tighten drops comments, and the space that follows a declaration, a brace or a line.
func tighten(css []byte) []byte {
	return regexp.MustCompile(`(?s)/\*.*?\*/|([{};:,\n])\s+| ([{}])\s*`).ReplaceAll(css, []byte("$1$2"))
}

var templates = sync.OnceValue(func() *template.Template {
	all := template.New("")
	return template.Must(all.Funcs(template.FuncMap{
		"draw":     func(b block) (template.HTML, error) { return execute(all, b.template(), b) },
		"pageIcon": func(name string) (template.HTML, error) { return execute(theme.Builtin(), "icon.html", name) },
		"newID":    func() string { return "i" + crypto.RandomText(8) },
		"when":     when,
	}).ParseFS(embedded, "templates/*.html"))
})

func execute[T any](all *template.Template, name string, data T) (template.HTML, error) {
	var out bytes.Buffer
	err := all.ExecuteTemplate(&out, name, data)
	return template.HTML(out.String()), err //nolint:gosec // html/template has just escaped it.
}

func when(t time.Time) string { return t.UTC().Format("2 Jan 2006, 15:04 UTC") }

// document is what the layout sees. It keeps the request, and with it the tenant's secrets, out of reach.
type document struct {
	*page
	Product, Favicon, Script string
	Styles                   []string
	Notice                   string
	// Admin is empty on a page that stands before the guard, which has no navigation.
	Admin, Initial         string
	Home, Account, SignOut string
	Navigation             []entry
}

type entry struct {
	Heading, Label, Icon, URL string
	Current                   bool
}

func (r *request) show(p *page) error { return r.render(http.StatusOK, p) }

func (r *request) render(status int, p *page) error {
	d := document{
		page: p, Product: r.Product(), Favicon: r.Asset("icon.svg"), Script: r.Asset("pages.js"),
		Styles: []string{r.Asset("pages.css"), r.Asset("theme.css"), r.link(stylesheetPath, "v", stylesheet().Version)},
		Home:   r.link(homePath), Account: r.link("/account"), SignOut: r.link("/logout"),
	}
	if r.admin != nil {
		d.Admin, d.Initial, d.Navigation, d.Notice = r.admin.Label(), theme.Initial(r.admin.Label()), r.navigation(), r.takeNotice()
	}
	body, err := execute(templates(), "layout", d)
	if err != nil {
		return err
	}
	return r.Send(status, []byte(body), "en", p.Image)
}

func (r *request) navigation() (entries []entry) {
	var group string
	for _, s := range sections() {
		if s.operators && !r.isOperator() {
			continue
		}
		e := entry{Label: s.label, Icon: s.icon, URL: r.link(s.path), Current: s.path == r.section.path}
		if s.group != group {
			e.Heading, group = s.group, s.group
		}
		entries = append(entries, e)
	}
	return entries
}

// fail answers with a page that says what went wrong.
func (r *request) fail(err error) error {
	refusal := r.Refuse(withoutForm(err))
	problem := note{Tone: bad, Text: explain(refusal)}
	if refusal.Reason == fault.ReauthRequired {
		problem.Link = &button{Label: "Confirm it’s you", URL: r.link(reauthPath, "return_to", r.returnAddress())}
	}
	back := &button{Label: r.section.label, URL: r.link(r.section.path)}
	if r.section.operators && !r.isOperator() {
		back = nil
	}
	title := map[int]string{http.StatusNotFound: "Not found", http.StatusForbidden: "Not allowed"}[refusal.Status]
	return r.render(refusal.Status, &page{Title: cmp.Or(title, "That did not work"), Back: back, Blocks: blocks{problem}})
}

func explain(refusal handlers.Refusal) string {
	if refusal.Internal() {
		return sentence(refusal.Message) + " The server’s log has the cause under " + refusal.TrackingID + "."
	}
	return sentence(refusal.Message)
}

func passwordProblem(violations []password.Violation) string {
	words := map[string]string{
		"PasswordTooShort": "is too short", "PasswordUppercaseRequired": "needs a capital letter", "PasswordLowercaseRequired": "needs a small letter",
		"PasswordAlphabetRequired": "needs a letter", "PasswordDigitRequired": "needs a digit", "PasswordSymbolRequired": "needs a symbol",
		"PasswordBelowGuessableLevel": "is too easy to guess", "PasswordContainingExcludedKeywords": "holds a word that is not allowed",
		"PasswordReused": "was used before", password.Common: "is among the most common", password.Personal: "is too close to a name or address",
	}
	var problems []string
	for _, violation := range violations {
		problems = append(problems, cmp.Or(words[violation.Name], "breaks the rule "+violation.Name))
	}
	return "this password " + strings.Join(problems, " and ")
}
