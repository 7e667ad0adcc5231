package console_test

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/browsertest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const people = `email,email_verified,name,groups,disabled
ana.souza@example.com,true,Ana Souza,"staff, billing",
jose.nunez@example.com,true,José Núñez,staff,
a.very.long.address.that.has.no.place.to.break@subdomain.example.com,false,,"a, b, c, d, e",
mei.lin@example.com,true,林美,,true
`

// TestUserPagesInChromium goes by the keyboard alone, and audits every kind of page.
func TestUserPagesInChromium(t *testing.T) {
	t.Parallel()
	b := browsertest.Launch(t).Open(t).WithAuthenticator()
	s := servertest.Start(t, "branding: {name: Acme}")
	link := printedLink(t, s.Stdout.String())
	b.Visit(link).Audit("console-setup").Type("Email address", adminEmail).Enter("Password", servertest.Password)
	if b.Eval(`!!document.querySelector("#password")`) != "true" {
		b.Press("Continue")
	}
	b.Enter("Password", servertest.Password).Press("Not now").Expect("Get started").Audit("console-first")
	b.Press("Add a passkey").Press("Create a passkey").Expect("Protect your account Done")
	b.Eval(`document.querySelector(".menu").open = true`)
	b.Audit("console-menu").Visit(link).Audit("console-dead-link")
	b.Visit(printedLink(t, s.MustRun(t, "console", "link"))).Expect("Use this account").Audit("console-link")

	s.RunWithInput(people, "users", "import", "-")
	jo := s.SignUp(t, "jo@example.com")
	for name, path := range map[string]string{
		"users": "/users", "user": "/users/" + jo.ID, "edit": "/users/" + jo.ID + "/edit", "disable": "/users/" + jo.ID + "/disable",
		"events": "/events", "export": "/export", "missing": "/users/" + url.PathEscape(markup), "import": "/import", "recommended": "/recommended",
	} {
		b.Visit(s.URL + "/console" + path).Audit("console-" + name)
	}
	b.Visit(s.URL+"/console/new-user").Enter("Email address", adminEmail).Expect("Another user").Audit("console-new-user")
	b.Visit(s.URL+"/console/invitations").Enter("Email address", "al@example.com").Audit("console-invitation").Press("Invite another").Audit("console-invitations")

	b.Visit(s.URL + "/console/import").Eval(`(() => {
		const files = new DataTransfer();
		files.items.add(new File(["email,colour\nnew@example.com,red\nnobody,blue\n"], "users.csv"));
		document.querySelector("[type=file]").files = files.files; })()`)
	b.Press("Check the file").Audit("console-checked").Press("Import these users").Expect("Import finished")

	pastDays(t, s)
	b.Visit(s.URL + "/console").Press("Hide the checklist").Audit("console-overview")

	b.WithoutScripts().Visit(s.URL+"/console/users").Enter("Search", "nunez").Press("jose.nunez@example.com").Expect("José Núñez")
}

// pastDays gives the chart something to draw.
func pastDays(t *testing.T, s *servertest.Server) {
	t.Helper()
	crowd := []string{"email"}
	for i := range 1200 {
		crowd = append(crowd, fmt.Sprintf("user%d@example.com", i))
	}
	s.RunWithInput(strings.Join(crowd, "\n"), "users", "import", "-")
	random := rand.New(rand.NewPCG(1, 2))
	if err := s.Tenant("default").Store.Write(t.Context(), func(tx *store.Tx) (err error) {
		for day := 0; day < 30 && err == nil; day++ {
			tally := store.Tally{SignIns: 150 - 3*day + random.IntN(45), Signups: 20 + random.IntN(25), Failures: random.IntN(14)}
			err = tx.AddTally(t.Context(), tally, s.Clock.Now().AddDate(0, 0, -day))
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
}
