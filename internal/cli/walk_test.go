package cli_test

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"authflow/handlers"
	"authflow/internal/account"
	"authflow/internal/account/activity"
	"authflow/internal/cli"
	"authflow/internal/dev/testkit/servertest"
)

const walkedTenants = `
admin: {api_keys: [top-0123456789abcdef0123456789abcdef], operator_keys: [operator-0123456789abcdef0123456789abcdef]}
tenants:
  - {id: acme, admin: {api_keys: [acme-0123456789abcdef0123456789abcdef]}}
  - {id: other, admin: {api_keys: [other-0123456789abcdef0123456789abcdef]}}
`

var (
	pathParameter = regexp.MustCompile(`:[^/]+|\*`)
	formToken     = regexp.MustCompile(`name="csrf_token" value="([^"]+)"`)
)

// TestEveryConsoleAndAdminRouteRefusesStrangers takes its routes from the router, so none can be forgotten.
func TestEveryConsoleAndAdminRouteRefusesStrangers(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, walkedTenants)
	routes := handlers.Routes(cli.Surfaces()...)
	maps.DeleteFunc(routes, func(path string, _ []string) bool {
		return !strings.HasPrefix(path, "/console") && !strings.HasPrefix(path, "/admin")
	})
	if routes["/console/users/:user/delete"] == nil || routes["/admin/v1/users"] == nil {
		t.Fatalf("the walk misses routes: %v", routes)
	}

	outsider := s.Client(t).In("other")
	outsider.SignUpAdministrator("outsider@example.com")
	for _, tenantID := range []string{"default", "acme"} {
		browser := func() *servertest.Client { return s.Client(t).In(tenantID) }
		owner, user, planted := browser(), browser(), browser()
		victim := owner.SignUpAdministrator("owner@" + tenantID + ".example")
		user.SignUp("user@" + tenantID + ".example")
		planted.SetCookie(planted.CookieName("session"), outsider.Cookie("other.session"))
		owner.Get("/console/users").ExpectStatus(http.StatusOK)

		strangers := map[string]*servertest.Client{
			"nobody": browser(), "a user": user, "another tenant's administrator": outsider.In(tenantID),
			"another tenant's session under this one's name": planted,
			"another tenant's key":                           browser().With("Authorization", "Bearer other-0123456789abcdef0123456789abcdef"),
		}
		if tenantID == "acme" {
			strangers["the top level's key"] = browser().With("Authorization", "Bearer top-0123456789abcdef0123456789abcdef")
		}
		before := latestEvent(t, s, tenantID)
		for who, client := range strangers {
			// A sound form token leaves only the guard to refuse.
			token := formToken.FindStringSubmatch(client.Get("/login?prompt=login").Follow().Body)[1]
			for path, methods := range routes {
				target := pathParameter.ReplaceAllStringFunc(path, func(name string) string {
					return cmp.Or(map[string]string{":user": victim.ID, ":tenant": tenantID}[name], "x")
				})
				for _, method := range methods {
					method = strings.Replace(method, "*", http.MethodPost, 1)
					answer := client.Send(method, target, "application/x-www-form-urlencoded", url.Values{"csrf_token": {token}}.Encode())
					if !isRefusal(answer, path, client == user) {
						t.Errorf("%s %s of %s answered %s with %d %s", method, path, tenantID, who, answer.Status, answer.Header.Get("Location"))
					}
				}
			}
		}
		if after := latestEvent(t, s, tenantID); after != before {
			t.Errorf("the walk caused %+v", after)
		}
	}
}

func isRefusal(answer *servertest.Response, path string, signedIn bool) bool {
	switch {
	case strings.HasPrefix(path, "/admin"):
		return slices.Contains([]int{http.StatusUnauthorized, http.StatusForbidden}, answer.Status)
	case signedIn, path == account.SetupPath:
		return answer.Status == http.StatusForbidden
	default:
		return answer.Header.Get("Location") != "" && strings.HasSuffix(answer.Location().Path, "/login")
	}
}

func latestEvent(t *testing.T, s *servertest.Server, tenantID string) activity.Event {
	t.Helper()
	page, err := s.Tenant(tenantID).Activity.Search(t.Context(), activity.Query{Limit: 1})
	if err != nil {
		t.Fatal(err)
	}
	return page.Events[0]
}
