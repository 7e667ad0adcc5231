package console_test

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"authflow/internal/dev/testkit/servertest"
)

const (
	adminEmail = "root@example.com"
	// markup is typed wherever text can be, and must never become an element.
	markup = `<img src=x onerror=alert(1)>"'&`
)

// tab is the page that a browser without scripts is at.
type tab struct {
	*servertest.Response
	t      *testing.T
	client *servertest.Client
	root   *html.Node
}

// administer starts a server, and returns an administrator at its overview.
func administer(t *testing.T, yaml string) (*servertest.Server, *tab) {
	t.Helper()
	s := servertest.Start(t, yaml)
	client := s.Client(t)
	client.SignUpAdministrator(adminEmail)
	return s, open(t, client, "/console").status(http.StatusOK)
}

func open(t *testing.T, client *servertest.Client, target string) *tab {
	t.Helper()
	return (&tab{t: t, client: client}).visit(target)
}

func (p *tab) visit(target string) *tab {
	p.t.Helper()
	return p.land(p.client.Get(target))
}

func (p *tab) land(response *servertest.Response) *tab {
	p.t.Helper()
	response = response.Follow()
	root, err := html.Parse(strings.NewReader(response.Body))
	if err != nil {
		p.t.Fatal(err)
	}
	next := &tab{Response: response, t: p.t, client: p.client, root: root}
	if slices.ContainsFunc(next.all("img"), func(n *html.Node) bool { return attr(n, "onerror") != "" }) {
		p.t.Errorf("typed text became markup at %s", response.URL)
	}
	return next
}

func (p *tab) status(want int) *tab {
	p.t.Helper()
	if p.Status != want {
		p.t.Fatalf("%s answered %d, want %d: %s", p.URL, p.Status, want, text(p.root))
	}
	return p
}

func (p *tab) shows(texts ...string) *tab {
	p.t.Helper()
	for _, want := range texts {
		if !strings.Contains(text(p.root), want) {
			p.t.Fatalf("%s (%d) does not show %q: %s", p.URL, p.Status, want, text(p.root))
		}
	}
	return p
}

func (p *tab) lacks(texts ...string) *tab {
	p.t.Helper()
	for _, unwanted := range texts {
		if strings.Contains(text(p.root), unwanted) {
			p.t.Errorf("%s shows %q: %s", p.URL, unwanted, text(p.root))
		}
	}
	return p
}

// fact returns the value beside a label, such as a secret to copy.
func (p *tab) fact(label string) string {
	p.t.Helper()
	for _, term := range p.all("dt") {
		if text(term) == label {
			return text(within(term.NextSibling, "code", "bdi", "time")[0])
		}
	}
	p.t.Fatalf("%s has no fact %q: %s", p.URL, label, text(p.root))
	return ""
}

// press follows a link or sends a form, by its label. The given fields replace those of the form; a
// name given twice has two values, and an empty value unticks a box.
func (p *tab) press(label string, namesAndValues ...string) *tab {
	p.t.Helper()
	if control := p.control(label); control.Data == "a" {
		return p.visit(p.resolve(attr(control, "href")))
	}
	action, fields, posts := p.form(label, namesAndValues...)
	if !posts {
		return p.visit(action + "?" + fields.Encode())
	}
	return p.land(p.client.PostForm(action, fields))
}

// upload is press with a file.
func (p *tab) upload(label, name, content string, namesAndValues ...string) *tab {
	p.t.Helper()
	action, fields, _ := p.form(label, namesAndValues...)
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for key, values := range fields {
		for _, value := range values {
			_ = parts.WriteField(key, value) // A buffer takes everything.
		}
	}
	file, _ := parts.CreateFormFile(name, "upload")
	_, _ = file.Write([]byte(content))
	_ = parts.Close()
	return p.land(p.client.Send(http.MethodPost, action, parts.FormDataContentType(), body.String()))
}

// control prefers a button to a link, and the content to the navigation.
func (p *tab) control(label string) *html.Node {
	p.t.Helper()
	for _, n := range slices.Concat(p.all("button"), within(p.all("main")[0], "a"), p.all("a")) {
		if text(n) == label || attr(n, "aria-label") == label {
			return n
		}
	}
	p.t.Fatalf("%s (%d) has no control %q: %s", p.URL, p.Status, label, text(p.root))
	return nil
}

// form returns what a button would send.
func (p *tab) form(label string, namesAndValues ...string) (action string, fields url.Values, posts bool) {
	p.t.Helper()
	button := p.control(label)
	form := button
	for form.Data != "form" {
		form = form.Parent
	}
	fields, given := url.Values{}, url.Values{}
	for _, n := range append(within(form, "input", "textarea", "select"), button) {
		name, kind := attr(n, "name"), attr(n, "type")
		switch {
		case name == "", has(n, "disabled"), kind == "file", (kind == "checkbox" || kind == "radio") && !has(n, "checked"):
		case n.Data == "textarea" && n.FirstChild != nil:
			fields.Add(name, n.FirstChild.Data)
		case n.Data == "select":
			options := within(n, "option")
			fields.Add(name, attr(options[max(0, slices.IndexFunc(options, func(o *html.Node) bool { return has(o, "selected") }))], "value"))
		default:
			fields.Add(name, attr(n, "value"))
		}
	}
	for pair := range slices.Chunk(namesAndValues, 2) {
		given.Add(pair[0], pair[1])
		fields[pair[0]] = given[pair[0]]
	}
	return p.resolve(attr(form, "action")), fields, attr(form, "method") == "post"
}

// holds checks what a button would send under a name.
func (p *tab) holds(label, name, want string) *tab {
	p.t.Helper()
	if _, fields, _ := p.form(label); fields.Get(name) != want {
		p.t.Errorf("%s holds %q, want %q", name, fields.Get(name), want)
	}
	return p
}

func (p *tab) resolve(reference string) string {
	p.t.Helper()
	address, err := p.URL.Parse(reference)
	if err != nil {
		p.t.Fatal(err)
	}
	return address.String()
}

func (p *tab) all(tags ...string) []*html.Node { return within(p.root, tags...) }

func within(root *html.Node, tags ...string) (found []*html.Node) {
	for n := range root.Descendants() {
		if n.Type == html.ElementNode && slices.Contains(tags, n.Data) {
			found = append(found, n)
		}
	}
	return found
}

func has(n *html.Node, name string) bool {
	return slices.ContainsFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name })
}

func attr(n *html.Node, name string) string {
	if i := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name }); i >= 0 {
		return n.Attr[i].Val
	}
	return ""
}

func text(root *html.Node) string {
	var words []string
	for n := range root.Descendants() {
		if n.Type == html.TextNode {
			words = append(words, strings.Fields(n.Data)...)
		}
	}
	return strings.Join(words, " ")
}
