package console_test

import (
	"net/http"
	"testing"
)

func TestOnlyAdministratorsGetIn(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, "")
	if issuer := admin.fact("Issuer"); issuer != s.URL {
		t.Errorf("the issuer is %q", issuer)
	}
	visitor := s.Client(t)
	if to := visitor.Get("/console").ExpectStatus(http.StatusFound).Location(); to.Path != "/login" || to.Query().Get("return_to") != "/console" {
		t.Errorf("nobody is sent to %s", to)
	}
	visitor.SignUp("jo@example.com")
	open(t, visitor.With("Accept-Language", "de"), "/console").status(http.StatusForbidden).shows("Nur für Administratoren")
}
