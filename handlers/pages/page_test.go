package pages_test

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"authflow/internal/dev/testkit/servertest"
)

const (
	jo       = "jo@example.com"
	password = servertest.Password
)

// untranslated matches a text's key or placeholder.
var untranslated = regexp.MustCompile(`\{[a-z]+\}|\.(title|lead|confirm|done)\b|\b(page|field|error|use|send|rule|account|action|code|add)\.[A-Za-z]`)

// page is what a browser without JavaScript shows. It never changes, so using an earlier one is the back button.
type page struct {
	*servertest.Response
	t      *testing.T
	client *servertest.Client
	root   *html.Node
}

func visit(t *testing.T, client *servertest.Client, target string) *page {
	t.Helper()
	return land(t, client, client.Get(target))
}

func land(t *testing.T, client *servertest.Client, response *servertest.Response) *page {
	t.Helper()
	response = response.Follow()
	root, err := html.Parse(strings.NewReader(response.Body))
	if err != nil {
		t.Fatal(err)
	}
	if key := untranslated.FindString(textOf(root)); key != "" && strings.HasPrefix(response.Body, "<!doctype") {
		t.Errorf("%s shows %q", response.URL.Path, key)
	}
	return &page{response, t, client, root}
}

func signedUp(t *testing.T, s *servertest.Server) *page {
	t.Helper()
	client := s.Client(t)
	client.SignUp(jo)
	return visit(t, client, "/account").shows("Your account")
}

func attribute(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

func textOf(n *html.Node) string {
	var words []string
	for child := range n.Descendants() {
		if child.Type == html.TextNode {
			words = append(words, strings.Fields(child.Data)...)
		}
	}
	return strings.Join(words, " ")
}

func elements(root *html.Node, tags ...string) (found []*html.Node) {
	for n := range root.Descendants() {
		if n.Type == html.ElementNode && (tags == nil || slices.Contains(tags, n.Data)) {
			found = append(found, n)
		}
	}
	return found
}

func (p *page) byID(id string) *html.Node {
	p.t.Helper()
	for _, n := range elements(p.root) {
		if attribute(n, "id") == id {
			return n
		}
	}
	p.t.Fatalf("nothing has the ID %s in: %s", id, textOf(p.root))
	return nil
}

func (p *page) shows(texts ...string) *page {
	p.t.Helper()
	for _, text := range texts {
		if !strings.Contains(textOf(p.root), text) {
			p.t.Fatalf("%d %s does not show %q: %s", p.Status, p.URL.Path, text, textOf(p.root))
		}
	}
	return p
}

func (p *page) lacks(text string) *page {
	p.t.Helper()
	if strings.Contains(p.Body, text) {
		p.t.Fatalf("%s holds %q: %s", p.URL.Path, text, textOf(p.root))
	}
	return p
}

// objects checks that a problem stands beside a field, and what the field then holds.
func (p *page) objects(field, problem, kept string) *page {
	p.t.Helper()
	input := p.byID(field)
	if attribute(input, "aria-invalid") != "true" || !strings.Contains(textOf(p.byID(attribute(input, "aria-describedby"))), problem) {
		p.t.Fatalf("%s does not say %q: %s", field, problem, textOf(p.root))
	}
	return p.holds(field, kept)
}

func (p *page) holds(field, value string) *page {
	p.t.Helper()
	if got := attribute(p.byID(field), "value"); got != value {
		p.t.Fatalf("%s holds %q, not %q", field, got, value)
	}
	return p
}

func (p *page) resolve(reference string) string {
	p.t.Helper()
	target, err := p.URL.Parse(reference)
	if err != nil {
		p.t.Fatal(err)
	}
	return target.String()
}

func (p *page) control(name string) *html.Node {
	p.t.Helper()
	for _, n := range elements(p.root, "a", "button") {
		if label := attribute(n, "aria-label"); label == name || (label == "" && textOf(n) == name) {
			return n
		}
	}
	p.t.Fatalf("%d %s has no control %q: %s", p.Status, p.URL.Path, name, textOf(p.root))
	return nil
}

// formOf returns where a button posts, and what.
func (p *page) formOf(name string) (action string, fields url.Values) {
	p.t.Helper()
	button := p.control(name)
	fields = url.Values{}
	for _, input := range append(elements(button.Parent, "input"), button) {
		if name := attribute(input, "name"); name != "" && attribute(input, "type") != "checkbox" {
			fields.Add(name, attribute(input, "value"))
		}
	}
	return p.resolve(attribute(button.Parent, "action")), fields
}

// press uses a link or a button, after typing into fields by name.
func (p *page) press(name string, namesAndValues ...string) *page {
	p.t.Helper()
	if control := p.control(name); control.Data == "a" {
		return visit(p.t, p.client, p.resolve(attribute(control, "href")))
	}
	action, fields := p.formOf(name)
	for pair := range slices.Chunk(namesAndValues, 2) {
		if !strings.Contains(p.Body, `name="`+pair[0]+`"`) {
			p.t.Fatalf("there is no field %s: %s", pair[0], textOf(p.root))
		}
		fields.Set(pair[0], pair[1])
	}
	return land(p.t, p.client, p.client.PostForm(action, fields))
}

func (p *page) enter(namesAndValues ...string) *page {
	p.t.Helper()
	return p.press("Continue", namesAndValues...)
}

func (p *page) logIn(loginID string) *page {
	p.t.Helper()
	return p.enter("login_id", loginID).enter("password", password)
}

func (p *page) reload() *page {
	p.t.Helper()
	return visit(p.t, p.client, p.URL.String())
}

func (p *page) totpSecret() string { return strings.ReplaceAll(textOf(p.byID("secret")), " ", "") }
