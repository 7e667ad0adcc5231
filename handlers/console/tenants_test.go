package console_test

import (
	"net/http"
	"strings"
	"testing"
)

func TestAnOperatorCreatesAndDeletesATenant(t *testing.T) {
	t.Parallel()
	s, p := administer(t, "tenants: [{id: filed, branding: {name: Filed}}]")
	form := p.press("Tenants").press("Create a tenant")
	for _, id := range []string{"", "filed", "console", "a b", "../x", "default"} {
		form.press("Create tenant", "id", id, "branding.name", markup).status(http.StatusBadRequest).holds("Create tenant", "branding.name", markup)
	}
	created := form.press("Create tenant", "id", " acme ", "branding.name", markup)
	link := created.fact("Administrator link")
	if !strings.HasPrefix(link, s.URL+"/acme/console/") {
		t.Errorf("the link is %s", link)
	}
	open(t, s.Client(t), link).status(http.StatusOK).shows("Create administrator")

	list := created.press("Done")
	list.press("Filed").lacks("Delete")
	acme := list.press(markup).hides(link)
	if again := acme.press("Make an administrator link").fact("Administrator link"); again == link {
		t.Error("the second link is the first")
	}
	p.visit("/console/tenants?q=ACM").shows("acme").lacks("filed")
	p.exports("id: acme")

	question := acme.press("Delete").press("Delete tenant", "confirm", "acm").status(http.StatusBadRequest).shows("Type the tenant’s ID")
	s.Client(t).Get("/acme/login").Follow().ExpectStatus(http.StatusOK)
	question.press("Delete tenant", "confirm", "acme").shows("The tenant was deleted.").lacks("acme")
	s.Client(t).Get("/acme/login").ExpectStatus(http.StatusNotFound)
}

func TestATenantsAdministratorIsNoOperator(t *testing.T) {
	t.Parallel()
	s, operator := administer(t, "")
	p := administerTenant(t, s, operator).lacks("Tenants")
	for _, path := range []string{"/console/tenants", "/console/tenants/new", "/console/tenants/remove?id=acme", "/console/settings/export/download?tenant=default"} {
		p.visit(path).status(http.StatusForbidden)
	}
	p.exports("name: Acme").press("Export settings").lacks("all tenants")
	p.visit("/console/keys/new").lacks("Operator key").press("Create key", "name", "mine", "operator", "true").press("Done").lacks("All tenants")
	p.press("Branding").press("Save", "branding.logo", "logo.png").status(http.StatusBadRequest).shows("only an operator can name a file")
}
