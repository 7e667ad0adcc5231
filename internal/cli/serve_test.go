package cli_test

import (
	"net/http"
	"testing"

	"authflow/internal/testkit/servertest"
)

func TestProbesAnswer(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, `tenants: [{id: acme}]`)
	s.Client(t).Get("/healthz").ExpectStatus(http.StatusOK)
	s.Client(t).In("acme").Get("/readyz/").ExpectStatus(http.StatusOK)
	s.Client(t).Get("/nothing").ExpectStatus(http.StatusNotFound).ExpectField("error.reason", "NotFound")
	if !s.Reload(``) {
		t.Error("the reload was refused")
	}
}
